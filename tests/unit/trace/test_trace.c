/* Frames in words. Each row is a frame from outside, and the lines for it and for the answers that follow. */
#include <stdio.h>

#include "base/alloc.h"
#include "scratch.h"
#include "stand.h"
#include "trace/trace.h"

struct traced_frame {
    const char *frames;
    const char *words;
};

static struct trace *trace;
static struct strbuf lines;

static void on_frame(void *context, const struct bus_event *event)
{
    (void)context;
    strbuf_add(&lines, lines.length ? " | " : "");
    trace_describe(trace, event, &lines);
}

static void start(const char *arguments)
{
    static const struct tap tap = {.frame = on_frame};
    trace_free(trace);
    stand_up(arguments);
    trace = trace_new(stand_rig());
    rig_add_tap(stand_rig(), &tap);
}

static int finish(void **state)
{
    trace_free(trace);
    trace = NULL;
    strbuf_free(&lines);
    return stand_down(state);
}

static const char *words_for(const char *frames)
{
    strbuf_clear(&lines);
    stand_send(frames);
    return strbuf_text(&lines);
}

static const char *words_for_command(const char *command)
{
    strbuf_clear(&lines);
    assert_string_equal(stand_command(command), "");
    return strbuf_text(&lines);
}

static void check_rows(const struct traced_frame *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        assert_string_equal(words_for(rows[i].frames), rows[i].words);
}

#define CHECK(...)                                               \
    do {                                                         \
        static const struct traced_frame rows[] = {__VA_ARGS__}; \
        check_rows(rows, COUNT_OF(rows));                        \
    } while (0)

static void network_management(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"000#0105", "node 5 NMT start"}, {"000#0205", "node 5 NMT stop"},
          {"000#8000", "all nodes NMT enter Pre-operational"}, {"000#8105", "node 5 NMT reset node"},
          {"000#8205", "node 5 NMT reset communication"}, {"000#0305", "node 5 NMT unknown command 03h"},
          {"000#01", "NMT of the wrong length: 1, not 2"},
          {"000#010500", "NMT of the wrong length: 3, not 2"}, {"080#", "SYNC"},
          {"080#07", "SYNC, counter 7"}, {"080#0700", "SYNC of the wrong length: 2, not 0 or 1"},
          {"100#000000000000", "TIME stamp"}, {"705#00", "node 5 boot-up"},
          {"705#04", "node 5 heartbeat: Stopped"}, {"705#05", "node 5 heartbeat: Operational"},
          {"77F#7F", "node 127 heartbeat: Pre-operational"},
          {"705#06", "node 5 heartbeat: unknown state 06h"},
          {"705#85", "node 5 guarding reply: Operational, toggle 1"},
          {"705#80", "node 5 guarding reply: unknown state 00h, toggle 1"},
          {"705#", "node 5 heartbeat of the wrong length: 0, not 1"},
          {"705#0505", "node 5 heartbeat of the wrong length: 2, not 1"},
          {"701#R", "node 1 guarding request | node 1 guarding reply: Pre-operational, toggle 0"},
          {"701#R", "node 1 guarding request | node 1 guarding reply: Pre-operational, toggle 1"});
}

static void frames_that_no_node_uses(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"17F#", "unknown frame"}, {"180#", "unknown frame"}, {"200#", "unknown frame"},
          {"182#", "unknown frame, on the default id of node 2's TPDO1"},
          {"1FF#", "unknown frame, on the default id of node 127's TPDO1"},
          {"202#", "unknown frame, on the default id of node 2's RPDO1"},
          {"282#R", "unknown remote request, on the default id of node 2's TPDO2"},
          {"57F#", "unknown frame, on the default id of node 127's RPDO4"}, {"580#", "unknown frame"},
          {"600#", "unknown frame"}, {"681#", "unknown frame"}, {"700#05", "unknown frame"},
          {"602#R", "unknown remote request"}, {"080#R", "unknown remote request"},
          {"081#R", "unknown remote request"}, {"00000601#", "unknown 29-bit frame"},
          {"00000182#R", "unknown 29-bit remote request"});
}

static void emergencies(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"085#0000000000000000", "node 5 EMCY 0000h: error reset; error register 00h"},
          {"085#1081110000000000", "node 5 EMCY 8110h: CAN overrun; error register 11h"},
          {"085#3081110000000000", "node 5 EMCY 8130h: life guard or heartbeat error; error register 11h"},
          {"085#1032040000000000", "node 5 EMCY 3210h: internal voltage; error register 04h"},
          {"0FF#1039040000000000", "node 127 EMCY 3910h: voltage; error register 04h"},
          {"085#0010010000000000", "node 5 EMCY 1000h: generic error; error register 01h"},
          {"085#05FF810000000000", "node 5 EMCY FF05h: device-specific error; error register 81h"},
          {"085#00A0010000000000", "node 5 EMCY A000h: unknown error; error register 01h"},
          {"085#00100100000000", "node 5 EMCY of the wrong length: 7, not 8"});
    const struct profile *profile = device_profile(stand_device());
    for (size_t i = 0; i < profile->error_count; i++) {
        const struct device_error *error = &profile->errors[i];
        char command[64];
        snprintf(command, sizeof command, "node 1 fault emcy 0x%04X", error->code);
        if (error->code)
            assert_contains(words_for_command(command), error->meaning);
    }
}

static void emergencies_that_carry_the_status(void **state)
{
    (void)state;
    start("wv58m");
    assert_contains(words_for_command("node 1 fault battery-low"), ", alarms 4000h, warnings 0010h");
    assert_contains(words_for_command("node 1 fault error-passive"),
                    ", transmit errors 128, receive errors ");
}

static void layer_setting_services(void **state)
{
    (void)state;
    start("wv58m");
    CHECK({"7E5#0400000000000000", "LSS switch all nodes to waiting"},
          {"7E5#0402000000000000", "LSS switch all nodes to an unknown state"},
          {"7E5#1105000000000000", "LSS configure node id 5"},
          {"7E5#1300030000000000", "LSS configure bit rate 250 kbit/s"},
          {"7E5#1300050000000000", "LSS configure bit rate: table 0, index 5"},
          {"7E5#1301030000000000", "LSS configure bit rate: table 1, index 3"},
          {"7E5#1502010000000000", "LSS activate bit rate, delay 258 ms"},
          {"7E5#1700000000000000", "LSS store configuration"},
          {"7E5#3F00000000000000", "LSS unknown command 3Fh"},
          {"7E5#4001020304000000", "LSS select vendor id 04030201h"},
          {"7E5#4101000000000000", "LSS select product code 00000001h"},
          {"7E5#4301000000000000", "LSS select serial number 00000001h"},
          {"7E5#4400000000000000", "LSS unknown command 44h"},
          {"7E5#4500000000000000", "LSS unknown command 45h"},
          {"7E5#4601000000000000", "LSS identify vendor id 00000001h"},
          {"7E5#4801000000000000", "LSS identify lowest revision 00000001h"},
          {"7E5#4B01000000000000", "LSS identify highest serial number 00000001h"},
          {"7E5#4C00000000000000", "LSS identify unconfigured nodes"},
          {"7E5#5100000000800000", "LSS fastscan: restart"},
          {"7E5#51010000001F0300", "LSS fastscan: serial number 00000001h, down to bit 31"},
          {"7E5#5101000000000400", "LSS fastscan: unknown part 00000001h, down to bit 0"},
          {"7E5#5900000000000000", "LSS unknown command 59h"},
          {"7E5#5A00000000000000", "LSS inquire vendor id"},
          {"7E5#5D00000000000000", "LSS inquire serial number"},
          {"7E5#5E00000000000000", "LSS inquire node id"},
          {"7E5#5F00000000000000", "LSS unknown command 5Fh"},
          {"7E5#0401", "LSS of the wrong length: 2, not 8"}, {"7E4#11", "LSS of the wrong length: 1, not 8"},
          {"7E4#1100000000000000", "LSS reply: node id accepted"},
          {"7E4#1101000000000000", "LSS reply: refused, node id out of range"},
          {"7E4#1102000000000000", "LSS reply: refused, error 02h"},
          {"7E4#1300000000000000", "LSS reply: bit rate accepted"},
          {"7E4#1301000000000000", "LSS reply: refused, bit rate not supported"},
          {"7E4#1700000000000000", "LSS reply: stored"},
          {"7E4#1701000000000000", "LSS reply: refused, storing not supported"},
          {"7E4#1702000000000000", "LSS reply: refused, the memory failed"},
          {"7E4#17FF000000000000", "LSS reply: refused, error FFh"},
          {"7E4#4400000000000000", "LSS reply: selected"}, {"7E4#4F00000000000000", "LSS reply: identified"},
          {"7E4#5000000000000000", "LSS reply: unconfigured"},
          {"7E4#5900000000000000", "LSS reply: unknown command 59h"},
          {"7E4#5A95010000000000", "LSS reply: vendor id 00000195h"},
          {"7E4#5D01020304000000", "LSS reply: serial number 04030201h"},
          {"7E4#5F00000000000000", "LSS reply: unknown command 5Fh"});
    start("cia406:3");
    CHECK({"7E5#0401000000000000", "LSS switch all nodes to configuration"},
          {"7E5#5E00000000000000", "LSS inquire node id | node 3 LSS reply: node id 3"});
}

static void expedited_transfers_of_other_devices(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"605#4018100A00000000", "node 5 SDO read 1018h:A"},
          {"585#4F18100A07FFFFFF", "node 5 SDO reply 1018h:A = 7 (07h)"},
          {"585#4B1810000201FFFF", "node 5 SDO reply 1018h:0 = 258 (0102h)"},
          {"585#47181000030201FF", "node 5 SDO reply 1018h:0 = 66051 (010203h)"},
          {"585#4E18100001000080", "node 5 SDO reply 1018h:0 = 2147483649 (80000001h)"},
          {"605#2300200101000000", "node 5 SDO write 2000h:1 = 1 (00000001h)"},
          {"585#6000200100000000", "node 5 SDO written 2000h:1"},
          {"585#8000200130000906", "node 5 SDO abort 2000h:1: value out of range (06090030h)"},
          {"605#8000200178563412", "node 5 SDO abort by the master, 2000h:1: unknown code (12345678h)"},
          {"605#E000000000000000", "node 5 SDO unknown command E0h"},
          {"605#40002001", "node 5 SDO of the wrong length: 4, not 8"});
}

static void segmented_transfers(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"585#0001020304050607", "node 5 SDO segment, toggle 0, of no open transfer"},
          {"585#4100200009000000", "node 5 SDO reply 2000h:0, 9 bytes, in segments"},
          {"605#6000000000000000", "node 5 SDO segment request, toggle 0"},
          {"605#0001020304050607", "node 5 SDO segment, toggle 0, of no open transfer"},
          {"585#0001020304050607", "node 5 SDO segment, toggle 0, of 2000h:0"},
          {"605#7000000000000000", "node 5 SDO segment request, toggle 1"},
          {"585#1B0809FFFFFFFFFF",
           "node 5 SDO last segment, toggle 1, of 2000h:0 = bytes 01 02 03 04 05 06 07 08 09"},
          {"585#1100000000000000", "node 5 SDO last segment, toggle 1, of no open transfer"},
          {"605#2000200100000000", "node 5 SDO write 2000h:1, in segments"},
          {"585#6000200100000000", "node 5 SDO ready for 2000h:1"},
          {"605#0F00000000000000", "node 5 SDO last segment, toggle 0, of 2000h:1 = no bytes"},
          {"585#3000000000000000", "node 5 SDO segment received, toggle 1"},
          {"605#2000200100000000 605#0501020304050000",
           "node 5 SDO write 2000h:1, in segments | "
           "node 5 SDO last segment, toggle 0, of 2000h:1 = bytes 01 02 03 04 05"});
    /* A boot-up and an abort end a transfer, but only that of their own node. */
    words_for("605#2000200100000000 606#2000200200000000 607#2000200300000000 705#00 587#8000200300000008");
    assert_contains(words_for("605#0D01000000000000"), "of no open transfer");
    assert_contains(words_for("607#0D01000000000000"), "of no open transfer");
    assert_contains(words_for("606#0D01000000000000"), "of 2000h:2 = 1 (01h)");
}

static void send_segments(int count)
{
    words_for("605#2000200100000000");
    while (count--)
        words_for("605#0001020304050607");
}

static void a_long_value_is_cut(void **state)
{
    (void)state;
    start("wv5800m");
    send_segments(7);
    const char *whole = words_for("605#0101020304050699");
    assert_string_equal(whole + strlen(whole) - 8, "05 06 99");
    send_segments(8);
    assert_contains(words_for("605#0DAA000000000000"), "05 06 07... (57 bytes)");
}

static void block_transfers(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"605#A400200102000000", "node 5 SDO block read 2000h:1, 2 segments at a time"},
          {"585#C600200110000000", "node 5 SDO block reply 2000h:1, 16 bytes"},
          {"605#A300000000000000", "node 5 SDO block start"},
          {"585#0101020304050607", "node 5 SDO block segment 1 of 2000h:1"},
          {"585#02EEEEEEEEEEEEEE", "node 5 SDO block segment 2 of 2000h:1"},
          {"605#A201020000000000", "node 5 SDO block received up to segment 1; next 2 at a time"},
          {"585#0108090A0B0C0D0E", "node 5 SDO block segment 1 of 2000h:1"},
          {"585#820F10FFFFFFFFFF", "node 5 SDO block segment 2, the last, of 2000h:1"},
          {"605#A201020000000000", "node 5 SDO block received up to segment 1; next 2 at a time"},
          {"585#810F10FFFFFFFFFF", "node 5 SDO block segment 1, the last, of 2000h:1"},
          {"605#A201020000000000", "node 5 SDO block received up to segment 1; next 2 at a time"},
          {"585#D5C3310000000000", "node 5 SDO block end, CRC 31C3h, of 2000h:1 = bytes 01 02 03 04 05 06 07 "
                                   "08 09 0A 0B 0C 0D 0E 0F 10"},
          {"605#A100000000000000", "node 5 SDO block end confirmed"},
          {"585#D5C3310000000000", "node 5 SDO block end, CRC 31C3h"},
          {"605#C000200200000000", "node 5 SDO block write 2000h:2"},
          {"585#A00020027F000000", "node 5 SDO ready for blocks of 2000h:2, 127 segments at a time"},
          {"605#8105000000000000", "node 5 SDO block segment 1, the last, of 2000h:2"},
          {"585#A2017F0000000000", "node 5 SDO block received up to segment 1; next 127 at a time"},
          {"605#D900000000000000", "node 5 SDO block end, CRC 0000h, of 2000h:2 = 5 (05h)"});
    words_for("605#C000200200000000 585#A00020027F000000");
    assert_contains(words_for("605#8000200200000008"), "abort by the master, 2000h:2");
    assert_string_equal(words_for("605#A300000000000000 585#0100000000000000"),
                        "node 5 SDO block start | node 5 SDO last segment, toggle 0, of no open transfer");
}

/* Gives how the last value in the lines is shown. */
static const char *value_in(const char *frames)
{
    const char *equals = strrchr(words_for(frames), '=');
    assert_non_null(equals);
    return equals + 2;
}

static void objects_have_names_and_units(void **state)
{
    (void)state;
    start("-m 'hold 90deg' --set 1017:0=5000 --set 1006:0=100 --set 6508:0=123 cia406");
    CHECK({"601#4004600000000000",
           "node 1 SDO read 6004h:0 Position | node 1 SDO reply 6004h:0 Position = 1024 (90.00 deg)"});
    assert_contains(words_for("601#4018100200000000"), "reply 1018h:2 Identity: Product code = 00000406h");
    assert_string_equal(value_in("601#4017100000000000"), "5000 ms");
    assert_string_equal(value_in("601#4006100000000000"), "100 us");
    assert_string_equal(value_in("601#4001100000000000"), "00h");
    assert_string_equal(value_in("601#4000600000000000"), "0004h");
    assert_string_equal(value_in("601#4003650000000000"), "0000h");
    assert_string_equal(value_in("601#4001600000000000"), "4096");
    assert_string_equal(value_in("601#4018100000000000"), "4");
    assert_string_equal(value_in("601#4009100000000000"), "\"1.0\"");
    assert_string_equal(value_in("601#4008650000000000"), "123 (12.3 h)");
    assert_string_equal(value_in("581#43086500FFFFFFFF"), "FFFFFFFFh (not counted)");
    assert_string_equal(value_in("581#43091000410A0042"), "\"A\\x0A\"");
    assert_string_equal(value_in("581#4310100173617665"), "\"save\"");
    assert_string_equal(value_in("581#431110016C6F6164"), "\"load\"");
    assert_string_equal(value_in("581#4300100073617665"), "65766173h");
    assert_string_equal(value_in("581#43046000FFFFFF7F"), "2147483647 (invalid)");
    assert_string_equal(value_in("581#4309650000FCFFFF"), "-1024 (-90.00 deg)");
    assert_string_equal(value_in("581#4B30600100F00000"), "-4096 (-60.0 rpm)");
    assert_string_equal(value_in("581#4217100005000100"), "5 ms");
    assert_string_equal(value_in("581#4317100005000000"), "5 (00000005h); size 4, but the object's is 2");
    assert_string_equal(value_in("581#4310630100080000"), "2048 (180.00 deg)");
    assert_string_equal(value_in("581#4F00630100000000"), "00h (no cam)");
    assert_string_equal(value_in("581#4F01630180000000"), "80h (cam 8)");
    assert_string_equal(value_in("581#4F02630185000000"), "85h (cams 1, 3, 8)");
    start("-m 'hold 123.4mm' sgh10");
    assert_contains(value_in("581#43206001D2040000"), "1234 (123.4 mm)");
    assert_contains(value_in("581#4B30600105000000"), " mm/s)");
    start("wv58m");
    assert_string_equal(value_in("581#4317100005000000"), "5 ms");
}

static void process_data_follows_the_mapping(void **state)
{
    (void)state;
    start("-m 'hold 90deg' --autostart wv5800m");
    CHECK({"080#", "SYNC | node 1 TPDO2: position 4096 (90.00 deg), speed 0 (0.0 rpm)"},
          {"281#R",
           "node 1 TPDO2 remote request | node 1 TPDO2: position 4096 (90.00 deg), speed 0 (0.0 rpm)"});
    assert_string_equal(stand_command("node 1 fault pdo-length 5"), "");
    CHECK({"080#", "SYNC | node 1 TPDO2: position 4096 (90.00 deg); length 5, but the mapping has 6 bytes"});

    start("--autostart --set 1005:0=0x90 --set 1400:1=0x201 --set 1A01:1=0x60400110 --set 1A01:2=0x60500110 "
          "--set 1A01:3=0x63000108 --set 1A01:4=0x10010008 --set 1A01:0=4 cia406");
    CHECK({"090#", "SYNC | node 1 TPDO2: acceleration 0 steps/s², jerk 0 steps/s³, cam state 00h (no cam), "
                   "Error register = 00h"});
    assert_contains(words_for("201#00040000"), "node 1 RPDO1: Preset value = 1024 (90.00 deg)");
}

static void safety_frames_are_put_together(void **state)
{
    (void)state;
    start("-m 'spin -60rpm' --arm-safety --autostart wv58mr");
    strbuf_clear(&lines);
    stand_pass(100 * MILLISECOND);
    const char *plain = strstr(lines.data, "node 1 SRDO1: position ");
    const char *inverted = strstr(lines.data, "node 1 SRDO1 inverted: position ");
    assert_non_null(plain);
    assert_non_null(inverted);
    assert_memory_equal(strchr(plain, ':'), strchr(inverted, ':'), strcspn(strchr(plain, ':'), ")"));
    assert_contains(lines.data, "node 1 SRDO2: speed -");
    assert_contains(lines.data, "node 1 SRDO2 inverted: speed -");
    start("-m 'hold 90deg' --arm-safety --autostart wv58mr");
    strbuf_clear(&lines);
    stand_pass(100 * MILLISECOND);
    assert_contains(lines.data, "node 1 SRDO1: position 4096 (90.00 deg) | "
                                "node 1 SRDO1 inverted: position 4096 (90.00 deg)");
}

static void followed_frames_and_signals_are_named(void **state)
{
    (void)state;
    start("wv5800m");
    assert_string_equal(stand_command("signal run = frame 205 u8@0 & 1"), "");
    assert_string_equal(stand_command("shaft main follow frame 205 i16@1 speed 1rpm"), "");
    assert_string_equal(stand_command("signal asks = frame 605 u8@0"), "");
    const char *words = words_for("205#013C00");
    assert_contains(words, "shaft main follows");
    assert_contains(words, "run = 1");
    assert_null(strstr(words, "unknown"));
    assert_contains(words_for("605#4000100000000000"), "node 5 SDO read 1000h:0; asks = ");
    assert_string_equal(words_for_command("send 080#"), "sent by the rig: SYNC");
}

static void a_further_server_has_transfers_of_its_own(void **state)
{
    (void)state;
    scratch_write("two.cfg", "format = 1; base = \"cia406\"; name = \"two\";\n"
                             "objects = ({ index = 0x1201; name = \"Server\"; access = \"rw\"; entries = ("
                             "{ sub = 1; name = \"In\"; type = \"u32\"; default = 0x641; },"
                             "{ sub = 2; name = \"Out\"; type = \"u32\"; default = 0x5C1; }); });\n");
    scratch_write("rig.conf", "nodes = ({ profile = \"./two.cfg\"; name = \"hoist\"; });\n");
    start("-c rig.conf");
    CHECK({"641#4008100000000000",
           "node 1 (hoist) SDO read 1008h:0 Manufacturer device name (server 2) | node 1 (hoist) SDO reply "
           "1008h:0 Manufacturer device name, 22 bytes, in segments (server 2)"},
          {"642#4008100000000000", "node 66 SDO read 1008h:0"});
    assert_null(strstr(words_for("601#4000100000000000"), "server"));
    assert_contains(words_for("641#6000000000000000"), "segment, toggle 0, of 1008h:0");
}

#define trace_test(test) cmocka_unit_test_teardown(test, finish)

static void bytes_beside_a_field_do_not_count(void **state)
{
    (void)state;
    start("wv5800m");
    CHECK({"7E5#150201FFFFFFFFFF", "LSS activate bit rate, delay 258 ms"},
          {"7E5#4001020304FFFFFF", "LSS select vendor id 04030201h"},
          {"7E4#5E05FFFFFFFFFFFF", "LSS reply: node id 5"},
          {"605#2B0020010201FFFF", "node 5 SDO write 2000h:1 = 258 (0102h)"},
          {"605#C10201FFFFFFFFFF", "node 5 SDO block end, CRC 0102h"},
          {"085#001001FFFFFFFFFF", "node 5 EMCY 1000h: generic error; error register 01h"});
}

static void a_followed_frame_is_told_in_the_unit_of_its_worth(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"shaft main follow 205 i8@0 speed 0.5rpm", "shaft main follows -1 rpm"},
        {"shaft main follow 205 i8@0 speed 3mm/s", "shaft main follows -6 mm/s"},
        {"shaft main follow 205 i8@0 position 90deg", "shaft main follows -0.5 rev"},
        {"shaft main follow 205 i8@0 position 1m", "shaft main follows -2000 mm"},
        {"shaft main follow 205 i8@1 position 1m", "shaft main cannot follow it: too short"},
        {"signal other = frame 206 u8@0\nsignal v = shaft main speed\nsignal a = frame can0/205 i8@0 & 0x0F\n"
         "signal b = frame 205 u16@0\nshaft main follow a speed 1rpm",
         "a = 14, b is missing; shaft main follows 14 rpm"},
    };
    start("cia406");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_prints(cases[i][0], "");
        assert_string_equal(words_for("205#FE"), cases[i][1]);
    }
}

static void a_sync_is_known_by_the_id_that_a_node_gives_it(void **state)
{
    (void)state;
    start("--set 1005:0=0x40000100 --set 1006:0=1000000 cia406");
    strbuf_clear(&lines);
    stand_pass(SECOND);
    assert_string_equal(strbuf_text(&lines), "SYNC");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        trace_test(network_management),
        trace_test(frames_that_no_node_uses),
        trace_test(emergencies),
        trace_test(emergencies_that_carry_the_status),
        trace_test(layer_setting_services),
        trace_test(expedited_transfers_of_other_devices),
        trace_test(segmented_transfers),
        trace_test(a_long_value_is_cut),
        trace_test(block_transfers),
        trace_test(objects_have_names_and_units),
        trace_test(process_data_follows_the_mapping),
        trace_test(safety_frames_are_put_together),
        trace_test(a_further_server_has_transfers_of_its_own),
        trace_test(followed_frames_and_signals_are_named),
        trace_test(bytes_beside_a_field_do_not_count),
        trace_test(a_followed_frame_is_told_in_the_unit_of_its_worth),
        trace_test(a_sync_is_known_by_the_id_that_a_node_gives_it),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
