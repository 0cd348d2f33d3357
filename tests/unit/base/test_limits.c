/* The tables and the limits of numbers, text and spelling. Each row of a table is tried, and each limit from
 * both sides. */
#include "unit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/json.h"
#include "base/number.h"
#include "base/report.h"
#include "base/spelling.h"
#include "base/strbuf.h"
#include "plant/units.h"

struct spelt {
    const char *words; /* separated by blanks */
    double worth;
};

static struct problem problem;

static void assert_each(const struct spelt *rows, size_t count, double (*parse)(const char *word))
{
    for (size_t i = 0; i < count; i++) {
        char *copy = xstrdup(rows[i].words);
        for (char *rest = copy; rest;) {
            const char *word = strsep(&rest, " ");
            if (!(fabs(parse(word) - rows[i].worth) <= 1e-14 * fabs(rows[i].worth)))
                fail_msg("%s is %.17g, not %.17g", word, parse(word), rows[i].worth);
        }
        free(copy);
    }
}

/* These give -1 for a word that is refused. */
static double duration_of(const char *word)
{
    nanos duration;
    return number_parse_duration(word, &duration, &problem) ? (double)duration : -1;
}

static double bitrate_of(const char *word)
{
    uint32_t bitrate;
    return number_parse_bitrate(word, &bitrate, &problem) ? (double)bitrate : -1;
}

static double quantity_of(const char *word, enum dimension dimension)
{
    struct quantity quantity;
    return quantity_parse(word, dimension, &quantity, &problem)
               ? real_to_double(quantity_turns(quantity, real_of(200)))
               : -1;
}

static double distance_of(const char *word)
{
    return quantity_of(word, DIMENSION_DISTANCE);
}

static double speed_of(const char *word)
{
    return quantity_of(word, DIMENSION_SPEED);
}

static double acceleration_of(const char *word)
{
    return quantity_of(word, DIMENSION_ACCELERATION);
}

static void each_unit_of_time_and_of_bit_rate(void **state)
{
    (void)state;
    static const struct spelt times[] = {
        {"T#7ns 0.007us", 7},
        {"7us 7\u00B5s 7\u03BCs 7usec LTIME#7us", 7e3},
        {"7ms 7msec T#7ms +7ms", 7e6},
        {"7s 7sec 7secs 7second 7seconds T#7s", 7e9},
        {"7min 7mins 7minute 7minutes T#7m", 420e9},
        {"7h 7hour 7hours T#7h", 25200e9},
        {"T#7d T#6d23h59m59s999ms999us1000ns", 604800e9},
        {"0s -0s T#0s", 0},
        {"876000h", 876000 * 3600e9},
        {"877000h -1us T#.5s T#1x 7sx", -1},
    };
    static const struct spelt rates[] = {
        {"20000 20000bit/s 20000bps 20000baud 20000bd", 2e4},
        {"20k 20kbit 20kbit/s 20kb/s 20kbps 20kbaud 20kbd", 2e4},
        {"1M 1Mbit 1Mbit/s 1Mb/s 1Mbps 1Mbaud 1Mbd", 1e6},
        {"k 20kx -20k", -1},
    };
    assert_each(times, COUNT_OF(times), duration_of);
    assert_each(rates, COUNT_OF(rates), bitrate_of);
}

/* On a shaft whose lead is 200 mm. */
static void each_unit_of_motion(void **state)
{
    (void)state;
    static const struct spelt distances[] = {
        {"1rev 1turns 1U 1tr 360deg 360° 200mm 20cm 0.2m 200000um 200000µm 6.283185307179586rad", 1},
        {"1inch 1inches", 0.127},
        {"1rpm 1rev/ 1re", -1},
    };
    static const struct spelt speeds[] = {
        {"1rps 1rev/s 1rev/sek 60rpm 60min-1 60r/minute 3600rev/h 720m/hour", 1},
        {"1rev/x 1rev/s2 1rpm2", -1},
    };
    static const struct spelt accelerations[] = {
        {"1rev/s2 1rev/s^2 1rev/s² 1rev/s**2 1rev/s/s 60rpm/s 3600rev/min2 3600rpm/min 1rps/s", 1},
        {"1rev/s3 1rev/s/s/s 1rev/x2 1rev/s/s2", -1},
    };
    assert_each(distances, COUNT_OF(distances), distance_of);
    assert_each(speeds, COUNT_OF(speeds), speed_of);
    assert_each(accelerations, COUNT_OF(accelerations), acceleration_of);
}

static void whole_numbers_at_their_ends(void **state)
{
    (void)state;
    struct integer integer;
    assert_true(number_parse_integer("-0", &integer, &problem) && !integer.negative);
    assert_true(number_parse_integer("Ah", &integer, &problem) && integer.magnitude == 10);
    assert_true(number_parse_integer("\u201318446744073709551615", &integer, &problem));
    assert_true(integer.negative && integer.magnitude == UINT64_MAX);
    assert_false(number_parse_integer("0x10000000000000000", &integer, &problem));
    assert_false(number_parse_integer("8#8", &integer, &problem));
    uint32_t hex;
    assert_true(number_parse_hex("7FF", 0x7FF, &hex, &problem) && hex == 0x7FF);
    assert_false(number_parse_hex("800", 0x7FF, &hex, &problem));
    uint16_t index;
    uint8_t sub;
    assert_true(number_parse_address("FFFF:FF", &index, &sub, &problem) && index == 0xFFFF && sub == 0xFF);
    assert_false(number_parse_address("1000:100", &index, &sub, &problem));
    double value;
    assert_string_equal(number_scan_float("\u22120.1x", false, &value), "x");
    assert_true(value == -0.1);
    assert_string_equal(number_scan_float("0.1", true, &value), "");
    assert_true(value == 0.1F);
}

static void utf8_is_valid_up_to_each_of_its_limits(void **state)
{
    (void)state;
    static const char *const valid[] = {"\x7F",         "\xC2\x80",         "\xDF\xBF",
                                        "\xE0\xA0\x80", "\xED\x9F\xBF",     "\xEE\x80\x80",
                                        "\xEF\xBF\xBF", "\xF0\x90\x80\x80", "\xF4\x8F\xBF\xBF"};
    static const char *const invalid[] = {
        "\x80",         "\xBF\xBF",         "\xC1\xBF",         "\xC2\x7F",
        "\xC2\xC0",     "\xE0\x9F\xBF",     "\xED\xA0\x80",     "\xED\xBF\xBF",
        "\xE1\x80\x41", "\xF0\x8F\xBF\xBF", "\xF4\x90\x80\x80", "\xF8\x90\x80\x80"};
    for (size_t i = 0; i < COUNT_OF(valid); i++) {
        assert_int_equal(utf8_length(valid[i], strlen(valid[i])), strlen(valid[i]));
        assert_int_equal(utf8_length(valid[i], strlen(valid[i]) - 1), 0);
    }
    for (size_t i = 0; i < COUNT_OF(invalid); i++)
        assert_int_equal(utf8_length(invalid[i], strlen(invalid[i])), 0);
}

static void only_control_characters_are_escaped(void **state)
{
    (void)state;
    struct strbuf out = {0};
    strbuf_add_printable(&out, "\x1F ~\x7F\xC2\x9F\xC2\xA0\xC3\x80");
    assert_string_equal(out.data, "\\x1F ~\\x7F\\xC2\\x9F\xC2\xA0\xC3\x80");
    strbuf_clear(&out);
    assert_string_equal(out.data, "");
    for (int width = 1; width < 200; width++) {
        strbuf_free(&out);
        strbuf_addf(&out, "%*s", width, "x");
        assert_int_equal(out.length, width);
        assert_string_equal(out.data + width - 1, "x");
    }
    char *taken = strbuf_take(&out);
    assert_string_equal(strbuf_text(&out), "");
    free(taken);
}

static void json_has_no_infinity_and_keeps_every_digit(void **state)
{
    (void)state;
    struct strbuf out = {0};
    json_append(&out, json_pack("[o, o, o, o]", json_digits(INFINITY, 3), json_digits(NAN, 3),
                                json_decimals(0x1p53 - 1, 0), json_decimals(-0.25, 2)));
    json_append(&out, json_pack("[o, o]", json_digits(0.1234567890123456, 17), json_digits(0.5, 17)));
    json_append(&out, json_digits(1e20, 3));
    assert_string_equal(out.data, "[null,null,9007199254740991,-0.25][0.12345678901234559,0.5]1e20");
    strbuf_free(&out);
}

static const char *nearest(const char *word, const char *first, const char *second)
{
    struct spelling spelling = {.word = word};
    spelling_offer(&spelling, first);
    spelling_offer(&spelling, second);
    return spelling.nearest ? spelling.nearest : "none";
}

static void a_suggestion_allows_one_slip_in_three_letters(void **state)
{
    (void)state;
    /* The word, two candidates, and the suggestion. */
    static const char *const cases[][4] = {
        {"a", "b", "", "none"},
        {"ab", "ba", "", "ba"},
        {"abc", "xyc", "", "none"},
        {"abc", "bc", "", "bc"},
        {"abc", "xabc", "", "xabc"},
        {"abcd", "xycd", "", "xycd"},
        {"abcd", "BADC", "", "BADC"},
        {"abcdef", "xyzdef", "", "none"},
        {"abcdefg", "xyzdefg", "", "xyzdefg"},
        {"ab", "abxxxx", "", "none"},
        {"ABC", "abcxxxx", "", "abcxxxx"},
        {"abcxxxxxxxx", "abc", "", "abc"},
        {"abcd", "abcx", "abcy", "abcx"},
        {"abcd", "abxy", "abcy", "abcy"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(nearest(cases[i][0], cases[i][1], cases[i][2]), cases[i][3]);
    char word[50];
    snprintf(word, sizeof word, "%049d", 0);
    assert_string_equal(nearest(word + 1, word + 1, ""), word + 1);
    assert_string_equal(nearest(word, word + 1, ""), "none");
    assert_string_equal(nearest(word + 1, word, ""), "none");
}

static void a_problem_gets_its_place_once(void **state)
{
    (void)state;
    assert_false(problem_at(&problem, "a", 0, "bad"));
    assert_false(problem_locate(&problem, "b", 2));
    assert_string_equal(problem.text, "a: bad");
    assert_false(problem_set(&problem, "in %s", problem.text));
    assert_false(problem_locate(&problem, NULL, 1));
    assert_false(problem_locate(&problem, "b", 2));
    assert_string_equal(problem.text, "b:2: in a: bad");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_unit_of_time_and_of_bit_rate),
        cmocka_unit_test(each_unit_of_motion),
        cmocka_unit_test(whole_numbers_at_their_ends),
        cmocka_unit_test(utf8_is_valid_up_to_each_of_its_limits),
        cmocka_unit_test(only_control_characters_are_escaped),
        cmocka_unit_test(json_has_no_infinity_and_keeps_every_digit),
        cmocka_unit_test(a_suggestion_allows_one_slip_in_three_letters),
        cmocka_unit_test(a_problem_gets_its_place_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
