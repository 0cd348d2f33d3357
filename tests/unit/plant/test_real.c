#include "unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/random.h"
#include "base/real.h"

static struct real scanned(const char *text)
{
    struct real value;
    const char *rest = real_scan(text, &value);
    assert_non_null(rest);
    assert_string_equal(rest, "");
    return value;
}

static void assert_close(struct real actual, struct real expected, double margin)
{
    double error = real_to_double(real_sub(actual, expected));
    if (!(fabs(error) <= margin))
        fail_msg("%.17g is off by %g", real_to_double(actual), error);
}

static struct real random_real(uint64_t *seed)
{
    struct real whole = real_of_int((int64_t)random_next(seed));
    return real_div(whole, real_of_unsigned(random_next(seed) >> (random_next(seed) % 60) | 1));
}

static void integers_are_exact(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        int64_t a = (int64_t)random_next(&seed) >> (2 + round % 60);
        int64_t b = (int64_t)random_next(&seed) >> 2;
        int64_t factor = (int64_t)(random_next(&seed) >> 32) + 1;
        assert_int_equal(real_round(real_add(real_of_int(a), real_of_int(b))), a + b);
        assert_int_equal(real_compare(real_of_int(a), real_of_int(a + 1)), -1);
        struct real product = real_mul(real_of_int(a), real_of_int(factor));
        assert_int_equal(real_round(real_sub(product, real_mul(real_of_int(a - 1), real_of_int(factor)))),
                         factor);
        assert_int_equal(real_round(real_mod(real_of_int(a), real_of_int(factor))),
                         (a % factor + factor) % factor);
    }
    assert_close(real_of_unsigned(UINT64_MAX), scanned("18446744073709551615"), 0);
    assert_close(real_of_int(INT64_MIN + 1), scanned("-9223372036854775807"), 0);
}

static void operations_undo_each_other(void **state)
{
    (void)state;
    uint64_t seed = 2;
    for (int round = 0; round < 20000; round++) {
        struct real a = random_real(&seed);
        struct real b = random_real(&seed);
        double margin = fabs(real_to_double(a)) * 0x1p-100;
        assert_close(real_mul(real_div(a, b), b), a, margin);
        assert_close(real_sqrt(real_mul(a, a)), real_abs(a), margin);
        assert_close(real_sub(real_add(a, b), b), a, margin + fabs(real_to_double(b)) * 0x1p-100);
    }
    assert_close(real_div(real_of(90), real_of(360)), real_of(0.25), 0);
    assert_close(real_sqrt(real_of(0)), real_of(0), 0);
}

static void rounding_sees_the_last_digit(void **state)
{
    (void)state;
    assert_close(real_floor(scanned("2.9999999999999999999999999")), real_of(2), 0);
    assert_close(real_floor(scanned("-3.0000000000000000000000001")), real_of(-4), 0);
    assert_int_equal(real_round(scanned("2.5")), 2);
    assert_int_equal(real_round(scanned("-1.5")), -2);
    assert_int_equal(real_round(scanned("2.5000000000000000000000001")), 3);
    assert_int_equal(real_round(scanned("3.4999999999999999999999999")), 3);
}

/* The expected values in this test and the next come from Python's decimal module. */
static void the_sine_has_23_digits(void **state)
{
    (void)state;
    const struct {
        int64_t part;
        int64_t whole;
        const char *sine;
    } cases[] = {
        {1, 8, "7.071067811865475244008443621048490e-1"},
        {1, 7, "7.818314824680298087084445266740578e-1"},
        {124, 1000, "7.026499697988492022581322119699321e-1"},
        {126, 1000, "7.115356772092853419304629894387197e-1"},
        {3, 8, "7.071067811865475244008443621048490e-1"},
        {45, 100, "3.090169943749474241022934171828191e-1"},
        {6, 10, "-5.877852522924731291687059546390728e-1"},
        {5, 7, "-9.749279121818236070181316829939312e-1"},
        {13, 16, "-9.238795325112867561281831893967883e-1"},
        {999999999, 1000000000, "-6.283185307179586435583584526159246e-9"},
        {1234567890123456789, 3000000000000000000, "5.277247399664768824116768775762639e-1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_close(real_sin(cases[i].part, cases[i].whole), scanned(cases[i].sine), 1e-23);
    for (int part = 0; part < 3600; part++) {
        struct real sine = real_sin(part, 3600);
        struct real cosine = real_cos(part, 3600);
        assert_close(cosine, real_sin(part + 900, 3600), 1e-23);
        assert_close(real_add(real_mul(sine, sine), real_mul(cosine, cosine)), real_of(1), 1e-23);
    }
    for (int quarter = 0; quarter < 8; quarter++)
        assert_close(real_sin(quarter, 4), real_of((quarter % 4 == 1) - (quarter % 4 == 3)), 0);
}

static void exp_and_log_have_23_digits(void **state)
{
    (void)state;
    const char *cases[][2] = {
        {"-1", "3.678794411714423215955237701614609e-1"},
        {"1", "2.718281828459045235360287471352662e+0"},
        {"0.3465", "1.414109493830362450893803064315666e+0"},
        {"-0.3465", "7.071588192872713213908489136479801e-1"},
        {"-20.7", "1.023538597759415425949628188452385e-9"},
        {"1e-9", "1.000000001000000000500000000166667e+0"},
        {"-150.25", "5.587970362512926605309316428794676e-66"},
        {"69.5", "1.525690676539272171963958624552600e+30"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct real power = scanned(cases[i][1]);
        assert_close(real_exp(scanned(cases[i][0])), power, real_to_double(power) * 1e-23);
        assert_close(real_log(power), scanned(cases[i][0]), 1e-23);
    }
    assert_close(real_exp(real_of(0)), real_of(1), 0);
}

static void decimals_are_read_as_the_c_library_reads_them(void **state)
{
    (void)state;
    const char *texts[] = {"5.",
                           ".5mm",
                           "+1e3",
                           "1e",
                           "1E+",
                           "2e-2e",
                           "007.50",
                           "1.2.3",
                           "0e999",
                           "0.00000000000000000000000000000000000000000123",
                           "123456789012345678901234567890123456789012345.678"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct real value;
        char *rest;
        double expected = strtod(texts[i], &rest);
        assert_ptr_equal(real_scan(texts[i], &value), rest);
        assert_true(real_to_double(value) == expected);
    }
    uint64_t seed = 3;
    for (int round = 0; round < 5000; round++) {
        char text[40];
        double value = ldexp(random_fraction(random_next(&seed)) - 0.5, round % 400 - 200);
        snprintf(text, sizeof text, "%.17g", value);
        assert_true(real_to_double(scanned(text)) == value);
    }
    const char *none[] = {"", "-", ".", "e5", "inf", "nan", " 1", "--1"};
    for (size_t i = 0; i < COUNT_OF(none); i++)
        assert_null(real_scan(none[i], &(struct real){0}));
    assert_close(scanned("-1e99999999999999"), real_of(-REAL_SCAN_LIMIT), 0);
    assert_close(scanned("1e-400"), real_of(1 / REAL_SCAN_LIMIT), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_are_exact),
        cmocka_unit_test(operations_undo_each_other),
        cmocka_unit_test(rounding_sees_the_last_digit),
        cmocka_unit_test(the_sine_has_23_digits),
        cmocka_unit_test(exp_and_log_have_23_digits),
        cmocka_unit_test(decimals_are_read_as_the_c_library_reads_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
