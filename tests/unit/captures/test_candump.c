/* candump's lines and our pcap records, as they are read and written. */
#include <stdio.h>

#include "base/alloc.h"
#include "can/candump.h"
#include "can/pcap.h"
#include "unit.h"

/* Gives the line as we would write it, with "screen" or "untimed" after it; or what kind it is; or why not.
 */
static const char *reread(const char *line)
{
    static struct problem result;
    struct candump_record record;
    if (!candump_parse(line, &record, &result))
        return result.text;
    if (record.kind != CANDUMP_FRAME)
        return record.kind == CANDUMP_NOTHING      ? "nothing"
               : record.kind == CANDUMP_LONG_FRAME ? "long"
                                                   : "error";
    struct candump_writer writer;
    candump_writer_init(&writer, record.interface);
    char *end = candump_put_line(&writer, result.text, record.time, &record.frame);
    assert_int_equal(end[-1], '\n');
    snprintf(end - 1, 32, "%s%s", record.screen ? " screen" : "", record.timed ? "" : " untimed");
    return result.text;
}

static void lines_are_read(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"(1.5) can0 601#0123456789abcdef", "(1.500000) can0 601#0123456789ABCDEF"},
        {"\t( 0001234567890,1234567899) a 7FF#", "(1234567890.123456) a 7FF#"},
        {"(7) can0 0#01.02.03 R", "(7.000000) can0 000#010203"},
        {"(0.000001) can0 1FFFFFFF#FF T # note", "(0.000001) can0 1FFFFFFF#FF"},
        {"(1) can0 00000601#r", "(1.000000) can0 00000601#R"},
        {"(1) can0 701#R0", "(1.000000) can0 701#R"},
        {"(1) can0 701#R8_F ; note", "(1.000000) can0 701#R8"},
        {"(1) can0 181#0102030405060708_9 // note", "(1.000000) can0 181#0102030405060708"},
        {"(1) abcdefghijklmnopqrstuvwxyz01234~ 1#", "(1.000000) abcdefghijklmnopqrstuvwxyz01234~ 001#"},
        {" (000.25)  can1  601   [2]  40 0a   '@.'", "(0.250000) can1 601#400A screen"},
        {"(1) can0  RX - -  080   [0]", "(1.000000) can0 080# screen"},
        {"(1) can0  tx B E  080   [1]  01", "(1.000000) can0 080#01 screen"},
        {"(1) can0  RX S -  080   [1]  01", "(1.000000) can0 080#01 screen"},
        {"(1) can0  TX  00E   [1]  01", "(1.000000) can0 00E#01 screen"},
        {"(1) can0  701   [1]  remote request", "(1.000000) can0 701#R1 screen"},
        {"(1) can0  181   {F}  01 02 03 04 05 06 07 08", "(1.000000) can0 181#0102030405060708 screen"},
        {"(1) can0  181   {0}", "(1.000000) can0 181# screen"},
        {"(1970-01-01 00:00:00.5) can0 1#", "(0.500000) can0 001#"},
        {"(2000-02-29 23:59:60) can0 1#", "(951868800.000000) can0 001#"},
        {"(2023-11-14 22:13:20.123456) can0 1#", "(1700000000.123456) can0 001#"},
        {"(2100-03-01 00:00:00) can0 1#", "(4107542400.000000) can0 001#"},
        {"(2250-12-31 00:00:00) can0 1#", "(8867404800.000000) can0 001#"},
        {"  vcan1  601   [1]  40", "(0.000000) vcan1 601#40 screen untimed"},
        {"\tcan0\t601\t[1]\t40", "(0.000000) can0 601#40 screen untimed"},
        {"vcan1 601#40", "(0.000000) vcan1 601#40 untimed"},
        {"601#40", "(0.000000) can0 601#40 untimed"},
        {"601  [1] 40", "(0.000000) can0 601#40 screen untimed"},
        {"(1) can0 20000004#0004000000000000", "error"},
        {"(1) can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME", "error"},
        {"(1) can0 123##1AA", "long"},
        {"(1) can0 123#80:00:12345678#AA", "long"},
        {"(1) can0 45123#81:00:12345678#AA.BB", "long"},
        {"(1) can0  RX B -  123  [08]  01 02 03 04 05 06 07 08", "long"},
        {"(1) can0  RX S R  123 [2048] (00|81:00:12345678) AA ...", "long"},
        {"", "nothing"},
        {" \t", "nothing"},
        {"# note", "nothing"},
        {"; note", "nothing"},
        {"// note", "nothing"},
        {"\tbus-off", "nothing"},
        {"\tcontroller-problem{rx-error-warning}", "nothing"},
        {"DROPCOUNT: dropped 1 CAN frame on 'can0' socket (total drops 1)", "nothing"},
        {"^C", "nothing"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_string_equal(reread(rows[i][0]), rows[i][1]);
}

static void mistakes_are_named(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"() can0 1#", "a time"},
        {"(1.0 can0 1#", "a time"},
        {"(9223372036) can0 1#", "a time"},
        {"(1969-12-31 00:00:00) can0 1#", "a time"},
        {"(2251-01-01 00:00:00) can0 1#", "a time"},
        {"(2023-00-01 00:00:00) can0 1#", "a time"},
        {"(2023-13-01 00:00:00) can0 1#", "a time"},
        {"(2023-01-00 00:00:00) can0 1#", "a time"},
        {"(2023-01-32 00:00:00) can0 1#", "a time"},
        {"(2023-01-01 24:00:00) can0 1#", "a time"},
        {"(2023-01-01 00:60:00) can0 1#", "a time"},
        {"(2023-01-01 00:00:61) can0 1#", "a time"},
        {"(2023-01-01T00:00:00) can0 1#", "a time"},
        {"(1)", "an interface, but the line ends"},
        {"(1) 601#40", "an interface, but found \"601#40\""},
        {"(1) abcdefghijklmnopqrstuvwxyz0123456 1#", "an interface"},
        {"(1) can\x7F 1#", "an interface"},
        {"(1) can0 #", "an id"},
        {"(1) can0 800#", "an id"},
        {"(1) can0 0601#", "an id"},
        {"(1) can0 00601#", "an id"},
        {"(1) can0 40000000#", "an id"},
        {"(1) can0 000000601#", "an id"},
        {"bus-off", "an id"},
        {"/ can0", "expected"},
        {"(1) can0 601#400", "pairs of hexadecimal digits"},
        {"(1) can0 601#010203040506070809", "pairs of hexadecimal digits"},
        {"(1) can0 601#R9", "pairs of hexadecimal digits"},
        {"(1) can0 601#01_9", "pairs of hexadecimal digits"},
        {"(1) can0 601#0102030405060708_8", "pairs of hexadecimal digits"},
        {"(1) can0 601#01 RX", "the end of the line"},
        {"(1) can0 601 [9] 00", "a length from [0] to [8]"},
        {"(1) can0 601 [1 00", "a length from [0] to [8]"},
        {"(1) can0 601 {1 00", "a length from [0] to [8]"},
        {"(1) can0 601 [2049]", "a length from [0] to [8]"},
        {"(1) can0 601 [2] 00", "as many hexadecimal bytes"},
        {"(1) can0 601 [2] 0001", "as many hexadecimal bytes"},
        {"(1) can0 601 [1] 00 01", "the end of the line"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_contains(reread(rows[i][0]), rows[i][1]);
}

static void a_writer_follows_the_time(void **state)
{
    (void)state;
    struct candump_writer writer;
    char text[4 * CANDUMP_LINE_ROOM];
    const struct frame sync = {.id = 0x80};
    candump_writer_init(&writer, "can0");
    char *end = candump_put_line(&writer, text, 0, &sync);
    end = candump_put_line(&writer, end, 0, &sync);
    *candump_put_line(&writer, end, 10 * SECOND + 999, &sync) = '\0';
    assert_string_equal(text, "(0.000000) can0 080#\n(0.000000) can0 080#\n(10.000000) can0 080#\n");
}

static void pcap_records_have_the_socketcan_layout(void **state)
{
    (void)state;
    uint8_t out[PCAP_RECORD_SIZE + 1];
    memset(out, 0xEE, sizeof out);
    pcap_put_header(out);
    assert_memory_equal(out, "\xD4\xC3\xB2\xA1\2\0\4\0\0\0\0\0\0\0\0\0\x10\0\0\0\xE3\0\0\0\xEE", 25);
    memset(out, 0xEE, sizeof out);
    pcap_put_record(out, 0x01020304 * SECOND + 999999999, &(struct frame){0x601, 2, {0xAA, 0xBB, 0xCC}});
    assert_memory_equal(
        out, "\4\3\2\1\x3F\x42\x0F\0\x10\0\0\0\x10\0\0\0\0\0\6\1\2\0\0\0\xAA\xBB\0\0\0\0\0\0\xEE", 33);
    pcap_put_record(out, 0, &(struct frame){FRAME_EXTENDED | FRAME_REMOTE | 1, 1, {0xAA}});
    assert_memory_equal(out + 16, "\xC0\0\0\1\1\0\0\0\0", 9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_are_read),
        cmocka_unit_test(mistakes_are_named),
        cmocka_unit_test(a_writer_follows_the_time),
        cmocka_unit_test(pcap_records_have_the_socketcan_layout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
