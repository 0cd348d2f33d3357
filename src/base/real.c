#include "base/real.h"

#include <assert.h>
#include <ctype.h>
#include <float.h>
#include <stdlib.h>

#if FLT_EVAL_METHOD != 0 || defined __FAST_MATH__
#error "Each operation on doubles must be rounded to a double. On 32-bit x86, use -msse2 -mfpmath=sse."
#endif

enum {
    SCAN_DIGITS_MAX = 36, /* later digits cannot change the result */
    SCAN_EXPONENT_MAX = 100000000,
    EXACT_POWER_OF_TEN_MAX = 22, /* in a double */
};

static const struct real two_pi = REAL_TWO_PI;
static const struct real log_of_two = {0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56};

struct real real_div(struct real dividend, struct real divisor)
{
    double quotient = dividend.high / divisor.high;
    struct real taken = real_scale(divisor, quotient);
    double rest = (dividend.high - taken.high) + (dividend.low - taken.low);
    return real_ordered_sum(quotient, rest / divisor.high);
}

struct real real_floor(struct real value)
{
    double high = floor(value.high);
    return high == value.high ? real_ordered_sum(high, floor(value.low)) : real_of(high);
}

struct real real_mod(struct real value, struct real modulus)
{
    assert(real_sign(modulus) > 0);
    struct real rest = real_sub(value, real_mul(real_floor(real_div(value, modulus)), modulus));
    if (real_sign(rest) < 0)
        rest = real_add(rest, modulus);
    /* Only rounding can put the rest outside its range. */
    return real_sign(rest) >= 0 && real_less(rest, modulus) ? rest : real_of(0);
}

int64_t real_round(struct real value)
{
    assert(fabs(value.high) <= 0x1p62);
    struct real below = real_floor(value);
    int64_t whole = (int64_t)below.high + (int64_t)below.low;
    int side = real_compare(real_sub(value, below), real_of(0.5));
    return whole + (side > 0 || (side == 0 && whole % 2));
}

struct real real_sqrt(struct real value)
{
    assert(real_sign(value) >= 0);
    if (real_is_zero(value))
        return value;
    double root = sqrt(value.high);
    return real_ordered_sum(root, real_sub(value, real_product(root, root)).high / (2 * root));
}

/* The sum of x^k / n! for k = 0, 1, 2... and n = first, first + step... up to `last`. */
struct series {
    int first;
    int step;
    int small; /* From this n on, the terms are below 1e-8, so that a double is exact enough for them. */
    int last;
};

/* Returns n! / (n - step)! for a step of 1 or 2. */
static double factorial_step(int n, int step)
{
    return step == 1 ? n : n * (n - 1);
}

/* Horner's rule on the series times `small`!, which makes the coefficients of its large terms integers. */
static struct real sum_series(struct series series, struct real x)
{
    double tail = 1;
    for (int n = series.last; n > series.small; n -= series.step)
        tail = 1 + tail * (x.high / factorial_step(n, series.step));

    struct real sum = real_of(tail);
    double coefficient = 1;
    for (int n = series.small; n > series.first; n -= series.step) {
        coefficient *= factorial_step(n, series.step);
        struct real product = real_mul(sum, x);
        sum = real_ordered_sum(coefficient, product.high);
        sum = real_ordered_sum(sum.high, sum.low + product.low);
    }
    return real_div(sum, real_of(coefficient));
}

/* The angle is brought to within an eighth of the circle in integers, where nothing is rounded. */
static struct real shifted_sine(int64_t part, int64_t whole, unsigned quarters_ahead)
{
    assert(part >= 0 && whole > 0 && whole <= INT64_C(1) << 62);
    uint64_t quarter = (uint64_t)whole;
    uint64_t angle = 4 * (uint64_t)(part % whole);
    uint64_t quadrant = angle / quarter + quarters_ahead;
    uint64_t within = angle % quarter;
    bool is_second_half = 2 * within > quarter;
    struct real share =
        real_div(real_of_unsigned(is_second_half ? quarter - within : within), real_of_int(whole));
    struct real x = real_mul(share, (struct real){two_pi.high / 4, two_pi.low / 4});
    struct real minus_square = real_neg(real_mul(x, x));
    struct real size = is_second_half == (quadrant % 2 == 1)
                           ? real_mul(x, sum_series((struct series){1, 2, 11, 23}, minus_square))
                           : sum_series((struct series){0, 2, 12, 22}, minus_square);
    return quadrant % 4 < 2 ? size : real_neg(size);
}

struct real real_sin(int64_t part, int64_t whole)
{
    return shifted_sine(part, whole, 0);
}

struct real real_cos(int64_t part, int64_t whole)
{
    return shifted_sine(part, whole, 1);
}

struct real real_exp(struct real value)
{
    assert(fabs(value.high) < 600);
    double doublings = floor(value.high / log_of_two.high + 0.5);
    struct real rest = real_sub(value, real_scale(log_of_two, doublings));
    return real_scale(sum_series((struct series){0, 1, 8, 18}, rest), ldexp(1, (int)doublings));
}

struct real real_log(struct real value)
{
    assert(real_sign(value) > 0);
    /* The series of 2 artanh gives a double's worth of digits, and one step of Newton's method the rest. */
    int doublings;
    double mantissa = frexp(value.high, &doublings);
    double z = (mantissa - 1) / (mantissa + 1);
    double sum = 0;
    for (int n = 31; n > 0; n -= 2)
        sum = 1.0 / n + z * z * sum;
    struct real guess = real_of(2 * z * sum);
    struct real ratio = real_mul(real_scale(value, ldexp(1, -doublings)), real_exp(real_neg(guess)));
    return real_add(real_add(guess, real_sub(ratio, real_of(1))), real_scale(log_of_two, doublings));
}

static struct real power_of_ten(int exponent)
{
    double exact = 1;
    for (int i = exponent % EXACT_POWER_OF_TEN_MAX; i > 0; i--)
        exact *= 10;
    struct real power = real_of(exact);
    for (int i = exponent / EXACT_POWER_OF_TEN_MAX; i > 0; i--)
        power = real_scale(power, 1e22);
    return power;
}

/* The number `digits` times ten to the `exponent`. */
struct decimal {
    struct real digits;
    int count; /* of the digits, without leading zeros */
    int64_t exponent;
};

static const char *scan_digits(const char *text, bool is_fraction, struct decimal *decimal)
{
    for (; isdigit((unsigned char)*text); text++) {
        if (decimal->count == SCAN_DIGITS_MAX) {
            decimal->exponent += !is_fraction;
            continue;
        }
        if (decimal->count < DBL_DIG)
            decimal->digits.high = decimal->digits.high * 10 + (*text - '0');
        else
            decimal->digits = real_add(real_scale(decimal->digits, 10), real_of(*text - '0'));
        decimal->count += !real_is_zero(decimal->digits);
        decimal->exponent -= is_fraction;
    }
    return text;
}

static const char *scan_exponent(const char *text, struct decimal *decimal)
{
    if (*text != 'e' && *text != 'E')
        return text;
    const char *at = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!isdigit((unsigned char)*at))
        return text;
    int exponent = 0;
    for (; isdigit((unsigned char)*at); at++)
        exponent = exponent < SCAN_EXPONENT_MAX ? exponent * 10 + (*at - '0') : exponent;
    decimal->exponent += text[1] == '-' ? -exponent : exponent;
    return at;
}

static struct real decimal_value(struct decimal decimal)
{
    if (!decimal.count)
        return real_of(0);
    if (decimal.count + decimal.exponent > 100)
        return real_of(REAL_SCAN_LIMIT);
    if (decimal.count + decimal.exponent <= -100)
        return real_of(1 / REAL_SCAN_LIMIT);
    struct real power = power_of_ten(abs((int)decimal.exponent));
    return decimal.exponent < 0 ? real_div(decimal.digits, power) : real_mul(decimal.digits, power);
}

const char *real_scan(const char *text, struct real *value)
{
    const char *at = text + (*text == '-' || *text == '+');
    if (!isdigit((unsigned char)at[*at == '.']))
        return NULL;
    struct decimal decimal = {0};
    at = scan_digits(at, false, &decimal);
    if (*at == '.')
        at = scan_digits(at + 1, true, &decimal);
    at = scan_exponent(at, &decimal);
    *value = *text == '-' ? real_neg(decimal_value(decimal)) : decimal_value(decimal);
    return at;
}
