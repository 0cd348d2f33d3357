/* The command language. */
#include "base/strbuf.h"
#include "rig/status.h"
#include "scratch.h"
#include "stand.h"

static void mistakes_have_a_place_and_a_remedy(void **state)
{
    (void)state;
    static const char *const mistakes[][2] = {
        {"\n\nshaft main spn 60rpm", "test:3: unknown motion \"spn\"; did you mean \"spin\"?"},
        {"shaft mian stop", "did you mean \"main\"?"},
        {"shaft main spin 60", "has no unit"},
        {"shaft main hold 1,5rev", "point"},
        {"shaft main hold 60rpm", "is a speed, not a distance"},
        {"shaft main move 1rev", "missing after \"1rev\": at"},
        {"shaft main move 1rev at -1rpm", "above 0"},
        {"shaft main spin 1rpm acel 1rpm/s", "did you mean \"accel\"?"},
        {"shaft main sine 1rev period 0s", "above 0"},
        {"shaft main follow 205 i32@5 speed 1rpm", "byte 0 to 4"},
        {"shaft main play absent.csv", "test:1: absent.csv"},
        {"node 9 power on", "the rig has 1, 2"},
        {"node 1 fault mutte", "did you mean \"mute\"?"},
        {"node 1 fault mute 2s", "needs \"for\""},
        {"node 1 fault slip", "fault slip 2%"},
        {"node 1 fault slip 101%", "0% to 100%"},
        {"node 1 fault srdo-order", "has no fault"},
        {"node 1 get 1234:0", "does not exist"},
        {"node 1 set 6004:0 1", "read-only"},
        {"node 1 set 6200:0 65536", "65535"},
        {"node 1 set 1017:0 5", "takes 0, 10 to 65535, not 5 (abort 06090030h)"},
        {"expect node 1 6004:0 is 1", "=="},
        {"node 1 set 6003:0 2#102", "not a whole number"},
        {"wait 1s; wait 2s", "one command to a line"},
        {"wait until node 1 state operatonal", "did you mean \"operational\"?"},
        {"repeat 2\nwait 1s", "test:1: this \"repeat\" has no \"end\""},
        {"end", "has no \"repeat\""},
        {"repeat\nstatus\nend", "test:1: this \"repeat\" would never end"},
        {"repeat\nwait until shaft main stopped\nend", "no time passed"},
    };
    stand_up("wv5800m:1-2");
    for (size_t i = 0; i < sizeof mistakes / sizeof *mistakes; i++)
        assert_contains(stand_command(mistakes[i][0]), mistakes[i][1]);
}

static void nothing_runs_before_all_is_checked(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_contains(stand_command("shaft main hold 1rev\nbogus"), "test:2:");
    assert_reads(0x6004, 0, 0);
}

static void the_limits(void **state)
{
    (void)state;
    stand_up("wv5800m");
    struct strbuf text = {0};
    for (int i = 0; i < 17; i++)
        strbuf_add(&text, "repeat 1\n");
    assert_contains(stand_command(text.data), "test:17: \"repeat\" is nested too deep: the limit is 16");
    strbuf_clear(&text);
    strbuf_addf(&text, "#%4096s", "");
    assert_contains(stand_command(text.data), "the limit is 4096");
    strbuf_free(&text);
}

static void spellings_that_mean_the_same(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "shaft main hold 90deg",      "SHAFT Main HOLD 90DEG # a quarter",
        "\tshaft  main hold 90 deg;", "shaft;main;hold;0.25rev;;",
        "shaft,main,hold,25mm,",      "\"shaft main hold .25rev\"",
    };
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        stand_up("wv5800m");
        assert_command(lines[i], "");
        assert_reads(0x6004, 0, 4096);
    }
}

static void numbers_as_plc_programmers_write_them(void **state)
{
    (void)state;
    static const struct {
        const char *line;
        int64_t value;
    } cases[] = {
        {"node 1 set 6003:0 16#FF", 255},      {"node 1 set 6003:0 16#ff# a comment", 255},
        {"node 1 set 6003:0 DW#16#1_00", 256}, {"node 1 set 6003sub0 2#1010_0001", 161},
        {"node 1 set 0x6003.0 = 8#17", 15},    {"node 1 set 16#6003:16#0 9", 9},
        {"node 1 set 6003:0 16 #FF", 16},      {"node 1 set 6003:0 16#comment", 16},
        {"node 1 set 6003:0 7#12", 7},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_command(cases[i].line, "");
        assert_reads(0x6003, 0, cases[i].value);
    }
    /* In any base but ten, a signed object's bits can be given. */
    assert_command("node 1 set 2003:0 16#FFFF", "");
    assert_command("expect node 1 2003:0 == -1", "");
    assert_command("node 1 set 2003:0 2#1111_1111_1111_1110", "");
    assert_command("expect node 1 2003:0 == -2", "");
    assert_contains(stand_log(), "test:1: warning: what follows the # is not a number");
    assert_command("expect node 1 6003:0 = 2#111 and node 1 6003:0<>16#FF#comment", "");
}

static void units_as_plc_programmers_write_them(void **state)
{
    (void)state;
    stand_up("--bitrate 250kBaud wv5800m");
    stand_command("shaft main spin 60 U/min\nwait T#500ms\nshaft main spin \u22126m/min\nwait 0.25 sec\n"
                  "shaft main stop\nwait t#1m30s#comment\nnode 1 get 6004sub0");
    stand_pass(90750 * MILLISECOND - 1);
    assert_string_equal(stand_output(), "");
    stand_pass(1);
    assert_string_equal(stand_output(), "4096\n");
}

static void save_and_load_are_words(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 set 6003:0 5\nnode 1 set 1010:1 save", "");
    stand_restart(NULL);
    assert_reads(0x6003, 0, 5);
    assert_command("node 1 set 1011:1 LOAD", "");
    stand_restart(NULL);
    assert_reads(0x6003, 0, 0);
}

static void a_code_without_a_mark_is_decimal_with_a_warning(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_log();
    assert_command("node 1 fault emcy 0x8130\nnode 1 clear emcy 0x8130",
                   "081#3081110000000000 081#0000000000000000");
    assert_string_equal(stand_log(), "");
    assert_command("node 1 fault emcy 8130", "081#C21F010000000000");
    assert_string_equal(stand_log(),
                        "test:1: warning: 8130 is decimal here, so the code is 1FC2h; for the code "
                        "8130h, write 0x8130\n");
}

static void get_and_set_on_several_nodes(void **state)
{
    (void)state;
    stand_up("wv5800m:1-4");
    assert_string_equal(stand_command("node 1,3-4 set 6200 FFh\nnode all get 1800:5"),
                        "1 255\n2 0\n3 255\n4 255\n");
    assert_string_equal(stand_command("node 2 set 2001:0 -5\nnode 2 get 2001:0\nnode 2 get 1008:0"),
                        "-5\nWV5800M\n");
    assert_contains(stand_command("node 2 power off\nnode 2 get 1000:0"),
                    "test:2: node 2: the node is switched off");
}

static void expect_tells_what_it_saw(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv5800m");
    assert_command(
        "expect node 1 6004:0 == 16384\nexpect node 1 6004:0 != 0\nexpect node 1 6004:0 <= 4000h\n"
        "expect node 1 6004:0 >= 0x4000\nexpect node 1 6004:0 > -1\nexpect node 1 6030:1 < 99999\n"
        "expect node 1 1008:0 == WV5800M\nexpect node 1 state pre-operational\nexpect shaft main stopped",
        "");
    assert_string_equal(stand_command("expect node 1 6004:0 < 16384\nstatus"),
                        "test:1: expect failed at 1.000000 s: node 1 6004:0 is 16384, not < 16384");
}

static void repeat_nests(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command(
        "repeat 2\nrepeat 0\nstatus\nend\nrepeat 2\nnode 1 get 1001\nend\nwait 1s\nend\nnode 1 get 650E");
    assert_string_equal(stand_output(), "0\n0\n");
    stand_pass(2 * SECOND);
    assert_string_equal(stand_output(), "0\n0\n0\n0\n2\n");
}

static void waiting_ends_at_the_very_instant(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("shaft main move 1rev at 60rpm\nwait until shaft main stopped\nnode 1 fault position\n"
                   "wait until node 1 state operational\nnode 1 power cycle\n"
                   "wait until node 1 state pre-operational within 50ms\nnode 1 get 1001:0",
                   "");
    assert_after(999.999, "");
    assert_after(0.001, "081#05FF810000000000");
    assert_send("000#0101", "");
    assert_after(50, "701#00 081#05FF810000000000");
    assert_string_equal(stand_output(), "129\n");
}

static void waiting_gives_up(void **state)
{
    (void)state;
    stand_up("-m 'spin 10mm/s' sgh10");
    stand_command("wait until node 1 6020:1 >= 150 within 1s\nwait until node 1 state stopped within 2s");
    stand_pass(10 * SECOND);
    assert_string_equal(stand_output(),
                        "test:2: wait until gave up at 3.500000 s: node 1 is Pre-operational, not Stopped");
}

static void quit_ends_the_run(void **state)
{
    (void)state;
    stand_up("--set 1017:0=100 wv5800m");
    assert_command("wait 10ms\nquit 3\nstatus", "");
    assert_after(1000, "");
    int status = 0;
    assert_true(rig_has_quit(stand_rig(), &status));
    assert_int_equal(status, 3);
    assert_string_equal(stand_output(), "");
}

static void following_a_drive(void **state)
{
    (void)state;
    stand_up("sgh10");
    assert_command("shaft main follow 205 i16@2 speed 0.5mm/s", "");
    assert_send("205#0000C800 205#00 00000205#00000100", "");
    assert_after(1000, "");
    assert_reads(0x6020, 1, 1000);
    assert_send("205#00009CFF", "");
    assert_after(1000, "");
    assert_reads(0x6020, 1, 500);
    assert_command("shaft main follow 00000206 u32@0 position 0.1mm lag 1s", "");
    assert_send("00000206#04290000", "");
    assert_after(1000, "");
    assert_reads(0x6020, 1, 500 + 6321);
}

static void gears_offsets_and_names(void **state)
{
    (void)state;
    scratch_write("rig.conf", "buses = ({ name = \"a\"; }, { name = \"b\"; });\n"
                              "shafts = ({ name = \"drum\"; lead = \"500mm\"; motion = \"hold 250mm\"; });\n"
                              "nodes = ({ profile = \"wv5800m\"; shaft = \"drum\"; gear = 3; offset = "
                              "\"90deg\"; name = \"motor\"; },\n"
                              "         { profile = \"sgh10\"; shaft = \"drum\"; bus = \"b\"; });\n");
    stand_up("-c rig.conf");
    assert_string_equal(stand_command("node MOTOR get 6004\nnode b/1 get 6020:1"), "28672\n2500\n");
    assert_contains(stand_command("node 1 power off"), "such as motor or b/1");
}

static void status_for_people_and_programs(void **state)
{
    (void)state;
    stand_up("--autostart -m 'spin 60rpm' wv5800m:1 sgh10:2");
    stand_command("node 2 fault slip 2%\nstatus");
    assert_contains(stand_output(),
                    "1     wv5800m-12  Operational     16384  1.000 rev    58.6 rpm  green on  -\n"
                    "2     sgh10       Operational      1000   100.0 mm  100.0 mm/s  -         slip 2%\n");
    struct strbuf json = {0};
    status_json(stand_rig(), rig_now(stand_rig()), &json);
    assert_contains(
        json.data,
        "\"position\":1000,\"speed\":100,\"leds\":{},\"faults\":[{\"name\":\"slip\",\"argument\":\"2%\"}]");
    strbuf_free(&json);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(mistakes_have_a_place_and_a_remedy),
        stand_test(nothing_runs_before_all_is_checked),
        stand_test(the_limits),
        stand_test(spellings_that_mean_the_same),
        stand_test(numbers_as_plc_programmers_write_them),
        stand_test(units_as_plc_programmers_write_them),
        stand_test(save_and_load_are_words),
        stand_test(a_code_without_a_mark_is_decimal_with_a_warning),
        stand_test(get_and_set_on_several_nodes),
        stand_test(expect_tells_what_it_saw),
        stand_test(repeat_nests),
        stand_test(waiting_ends_at_the_very_instant),
        stand_test(waiting_gives_up),
        stand_test(quit_ends_the_run),
        stand_test(following_a_drive),
        stand_test(gears_offsets_and_names),
        stand_test(status_for_people_and_programs),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
