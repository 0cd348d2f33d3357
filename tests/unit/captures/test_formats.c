/* The text formats of captures, in their dialects. tests/e2e/test_captures.py has the binary ones. */
#include "base/alloc.h"
#include "formats/captures/log.h"
#include "unit.h"

#define IXXAT "\"Time\";\"Identifier (hex)\";\"Format\";\"Flags\";\"Data (hex)\"\n"
#define SAVVYCAN "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
#define PYTHON_CAN "timestamp,arbitration_id,extended,remote,error,dlc,data\n"

static struct strbuf result;

static void on_say(void *context, enum severity severity, const char *line)
{
    (void)context;
    if (severity <= SEVERITY_WARNING || strncmp(line, "skipped", 7) == 0)
        strbuf_addf(&result, "[%s]", line);
}

/* Gives the frames as "MILLISECONDS [INTERFACE] FRAME, ", and then what was skipped or went wrong. */
static const char *read_capture(const char *text)
{
    static const struct reporter reporter = {on_say, NULL};
    struct byte_stream *bytes = byte_stream_from_memory("in", text, strlen(text));
    struct capture_log *log = capture_log_new(bytes, TIMES_GUESSED, &reporter);
    struct capture_record record;
    struct problem problem;
    enum text_step step;
    strbuf_clear(&result);
    while ((step = capture_log_next(log, &record, &problem)) == TEXT_LINE) {
        char frame[CANDUMP_FRAME_ROOM];
        *candump_put_frame(frame, &record.frame) = '\0';
        strbuf_addf(&result, "%.10g ", (double)record.time / MILLISECOND);
        if (strcmp(record.interface, "can0") != 0)
            strbuf_addf(&result, "%s ", record.interface);
        strbuf_addf(&result, "%s, ",
                    record.kind == CAPTURE_FRAME        ? frame
                    : record.kind == CAPTURE_LONG_FRAME ? "long"
                                                        : "error");
    }
    if (step == TEXT_FAILED)
        strbuf_add(&result, problem.text);
    capture_log_report(log);
    capture_log_free(log);
    byte_stream_close(bytes);
    return strbuf_text(&result);
}

static void every_dialect_gives_the_same_frames(void **state)
{
    (void)state;
    static const char *const files[] = {
        "pi@rig:~ $ candump can0\n  can0  601   [2]  40 0A\n  can0  701   [1]  remote request\n"
        "  can0  00000100   [0]\n^C\n",
        "```\n \033[1m\033[31mcan0\033[0m  601   [2]  40 0A\ncan0\u00A0701\u00A0[1] remote "
        "request\n00000100#\n```\n",
        ";###\n;  Start time: 1.1.2026\n  1)  7  0601  2  40 0A\n  2)  17  0701  1  RTR\n  3)  27  00000100  "
        "0\n",
        ";$FILEVERSION=1.1\n 1) 7,5 Rx 0601 2 40 0A \n 2) 17,5 Tx 0701 1 RTR\n 3) 27,5 Rx 00000100 0",
        " 1) 7.5 Rx 0601 2 40 0A\n 2) 17.5 Tx 0701 1 RTR\n 3) 27.5 Rx 00000100 0\n",
        ";$FILEVERSION=1.2\n 1) 7.5 1 Rx 0601 2 40 0A\n 2) 17.5 1 Tx 0701 1 RTR\n 3) 27.5 1 Rx 00000100 0\n",
        " 1) 7.5 1 Rx 0601 - 2 40 0A\n 2) 17.5 1 Tx 0701 - 1 RTR\n 3) 27.5 1 Rx 00000100 - 0\n",
        ";$FILEVERSION=2.0\n 1 0.000 DT 0601 Rx 2 40 0A\n 2 10.000 RR 0701 Tx 1\n 3 20.000 DT 0000100 Rx 0\n",
        ";$FILEVERSION=2.1\r\n;$COLUMNS=O,T,I,d,L,D\r\n0 DT 0601 Rx 2 40 0A\r\n10 RR 0701 Tx 1\r\n"
        "20 DT 00000100 Rx 0\r\n",
        "date Mit Dez 23 10:00:00 2026\nbase hex  timestamps absolute\nno internal events logged\n// version "
        "9\n"
        " 2,50 1 601 Tx d 2 40 0A  Length = 1 ID = 1537\n 2,51 1 701 Rx r 1\n 2,52 1 100x Rx d 0\n",
        "base dec timestamps relative\nBegin Triggerblock\n 5 1 1537 Tx d 2 64 10\n 0.01 1 1793 Rx r 1\n"
        " 0.01 1 256x Rx d 0\nEnd TriggerBlock\n",
        " 0.00 1 Request Tx d 2 40 0A Length = 1 BitCount = 2 ID = 1537\n 0.01 1 701 Rx r 1\n"
        " 0.02 1 Other Rx d 0 Length = 1 BitCount = 2 ID = 256x\n",
        "base hex timestamps absolute\n0 CANFD 1 Rx 601 Name 0 0 2 2 40 0A 1 1 200040 0\n"
        "0.01 CANFD 1 Tx 701 0 0 1 0 1 1 10 0\n0.02 CANFD 1 Rx 100x 0 0 0 0 1 1 0 0\n",
        "***BUSMASTER Ver 3.2.2***\n***HEX***\n***SYSTEM MODE***\n23:59:59:9900 Tx 1 0x601 s 2 40 0A\n"
        "00:00:00:0000 Rx 1 0x701 sr 1 00\n00:00:00:0100 Rx 1 0x100 x 0\n***END DATE AND TIME***\n",
        "***BUSMASTER***\n***DEC***\n***RELATIVE MODE***\n0:0:3:0000 Tx 1 1537 s 2 064 010\n"
        "0:0:0:0100 Rx 1 1793 sr 1\n0:0:0:0100 Rx 1 256 x 0\n",
        "9:5:14:995 Rx 0 00000601 s 2 40 0A \n9:5:15:5 Rx 0 00000701 sr 1 \n9:5:15:15 Rx 0 00000100 x 0 \n",
        "ASCII Trace IXXAT MiniMon V3\nDate: 28.01.2026\nBaudrate: 500 kbit/s\n" IXXAT
        "\"23:59:59.99\";\"601\";\"Std\";\"\";\"40 0A \"\n"
        "\"00:00:00.00\";\"701\";\"Std\";\"Rtr \";\"Remote request  DLC = 1 \"\n;;;;\n" IXXAT
        "\"00:00:00,01\";\"100\";\"Ext\";\"\";\"\"\n",
        "No;Time (abs);State;ID (hex);Message;Data (hex);ASCII\n1;07:10:30.894.800; ;0x601;;40 0A;\"@;\"\n"
        "2;07:10:30.904.800; S ;0x701;;Remote Frame (DLC=1);\n3;07:10:30.914.800;  E ;0x100;;;\n",
        "Bus,No,Time (rel),State,ID (dec),DLC,Data (dec)\nUSB CAN-1,1,4.000.000.0,,1537,2,64 10\n"
        "USB CAN-1,\"1,000\",0.010.000.0,,1793,1,Remote\nUSB CAN-1,3,0.010.000.0,E,256,0,\n",
        PYTHON_CAN
        "1700000000.5,0x601,0,0,0,2,QAo=\n1700000000.51,0x701,0,1,0,1,\n1700000000.52,0x100,1,0,0,0,\n",
        "timestamp;arbitration_id;extended;remote;error;dlc;data\n0;0x601;0;0;0;2;QAo=\n1e-02;0x701;0;1;0;1;"
        "\n"
        "0,02;0x100;1;0;0;0;\n",
        "Connected to SocketcanBus: socketcan channel 'can0'\n"
        "Timestamp: 0.000000  ID: 0601  S Rx      DL:  2  40 0a   Channel: can0\n"
        "Timestamp: 0.010000  ID:  701  S Tx  R   DL:  1  Channel: 0\nTimestamp: 0.02 ID: 00000100 X DLC: "
        "0\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++)
        assert_string_equal(read_capture(files[i]), "1000 601#400A, 1010 701#R1, 1020 00000100#, ");
}

static void channels_events_and_other_frames(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {";$FILEVERSION=2.1\n1 0 DT 2 0080 Rx - 0\n2 1 ST 1 - Rx - 4 00 00 00 08\n3 2 ER 1 - Rx - 5 04 00 02 "
         "00 00\n"
         "4 3 FD 1 0123 Rx - 9 0 1 2 3 4 5 6 7 8 9 A B\n5 4 EV 1 a note\n6 5 DT 12 0181 Rx - 15 1 2 3 4 5 6 "
         "7 8\n",
         "1000 can1 080#, 1002 error, 1003 long, 1005 can11 181#0102030405060708, [skipped 2 status lines]"},
        {"1) 5 FFFFFFFF 4 00 00 00 08 BUSHEAVY\n2) 6 0001 4 ERROR 00 19 08 08\n",
         "1000 error, [skipped 1 status line]"},
        {"base hex timestamps relative\n0 Start of measurement\n1 2 80 Tx d 0\n1 1 Statistic: D 0 R 0\n"
         "1 1 80 TxRq d 0\n1 1 ErrorFrame\n1 CANFD 3 Rx 300 1 0 1 1 AA 1 1 303000 0\n1 1 3FF Rx d D 1 2 3 4 "
         "5 6 7 8\n",
         "1000 can1 080#, 4000 error, 5000 can2 long, 6000 3FF#0102030405060708, [skipped 3 status lines]"},
        {SAVVYCAN "-5000,00000601,false,Tx,1,2,40,A,00,00,00,00,00,00,\n0,00000100,TRUE,Rx,0,0,\n"
                  "1000,123,false,Rx,0,12,0,1,2,3,4,5,6,7,8,9,A,B\n",
         "1000 can1 601#400A, 1005 00000100#, 1006 long, "},
        {"Bus;Time (abs);State;ID (hex);DLC;Data (hex)\nA CAN-2;1;;80;0;\nB CAN-2;2;;80;0;\nA "
         "CAN-1;3;;Error;;Stuff\n"
         "A CAN-1;4;;Status;;Bus off\nA CAN-2;5;FF;80;0;\n",
         "1000 can1 080#, 2000 can2 080#, 3000 error, 5000 can1 long, [skipped 1 status line]"},
        {PYTHON_CAN "0,0x0,1,0,1,0,\n1,0x1,0,0,0,12,AAAAAAAAAAAAAAAA\n", "1000 error, 2000 long, "},
        {"1:0:0:0000 Rx 2 0x80 s 0\n1:0:0:0005 Rx 1 0x80 s-fd 12\n", "1000 can1 080#, 1000.5 long, "},
        /* One frame is stamped just before the midnight that the one before it has passed. */
        {"23:59:59:0000 Rx 1 1 s 0\n0:0:0:0010 Rx 1 2 s 0\n23:59:59:9990 Rx 1 3 s 0\n0:0:1:0000 Rx 1 4 s 0\n",
         "1000 001#, 2001 002#, 2001 003#, 3000 004#, "},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_string_equal(read_capture(rows[i][0]), rows[i][1]);
}

static void a_damaged_file_names_its_line(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"(1) can0 080#\ncan0 080#\n", "in:2: this frame has no time"},
        {"can0 080#\n(1) can0 080#\n", "in:2: this frame has a time"},
        {"\nhello\n(1) can0 080#\n", "in:2: \"hello\" is not the start of a capture"},
        {"Time,ID,Data\n1,601,00\n", "in:1: \"Time,ID,Data\" is not the start of a capture"},
        {"Time Stamp,ID,LEN,D2,D1\n1,601,2,1,2\n", "in:1: \"Time Stamp,ID,LEN,D2,D1\" is not the start"},
        {"(1) can0 601#4", "in:1: expected up to 8 pairs"},
        {"1) 1 Rx 0601 2 40\n", "in:1: the frame should have 2 bytes, but has 1"},
        {"1) 1 Rx 0601 1 40 41\n", "in:1: expected no more bytes"},
        {"1) 1 Rx 0601 1 4G\n", "in:1: expected a hexadecimal byte, but found \"4G\""},
        {"1) 1 Rx 20000000 0\n", "in:1: expected a hexadecimal id"},
        {"1) 50 Rx 0080 0\n2) 39 Rx 0080 0\n", "in:2: time runs backwards"},
        {";$FILEVERSION=4.0\n", "in:1: this is a PEAK trace of version \"4.0\""},
        {";$FILEVERSION=2.1\n;$COLUMNS=N,T\n", "in:2: expected the columns"},
        {"base hex\nrubbish\n", "in:2: expected a time"},
        {"base hex\n1.0 1 601 Qx d 0\n", "in:2: expected an id, and then Rx or Tx"},
        {"base hex\n1.0 1 Speed Rx d 0\n", "in:2: expected an id (log numbers"},
        {"base hex\n1.x 1 601 Rx d 0\n", "in:2: expected a time, but found \"1.x\""},
        {"***BUSMASTER***\n***PROTOCOL LIN***\n", "in:2: expected a log of the protocol CAN"},
        {"1:0:0:0000 Rx 1 0x80 q 0\n", "in:1: expected the type s, x, sr or xr"},
        {PYTHON_CAN "1,0x601,0,0,0,3,QAo=\n", "in:2: the frame should have 3 bytes, but has 2"},
        {PYTHON_CAN "1,0x601,0,0,0,2,Q!o=\n", "in:2: expected data in Base64"},
        {PYTHON_CAN "1,0x601,maybe,0,0,0,\n", "in:2: expected 0, 1, true"},
        {PYTHON_CAN "1e30,0x601,0,0,0,0,\n", "in:2: expected a time"},
        {SAVVYCAN "1,70E+15,601,false,Rx,0,0\n", "in:2: "},
        {IXXAT "\"00:00:01.00\";\"601\"\n", "in:2: the row has 2 cells, but needs 5"},
        {"MDF     4.10    ", "in: this is an MDF or MF4 file, which --replay does not read; convert it"},
        {"\"No.\",\"Time\",\"Source\"\n", "in: this is Wireshark's packet list"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_contains(read_capture(rows[i][0]), rows[i][1]);
}

static void a_file_that_is_cut_off_is_read_as_far_as_it_goes(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"(1) can0 080#\n(2) ca", "1000 080#, [in:2: the file is cut off in this line"},
        {"(1) can0 181#0102\n(2) can0 181#01", "2000 181#01, [in:2: the file may be cut off"},
        {"1) 1 Rx 0080 0\n2) 2 Rx 0601 8 40 0", "1000 080#, [in:2: the file is cut off"},
        {"Begin Triggerblock\n1 1 80 Rx d 0\n", "1000 080#, [in: the file is cut off after line 2"},
        {IXXAT "\"00:00:01.00\";\"6", "[in:2: the file is cut off"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_contains(read_capture(rows[i][0]), rows[i][1]);
    assert_string_equal(read_capture("(1) can0 181#01\n(2) can0 181#01"), "1000 181#01, 2000 181#01, ");
    assert_string_equal(read_capture(""), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_dialect_gives_the_same_frames),
        cmocka_unit_test(channels_events_and_other_frames),
        cmocka_unit_test(a_damaged_file_names_its_line),
        cmocka_unit_test(a_file_that_is_cut_off_is_read_as_far_as_it_goes),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    strbuf_free(&result);
    return failures;
}
