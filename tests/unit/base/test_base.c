#include "unit.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/name_index.h"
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

static void plc_spellings_of_numbers_are_read(void **state)
{
    (void)state;
    struct problem problem;
    struct integer integer;
    const char *same[] = {"16#A1", "2#1010_0001", "8#241", "w#16#00a1", "UDINT#16#A1", "1_61"};
    for (size_t i = 0; i < COUNT_OF(same); i++) {
        assert_true(number_parse_integer(same[i], &integer, &problem));
        assert_int_equal(integer.magnitude, 161);
    }
    const char *wrong[] = {"16#", "2#102", "16#_1", "16#1_", "16#1__0", "3#1", "W#5", "16#FFh"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(number_parse_integer(wrong[i], &integer, &problem));
    assert_true(number_parse_integer("\u22125", &integer, &problem));
    assert_true(integer.negative);

    const char *literals[] = {"16#FF", "-16#1", "2#102", "T#5s", "time#1m", "DW#16#0"};
    for (size_t i = 0; i < COUNT_OF(literals); i++)
        assert_true(number_is_iec_literal(literals[i], strlen(literals[i])));
    const char *comments[] = {"16#", "16#steps", "16#first", "5#12", "2#a", "T#late", "116#1"};
    for (size_t i = 0; i < COUNT_OF(comments); i++)
        assert_false(number_is_iec_literal(comments[i], strlen(comments[i])));
}

static void plc_spellings_of_times_rates_and_objects_are_read(void **state)
{
    (void)state;
    struct problem problem;
    nanos duration;
    const char *times[] = {"T#90s",     "t#1m30s", "TIME#1m_29s_1000ms", "T#1.5m", "90sec",
                           "90000msec", "1.5 min"};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        assert_true(number_parse_duration(times[i], &duration, &problem));
        assert_int_equal(duration, 90 * SECOND);
    }
    const char *wrong[] = {"T#", "T#5", "T#30s1m", "T#1s1s", "T#-1s", "5m", "T#40000d"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(number_parse_duration(wrong[i], &duration, &problem));

    uint32_t rate;
    const char *rates[] = {"250kBaud", "250 kBd", "0.25MBaud", "250000bit/s", "250k"};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        assert_true(number_parse_bitrate(rates[i], &rate, &problem));
        assert_int_equal(rate, 250000);
    }
    assert_true(number_parse_bitrate("10k", &rate, &problem) && number_parse_bitrate("1M", &rate, &problem));
    assert_false(number_parse_bitrate("9999", &rate, &problem) ||
                 number_parse_bitrate("1000001", &rate, &problem));

    uint16_t index;
    uint8_t sub;
    const char *objects[] = {"1A00sub1F", "0x1A00.1f", "16#1A00:16#1F", "1A00hSUB1Fh"};
    for (size_t i = 0; i < COUNT_OF(objects); i++) {
        assert_true(number_parse_address(objects[i], &index, &sub, &problem));
        assert_int_equal(index << 8 | sub, 0x1A001F);
    }
    assert_false(number_parse_address("1A00sub", &index, &sub, &problem));
}

static void the_name_index_finds_what_is_left_after_removals(void **state)
{
    (void)state;
    struct name_index index = {0};
    assert_null(name_index_find(&index, "n0"));
    char *names[500];
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        names[i] = xasprintf("n%zu", i);
        name_index_add(&index, names[i], names[i]);
    }
    assert_ptr_equal(name_index_find(&index, "N77"), names[77]);
    for (size_t i = 0; i < COUNT_OF(names); i += 3)
        name_index_remove(&index, names[i]);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_ptr_equal(name_index_find(&index, names[i]), i % 3 ? names[i] : NULL);
    name_index_clear(&index);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        free(names[i]);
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
        cmocka_unit_test(plc_spellings_of_numbers_are_read),
        cmocka_unit_test(plc_spellings_of_times_rates_and_objects_are_read),
        cmocka_unit_test(the_name_index_finds_what_is_left_after_removals),
        cmocka_unit_test(the_nearest_spelling_is_suggested),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(a_throttle_passes_a_burst_and_then_a_trickle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
