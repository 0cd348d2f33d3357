#include "unit.h"

#include "base/number.h"
#include "base/report.h"
#include "base/spelling.h"
#include "base/strbuf.h"

static void integers_take_three_notations_and_never_wrap(void **state)
{
    (void)state;
    struct problem problem;
    uint64_t value;
    const char *same[] = {"255", "0xFF", "0Xff", "FFh", "+255"};
    for (size_t i = 0; i < 5; i++) {
        assert_true(number_parse_unsigned(same[i], 0, 255, &value, &problem));
        assert_int_equal(value, 255);
    }
    const char *wrong[] = {"", "-1", "256", "FF", "0x", "h", "1 ", "18446744073709551617"};
    for (size_t i = 0; i < 8; i++)
        assert_false(number_parse_unsigned(wrong[i], 0, 255, &value, &problem));
    assert_contains(problem.text, "64 bits");
}

static void durations_are_exact_and_need_a_unit(void **state)
{
    (void)state;
    struct problem problem;
    nanos duration;
    assert_true(number_parse_duration("1.1ms", &duration, &problem));
    assert_int_equal(duration, 1100000);
    assert_true(number_parse_duration("8760H", &duration, &problem));
    assert_int_equal(duration, SECOND * 3600 * 8760);
    const char *wrong[] = {"5", "-1s", "infs", "0x10s", "1e30h"};
    for (size_t i = 0; i < 5; i++)
        assert_false(number_parse_duration(wrong[i], &duration, &problem));
}

static void addresses_are_hexadecimal(void **state)
{
    (void)state;
    struct problem problem;
    uint16_t index;
    uint8_t sub;
    assert_true(number_parse_address("1a00h:10", &index, &sub, &problem));
    assert_int_equal(index, 0x1A00);
    assert_int_equal(sub, 0x10);
    assert_false(number_parse_address("11A00:0", &index, &sub, &problem));
    assert_false(number_parse_address("1A00:", &index, &sub, &problem));
}

static void the_nearest_spelling_is_suggested(void **state)
{
    (void)state;
    struct spelling spelling = {.word = "Bitrtae"};
    spelling_offer(&spelling, "listen");
    assert_null(spelling.nearest);
    spelling_offer(&spelling, "bitrate");
    assert_string_equal(spelling.nearest, "bitrate");
}

static void text_stays_text(void **state)
{
    (void)state;
    struct strbuf out = {0};
    strbuf_add_json(&out, "a\"\\\n\xFF°");
    assert_string_equal(out.data, "\"a\\\"\\\\\\u000a\\ufffd°\"");
    strbuf_clear(&out);
    strbuf_add_printable_bytes(&out, "\033[2J°", 6);
    assert_string_equal(out.data, "\\x1B[2J°");
    strbuf_free(&out);
}

static void a_throttle_passes_a_burst_and_then_a_trickle(void **state)
{
    (void)state;
    struct throttle throttle = {0};
    unsigned passed = 0;
    for (nanos now = 0; now < 10 * SECOND; now += MILLISECOND)
        passed += throttle_pass(&throttle, now, 5, SECOND);
    assert_int_equal(passed, 5 + 9);
    assert_int_equal(throttle.held_back, 10000 - 14);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_take_three_notations_and_never_wrap),
        cmocka_unit_test(durations_are_exact_and_need_a_unit),
        cmocka_unit_test(addresses_are_hexadecimal),
        cmocka_unit_test(the_nearest_spelling_is_suggested),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(a_throttle_passes_a_burst_and_then_a_trickle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
