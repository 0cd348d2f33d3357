#include "unit.h"

#include "base/alloc.h"
#include "base/random.h"
#include "can/slcan.h"

/* All that a client's bytes led to. */
struct outcome {
    char replies[64];
    struct frame frames[4];
    size_t frame_count;
    const char *reason;
    bool dropped;
};

static struct outcome feed_in_pieces(struct slcan *slcan, const char *bytes, size_t size, size_t piece)
{
    struct outcome outcome = {.reason = ""};
    for (size_t used = 0; used < size;) {
        struct slcan_event event;
        used += slcan_read(slcan, bytes + used, size - used < piece ? size - used : piece, &event);
        if (event.kind == SLCAN_FRAME)
            outcome.frames[outcome.frame_count++] = event.frame;
        if (event.kind == SLCAN_DONE || event.kind == SLCAN_REFUSED)
            strncat(outcome.replies, event.reply, 8);
        if (event.kind == SLCAN_REFUSED || event.kind == SLCAN_FOREIGN)
            outcome.reason = event.reason;
        outcome.dropped |= event.kind == SLCAN_FOREIGN;
    }
    return outcome;
}

static struct outcome feed(struct slcan *slcan, const char *text)
{
    return feed_in_pieces(slcan, text, strlen(text), SIZE_MAX);
}

static struct outcome converse(const char *text)
{
    return feed(&(struct slcan){0}, text);
}

static void assert_frame(const struct frame *frame, const struct frame *expected)
{
    assert_int_equal(frame->id, expected->id);
    assert_int_equal(frame->length, expected->length);
    assert_memory_equal(frame->data, expected->data, FRAME_BYTES);
}

static void frames_have_their_known_lines(void **state)
{
    (void)state;
    static const struct {
        const char *line;
        struct frame frame;
    } samples[] = {
        {"t0800\r", {0x080, 0, {0}}},
        {"t60184004600000000000\r", {0x601, 8, {0x40, 0x04, 0x60}}},
        {"T000006012ABCD\r", {FRAME_EXTENDED | 0x601, 2, {0xAB, 0xCD}}},
        {"r7FF1\r", {FRAME_REMOTE | 0x7FF, 1, {0}}},
        {"R1FFFFFFF8\r", {FRAME_EXTENDED | FRAME_REMOTE | 0x1FFFFFFF, 8, {0}}},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        char line[SLCAN_TEXT_MAX + 1] = {0};
        struct frame frame;
        size_t length = slcan_format(&samples[i].frame, line);
        line[length] = '\0';
        assert_string_equal(line, samples[i].line);
        assert_true(slcan_parse_frame(line, length - 1, &frame));
        assert_frame(&frame, &samples[i].frame);
    }
}

static void any_frame_survives_any_split(void **state)
{
    (void)state;
    uint64_t seed = 1;
    struct slcan slcan = {.channel = SLCAN_OPEN};
    for (int i = 0; i < 10000; i++) {
        struct frame frame = {.id = (uint32_t)random_next(&seed),
                              .length = (uint8_t)(random_next(&seed) % 9)};
        frame.id &= FRAME_REMOTE | FRAME_EXTENDED |
                    (frame.id & FRAME_EXTENDED ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK);
        le_put(frame.data, frame.id & FRAME_REMOTE ? 0 : frame.length, random_next(&seed));
        char line[SLCAN_TEXT_MAX];
        size_t length = slcan_format(&frame, line);
        struct outcome outcome = feed_in_pieces(&slcan, line, length, 1 + random_next(&seed) % length);
        assert_int_equal(outcome.frame_count, 1);
        assert_frame(&outcome.frames[0], &frame);
    }
}

static void bad_lines_ring_the_bell_and_spoil_nothing(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "t\r",          "t601\r",   "t6011\r",   "t60110\r",  "t6011000\r",
        "t8000\r",      "t60G0\r",  "t6011ZZ\r", "r601100\r", "t6019000000000000000000\r",
        "T200000000\r", "T6010\r",  "d601100\r", "Z2\r",      "OO\r",
        "t-010\r",      "t 6010\r",
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        struct slcan slcan = {.channel = SLCAN_OPEN};
        struct outcome outcome = feed(&slcan, lines[i]);
        assert_string_equal(outcome.replies, "\a");
        assert_int_equal(outcome.frame_count, 0);
        assert_int_equal(feed(&slcan, "t6011ab\r").frames[0].data[0], 0xAB);
    }
}

static void what_clients_send_when_they_start_is_accepted(void **state)
{
    (void)state;
    assert_string_equal(converse("\r\rC\rS0\rS8\rs031C\rM00000000\rmFFFFFFFF\rO\rO\r").replies,
                        "\r\r\r\r\r\r\r\r\r\r");
    assert_string_equal(converse("V\rN\rF\r").replies, "V1010\rNESIM\rF00\r");
}

static void the_bit_rate_that_a_client_sets_is_kept(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        uint32_t bitrate;
    } samples[] = {
        {"S0\r", 10000},     {"S5\r", 250000},     {"S8\r", 1000000},    {"S5\rS9\r", 0},
        {"s031C\r", 125000}, {"s4014\r", 1000000}, {"S5\rs00031C\r", 0},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct slcan slcan = {0};
        feed(&slcan, samples[i].lines);
        assert_int_equal(slcan.bitrate, samples[i].bitrate);
    }
}

static void only_an_open_channel_sends(void **state)
{
    (void)state;
    assert_contains(converse("t0800\r").reason, "after the command O");
    assert_int_equal(converse("t0800\rL\rt0800\rO\rC\rt0800\r").frame_count, 0);
    assert_int_equal(converse("L\rO\rt0800\r").frame_count, 1);
}

static void any_line_end_will_do(void **state)
{
    (void)state;
    struct outcome outcome = converse("O\r\nt0800\nt0810\r\nt0820\r");
    assert_string_equal(outcome.replies, "\r");
    assert_int_equal(outcome.frame_count, 3);
}

static void the_flags_tell_of_an_overrun_once(void **state)
{
    (void)state;
    assert_string_equal(feed(&(struct slcan){.overrun = true}, "F\rF\r").replies, "F08\rF00\r");
}

static void time_stamps_wrap_after_a_minute(void **state)
{
    (void)state;
    char line[SLCAN_TEXT_MAX + 1] = {0};
    size_t length = slcan_format(&(struct frame){.id = FRAME_EXTENDED | 1, .length = 8}, line);
    assert_int_equal(slcan_stamp(line, length, 61 * SECOND), SLCAN_TEXT_MAX);
    assert_string_equal(line, "T000000018000000000000000003E8\r");
}

static void a_line_past_the_limit_is_refused_once_and_at_once(void **state)
{
    (void)state;
    char flood[SLCAN_LINE_MAX];
    memset(flood, '0', sizeof flood);
    struct slcan slcan = {.channel = SLCAN_OPEN};
    assert_string_equal(feed_in_pieces(&slcan, flood, sizeof flood, 100).replies, "");
    assert_contains(feed(&slcan, "0").reason, "4 KiB");
    struct outcome rest = feed(&slcan, "t0800\rt0810\r");
    assert_string_equal(rest.replies, "");
    assert_int_equal(rest.frame_count, 1);
    assert_int_equal(rest.frames[0].id, 0x081);
}

static void nothing_from_a_browser_is_obeyed(void **state)
{
    (void)state;
    static const char *const openings[] = {
        "GET / HTTP/1.1\r\n",     "POST /a/path/that/is/longer/than/any/slcan/line HTTP/1.1\r\n",
        "OPTIONS * HTTP/1.1\r\n", "PRI * HTTP/2.0\r\n",
        "\x16\x03\x01",
    };
    for (size_t i = 0; i < COUNT_OF(openings); i++) {
        struct slcan slcan = {0};
        assert_true(feed_in_pieces(&slcan, openings[i], strlen(openings[i]), 1).dropped);
        assert_int_equal(feed(&slcan, "\r\nO\rt00020100\r").frame_count, 0);
    }

    char request[2 * SLCAN_LINE_MAX] = "POST /";
    memset(request + 6, 'a', sizeof request - 7);
    assert_true(converse(request).dropped);
}

static void versions_and_the_switch_for_time_stamps(void **state)
{
    (void)state;
    assert_string_equal(converse("V\rv\rN\r").replies, "V1010\rv1010\rNESIM\r");
    struct slcan slcan = {0};
    assert_string_equal(feed(&slcan, "Z1\rZ2\rZ\r").replies, "\r\a\a");
    assert_true(slcan.stamped);
    assert_string_equal(feed(&slcan, "Z0\r").replies, "\r");
    assert_false(slcan.stamped);
    struct frame frame;
    assert_false(slcan_parse_frame("x0800", 5, &frame));
    assert_false(slcan_parse_frame("t0800", 0, &frame));
}

static void only_the_first_byte_can_give_a_binary_protocol_away(void **state)
{
    (void)state;
    struct slcan slcan = {0};
    assert_string_equal(feed(&slcan, "O\r\x16\rC\r").replies, "\r\a\r");
    assert_true(converse("\x1F").dropped && converse("\x7F").dropped);
    assert_false(converse(" ").dropped || converse("~").dropped);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_have_their_known_lines),
        cmocka_unit_test(any_frame_survives_any_split),
        cmocka_unit_test(bad_lines_ring_the_bell_and_spoil_nothing),
        cmocka_unit_test(what_clients_send_when_they_start_is_accepted),
        cmocka_unit_test(the_bit_rate_that_a_client_sets_is_kept),
        cmocka_unit_test(only_an_open_channel_sends),
        cmocka_unit_test(any_line_end_will_do),
        cmocka_unit_test(the_flags_tell_of_an_overrun_once),
        cmocka_unit_test(time_stamps_wrap_after_a_minute),
        cmocka_unit_test(a_line_past_the_limit_is_refused_once_and_at_once),
        cmocka_unit_test(nothing_from_a_browser_is_obeyed),
        cmocka_unit_test(versions_and_the_switch_for_time_stamps),
        cmocka_unit_test(only_the_first_byte_can_give_a_binary_protocol_away),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
