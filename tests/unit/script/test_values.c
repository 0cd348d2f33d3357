/* Each kind of value: how it prints, what a failure says of it, and when a wait or a shaft notices its
 * change. */
#include "base/alloc.h"
#include "base/strbuf.h"
#include "rig/signals.h"
#include "scratch.h"
#include "script/named_value.h"
#include "script/script.h"
#include "script/time_text.h"
#include "stand.h"

static void a_failure_says_what_each_kind_of_value_was(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"expect shaft main stopped", "shaft main has not stopped; it is at 0.5000 rev, with 30.0 rpm"},
        {"expect shaft main position > 60mm", "shaft main position is 50 mm, not > 60mm"},
        {"expect shaft main position == 1 rev +- 2 deg",
         "shaft main position is 0.5 rev, not == 1rev +- 2deg"},
        {"expect shaft main speed < 5mm/s", "shaft main speed is 50 mm/s, not < 5mm/s"},
        {"expect shaft main speed <> 30rpm", "shaft main speed is 30 rpm, not != 30rpm"},
        {"expect node 1 refusals > 0", "node 1 refusals is 0, not > 0"},
        {"expect node 1 unsaved >= 1", "node 1 unsaved is 0, not >= 1"},
        {"expect node 1-2 1018:4 <= 1", "node 2 1018:4 is 2, not <= 1"},
        {"expect not node 1-2 1018:4 > 0", "node 1 1018:4 is 1, but must not be > 0"},
        {"expect not node 1 1018:4 == 1", "node 1 1018:4 is 1, but must not be 1"},
        {"expect not node 1 1018:4 != 5 +- 2", "node 1 1018:4 is 1, but must be 5 +- 2"},
        {"expect node 1 1018:4 = node 2 1018:4",
         "node 1 1018:4 is 1, not == node 2 1018:4 (node 2 1018:4 is 2)"},
        {"expect not node 1-2 state preop", "node 1 is Pre-operational"},
        {"expect node 2 state initializing", "node 2 is Pre-operational, not Initialising"},
        {"send 205#0F\nsignal s = frame 205 u8@0 & 0x0E\nexpect s == 0", "s is 14, not == 0"},
        {"expect s & 7 == 0", "s & 0x06 is 6, not == 0"},
        {"expect frame 00000205 u8@0 == 0", "frame 00000205 u8@0 has no value: no frame 00000205 has come"},
        {"expect frame 205 u16@1 == 0",
         "frame 205 u16@1 has no value: frame 205 is too short, with 1 of 3 bytes"},
        {"send 206#01\nsend 207#R2\nexpect not frame 207#*", "frame 207#R2 has come"},
        {"shaft main stop\nexpect not shaft main stopped", "shaft main has stopped; it is at 0.5000 rev"},
        {"node 2 power off\nexpect node 1-2 state preop", "node 2 is Off, not Pre-operational"},
    };
    stand_up("-m 'spin 30rpm' wv5800m:1-2");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *output = stand_command(cases[i][0]);
        assert_contains(output, "expect failed at 1.000000 s: ");
        assert_string_equal(strstr(output, " s: ") + 4, cases[i][1]);
    }
    assert_contains(stand_command("expect node 2 1001:0 == 0"), "node 2 1001:0 cannot be read: ");
    assert_prints("print node 1-2 1001:0", "0 none\n");
    assert_contains(stand_command("node 2,1 get 1001:0"), "test:1: node 2: ");
}

static void fields_and_shafts_print_in_their_own_terms(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints(
        "send 205#000000000000F8BF\nprint frame 205 real64@0 frame 205 i16@6 frame 205 i16@6 & 0xFF00",
        "-1.5 -16392 48896\n");
    assert_prints("expect frame 205 real64@0 == -1 +- 0.5 and frame 205 real64@0 != -1 +- 0.49", "");
    assert_prints("send 0800#07\nsend 7FF#08\nprint frame 800 u8@0 frame 7FF u8@0 frame 000007FF u8@0",
                  "7 8 none\n");
    assert_prints("shaft main hold -4e-7rev\nprint shaft main position", "0 rev\n");
    assert_prints("shaft main hold -6e-7rev\nprint shaft main position", "-0.000001 rev\n");
    assert_prints("shaft main hold 100rev\nprint shaft main position 'a\tb'", "100 rev a\\x09b\n");
    assert_prints("node 1,1 get 6001:0", "16384\n");
    assert_prints("node 1 force 1008:0 f(x)\nexpect node 1 1008:0 == f(x) and (node 1 1008:0 != f)", "");
    assert_contains(stand_command("help"), "\nwait TIME | wait until CONDITION");
}

static void the_panel_reads_a_signal_only_while_it_has_a_value(void **state)
{
    (void)state;
    stand_up("-m 'spin 30rpm' wv5800m");
    assert_prints("signal run = frame 205 u8@0\nsignal v = shaft main speed", "");
    const struct signal_table *signals = rig_signals(stand_rig());
    struct strbuf text = {0};
    assert_false(named_value_format(stand_rig(), signals_find(signals, "run"), &text));
    stand_send("205#07");
    assert_true(named_value_format(stand_rig(), signals_find(signals, "RUN"), &text));
    assert_true(named_value_format(stand_rig(), signals_find(signals, "v"), &text));
    assert_string_equal(text.data, "730 rpm");
    strbuf_free(&text);
}

static void a_wait_ends_within_a_millisecond_of_its_cause(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        nanos milliseconds;
    } cases[] = {
        {"shaft main spin 60rpm\nwait until shaft other position < shaft main position", 2000},
        {"shaft main spin 60rpm\nwait until shaft main position > shaft other position", 2000},
        {"shaft main spin 60rpm accel 60rpm/s\nwait until shaft main speed > shaft other speed and "
         "shaft main speed >= 30rpm",
         500},
        {"shaft other spin 6rpm\nshaft main spin 60rpm accel 60rpm/s\n"
         "wait until shaft other speed < shaft main speed",
         100},
        {"shaft main spin -60rpm accel 60rpm/s\nwait until shaft main speed == -30rpm +- 6rpm", 400},
        {"shaft main spin 60rpm\nwait until node 1 6001:0 <= node 1 6004:0", 1000},
        {"shaft main spin 60rpm\nwait until not shaft main position < 1rev or shaft other position > 3rev",
         1000},
        {"shaft main spin 60rpm\nwait until shaft main position > 1rev and shaft main position > 2rev", 2000},
        {"node 1 force 6508:0 0\nwait until node 1 6508:0 == 2", 719000},
        {"send 205#00\nnode 1 fault position for 30ms\nwait until frame 205 u8@0 == node 1 6503:0", 30},
        {"node 1 fault position for 70ms\nwait until node 1 6503:0 == 0", 70},
    };
    scratch_write("rig.conf",
                  "shafts = ({ name = \"main\"; }, { name = \"other\"; motion = \"hold 2rev\"; });\n"
                  "nodes = ({ profile = \"cia406\"; id = 1; shaft = \"main\"; });\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char lines[256];
        snprintf(lines, sizeof lines, "%s\nprint met", cases[i].lines);
        stand_up("-c rig.conf");
        assert_prints(lines, "");
        stand_pass((cases[i].milliseconds - 1) * MILLISECOND);
        assert_string_equal(stand_output(), "");
        stand_pass(2 * MILLISECOND);
        assert_string_equal(stand_output(), "met\n");
    }
}

static void a_shaft_follows_each_kind_of_value(void **state)
{
    (void)state;
    scratch_write("rig.conf", "shafts = ({ name = \"main\"; }, { name = \"other\"; });\n"
                              "nodes = ({ profile = \"wv5800m\"; id = 1; shaft = \"other\"; });\n");
    stand_up("-c rig.conf");
    assert_prints(
        "shaft other spin 30rpm\nshaft main follow shaft other speed speed 2rpm\nprint shaft main speed",
        "60 rpm\n");
    assert_prints("shaft main follow shaft other position position 3rev", "");
    stand_pass(SECOND);
    assert_prints("print shaft main position", "1.5 rev\n");

    assert_prints("node 1 set 2003:0 7\nshaft main follow node 1 2003:0 speed 1rpm\nprint shaft main speed",
                  "7 rpm\n");
    assert_prints("node 1 power off", "");
    assert_prints("print shaft main speed", "0 rpm\n");

    /* 2.5, then no number, then 1e30. */
    assert_prints("shaft main follow 205 real32@0 speed 1rpm timeout 10ms", "");
    stand_send("205#00002040");
    stand_pass(9 * MILLISECOND);
    stand_send("205#0000C07F 205#CAF24971");
    assert_prints("print shaft main speed", "2.5 rpm\n");
    stand_pass(MILLISECOND);
    assert_prints("print shaft main speed", "0 rpm\n");

    assert_prints("shaft main follow 181 u32@0 position 1deg\nnode 1 power on\nshaft other hold 0.25rev", "");
    stand_pass(SECOND);
    stand_send("000#0101 181#R");
    assert_prints("expect shaft main position == 4096deg", "");
}

static void many_demands_in_one_instant_all_count(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("shaft main follow 205 u8@0 speed 1rpm", "");
    stand_send("205#01 205#02 205#03 205#04 205#05 205#06 205#07");
    assert_prints("print shaft main speed", "7 rpm\n");
}

static void count_lines(void *context, const char *text)
{
    assert_int_equal(text[strlen(text) - 1], '\n');
    ++*(size_t *)context;
}

static void a_paced_script_gives_way_after_256_units_of_work(void **state)
{
    (void)state;
    /* A command is one unit, and one more for each node that it concerns. */
    static const struct {
        const char *line;
        size_t at_once;
        nanos units;
    } cases[] = {{"help\n", 257, 257}, {"node 1 get 1000\n", 129, 258}, {"status\n", 65, 260}};
    stand_up("wv5800m:1-3");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct strbuf text = {0};
        for (int line = 0; line < 600; line++)
            strbuf_add(&text, cases[i].line);
        struct problem problem;
        size_t lines = 0;
        struct script *script = script_start(
            stand_rig(), 0,
            command_list_parse(stand_rig(), &(struct command_source){.text = text.data}, &problem),
            &(struct script_sink){.print = count_lines, .context = &lines, .json = true, .is_paced = true});
        stand_pass(cases[i].units * 20 * MICROSECOND - 1);
        assert_int_equal(lines, cases[i].at_once);
        stand_pass(1);
        assert_int_equal(lines, 2 * cases[i].at_once);
        stand_pass(SECOND);
        assert_int_equal(lines, 600);
        script_restart(script, rig_now(stand_rig()));
        assert_int_equal(lines, 600 + cases[i].at_once);
        script_free(script);
        strbuf_free(&text);
    }
}

static void a_title_takes_a_column_for_each_character_and_at_most_60(void **state)
{
    (void)state;
    char title[80];
    snprintf(title, sizeof title, "%061d", 0);
    assert_int_equal(verdict_title_width("größer €"), 8);
    assert_int_equal(verdict_title_width(title + 2), 59);
    assert_int_equal(verdict_title_width(title), 60);
    assert_string_equal(time_text_measured(SECOND - 100 * MICROSECOND, SECOND).text, "999.9 ms of 1 s");
}

static void a_frame_on_the_right_side_ends_a_wait_too(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("wait until node 1 1018:4 == frame 205 u8@0\nprint met", "");
    stand_send("205#01");
    assert_string_equal(stand_output(), "met\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_failure_says_what_each_kind_of_value_was),
        stand_test(fields_and_shafts_print_in_their_own_terms),
        stand_test(the_panel_reads_a_signal_only_while_it_has_a_value),
        stand_test(a_wait_ends_within_a_millisecond_of_its_cause),
        stand_test(a_shaft_follows_each_kind_of_value),
        stand_test(many_demands_in_one_instant_all_count),
        stand_test(a_paced_script_gives_way_after_256_units_of_work),
        stand_test(a_title_takes_a_column_for_each_character_and_at_most_60),
        stand_test(a_frame_on_the_right_side_ends_a_wait_too),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
