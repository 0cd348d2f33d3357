#include "unit.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/strbuf.h"
#include "can/candump.h"
#include "can/socketcand.h"

#define OPENED "< open can0 >< rawmode >"

/* All that these bytes lead to, with a bar after each event. It is valid until the next call. */
static const char *events_of(const char *bytes, size_t size, size_t piece)
{
    static struct strbuf events;
    struct socketcand session = {0};
    strbuf_clear(&events);
    for (size_t used = 0; used < size;) {
        struct socketcand_event event;
        used += socketcand_read(&session, bytes + used, size - used < piece ? size - used : piece, &event);
        char frame[CANDUMP_FRAME_ROOM + 1];
        if (event.kind == SOCKETCAND_FRAME) {
            *candump_put_frame(frame, &event.frame) = '\0';
            strbuf_addf(&events, "%s|", frame);
        } else if (event.kind != SOCKETCAND_NOTHING) {
            static const char *const kinds[] = {[SOCKETCAND_OPEN] = "open ",
                                                [SOCKETCAND_DONE] = "",
                                                [SOCKETCAND_REFUSED] = "refused: ",
                                                [SOCKETCAND_FOREIGN] = "foreign: "};
            strbuf_addf(&events, "%s%s|", kinds[event.kind], event.text);
        }
    }
    return strbuf_text(&events);
}

static const char *converse(const char *text)
{
    return events_of(text, strlen(text), SIZE_MAX);
}

/* What a message leads to on an open bus. */
static const char *after_opening(const char *message)
{
    char *text = xasprintf(OPENED "%s", message);
    const char *events = events_of(text, strlen(text), 1) + strlen("open can0|< ok >|");
    free(text);
    return events;
}

static void frames_have_their_known_messages(void **state)
{
    (void)state;
    static const struct {
        struct frame frame;
        const char *message;
    } samples[] = {
        {{0x080, 0, {0}}, " < frame 080 9223372036.000007  >"},
        {{0x581, 2, {0xAB, 0x01}}, " < frame 581 9223372036.000007 AB01 >"},
        {{FRAME_EXTENDED | 0x601, 8, {1}}, " < frame 00000601 9223372036.000007 0100000000000000 >"},
        {{FRAME_REMOTE | 0x701, 1, {0}}, ""},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        char text[SOCKETCAND_TEXT_MAX + 1] = {0};
        size_t length = socketcand_format(&samples[i].frame, 9223372036 * SECOND + 7999, text);
        assert_string_equal(text, samples[i].message);
        assert_int_equal(length, strlen(text));
    }
}

static void each_clients_spelling_gives_the_frame_it_means(void **state)
{
    (void)state;
    static const char *const samples[][2] = {
        {"< send 0 2 1 0 >", "000#0100|"},
        {"< send 80 0  >", "080#|"},
        {"<send\t7ff 1 Ab>\r\n", "7FF#AB|"},
        {"< send 601 8 1 2 3 4 5 6 7 8 >", "601#0102030405060708|"},
        {"< send 00000601 0 >", "00000601#|"},
        {"< send 0000601 0 >", "601#|"},
        {"< send 800 0 >", "00000800#|"},
        {"< send 701 1  >", "701#R1|"},
        {"< send 80000601 1 ffffff80 >", "00000601#80|"},
        {"< send ffffffff9fffffff 1 ffffffffffffffc8 >", "1FFFFFFF#C8|"},
        {"< send -7ffff9ff 2 -80 -1 >", "00000601#80FF|"},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        assert_string_equal(after_opening(samples[i][0]), samples[i][1]);
}

static void a_bad_message_is_refused_once_and_spoils_nothing(void **state)
{
    (void)state;
    static const char *const samples[] = {
        "< >",
        "< send >",
        "< send 601 >",
        "< send 601 9 >",
        "< send 601 2 1 >",
        "< send 601 1 1 2 >",
        "< send 601 8 1 2 3 4 5 6 7 8 9 >",
        "< send 601 1 100 >",
        "< send 601 1 -81 >",
        "< send 601 1 ffffff7f >",
        "< send 601 1 g >",
        "< send 0x601 0 >",
        "< send 20000000 0 >",
        "< send 100000601 0 >",
        "< send 00000000000000601 0 >",
        "< open can1 >",
        "< add 1 0 123 1 11 >",
        "< isotpmode >",
        "< send 601 0 ",
        "send 601 0 >",
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        char *text = xasprintf("%s< send 80 0 >", samples[i]);
        const char *events = after_opening(text);
        assert_memory_equal(events, "refused: ", strlen("refused: "));
        assert_string_equal(strchr(events, '|'), "|080#|");
        free(text);
    }
    static const char zero[] = "< open can0\0 >";
    assert_contains(events_of(zero, sizeof zero - 1, 1), "refused: a message is text");
}

static void only_echo_is_served_before_a_bus_is_open(void **state)
{
    (void)state;
    assert_string_equal(converse("< echo >< open plc >< send 80 0 >< echo >"),
                        "< echo >|open plc|080#|< echo >|");
    assert_contains(converse("< rawmode >"), "refused: open a bus first");
    assert_contains(converse("< send 80 0 >"), "refused: open a bus first");
}

static void a_message_past_the_limit_is_refused_at_once(void **state)
{
    (void)state;
    char *longest = xasprintf("<%*s>", SOCKETCAND_MESSAGE_MAX, "echo");
    char *endless = xasprintf("<%*s", SOCKETCAND_MESSAGE_MAX + 1, "echo");
    assert_string_equal(converse(longest), "< echo >|");
    assert_string_equal(converse(endless), "refused: a message may have at most 4 KiB (4096 bytes)|");
    free(longest);
    free(endless);
}

static void nothing_from_a_browser_is_obeyed(void **state)
{
    (void)state;
    const char *foreign = "foreign: it speaks HTTP, SLCAN or another protocol|";
    assert_string_equal(converse("POST / HTTP/1.1\r\n\r\n" OPENED "< send 80 0 >"), foreign);
    assert_string_equal(converse("\x16\x03\x01" OPENED), foreign);
    assert_string_equal(events_of("\0\1" OPENED, 2 + strlen(OPENED), 1), foreign);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_have_their_known_messages),
        cmocka_unit_test(each_clients_spelling_gives_the_frame_it_means),
        cmocka_unit_test(a_bad_message_is_refused_once_and_spoils_nothing),
        cmocka_unit_test(only_echo_is_served_before_a_bus_is_open),
        cmocka_unit_test(a_message_past_the_limit_is_refused_at_once),
        cmocka_unit_test(nothing_from_a_browser_is_obeyed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
