/* The blocks `setup` and `test`, their verdicts, and scripts that are cut short. */
#include <stdlib.h>

#include "base/alloc.h"
#include "report/console.h"
#include "rig/sends.h"
#include "script/script.h"
#include "script/words.h"
#include "stand.h"

static struct script *script;
static struct strbuf output;
static struct strbuf given;

static void on_print(void *context, const char *text)
{
    (void)context;
    strbuf_add(&output, text);
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    (void)context, (void)now;
    strbuf_addf(&output, "done%s%s\n", failure ? ": " : "", failure ? failure->text : "");
}

static void on_test_ends(void *context, const struct verdict *verdict)
{
    (void)context;
    struct test_result test = {.title = xstrdup(verdict->title)};
    test_result_set_verdict(&test, verdict);
    console_add_verdict(&test, 3, &output);
    test_result_clear(&test);
}

/* Returns what has come since the last call. */
static const char *news(void)
{
    strbuf_free(&given);
    given = output;
    output = (struct strbuf){0};
    return strbuf_text(&given);
}

static struct command_list *parse(const char *text)
{
    struct problem problem;
    struct command_list *list = command_list_parse(
        stand_rig(), &(struct command_source){.text = text, .file = "t", .first_line = 1}, &problem);
    if (!list)
        strbuf_add(&output, problem.text);
    return list;
}

static const char *start(struct command_list *list, bool json)
{
    script_free(script);
    script = NULL;
    struct script_sink sink = {.print = on_print, .done = on_done, .test_ends = on_test_ends, .json = json};
    if (list)
        script = script_start(stand_rig(), rig_now(stand_rig()), list, &sink);
    stand_pass(0);
    return news();
}

static const char *run(const char *text)
{
    return start(parse(text), false);
}

static const char *after_ms(nanos milliseconds)
{
    stand_pass(milliseconds * MILLISECOND);
    return news();
}

static int tear_down(void **state)
{
    script_free(script);
    script = NULL;
    strbuf_free(&output);
    strbuf_free(&given);
    return stand_down(state);
}

static void mistakes_have_a_place_and_a_remedy(void **state)
{
    (void)state;
    static const char *const mistakes[][2] = {
        {"\ntest a\nwait 1s", "t:2: this \"test\" has no \"end\""},
        {"setup\ntest b\nend", "t:2: a \"test\" cannot stand inside the \"setup\" of line 1"},
        {"repeat 2\nsetup\nend\nend", "t:2: a \"setup\" cannot stand inside the \"repeat\" of line 1"},
        {"setup\nend\nsetup\nend", "t:3: there is a \"setup\" in line 1 already"},
        {"\nsetup\nend", "t:2: this \"setup\" would never run"},
        {"test ''\nend", "the title is empty"},
        {"test two words\nend", "put the title in quotes"},
        {"test a for $f in 1\nend", "with no $"},
        {"test a for f-g in 1\nend", "cannot stand after \"for\""},
        {"test a for f in 1 except 1\nend", "makes no test"},
        {"test a for f in 1 except\nend", "what to leave out"},
        {"test a for f in jumpy except jum\nend", "did you mean \"jumpy\"?"},
        {"test a for f in faults of node 1 mute\nend", "only except can follow"},
        {"test a for f in 1s 2s x\nwait $f\nend", "as in 1.5s (where $f is \"x\")"},
        {"test a for f in x 1s\nwait $f\nend", "(where $f is \"x\")"},
        {"test a for c in status 'repeat 2'\n$c\nend", "t:2: a value cannot open or close a block"},
        {"test a\nrepeat\nexpect shaft main stopped\nend\nend", "t:2: this \"repeat\" would never end"},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        assert_contains(run(mistakes[i][0]), mistakes[i][1]);
}

static void the_limits(void **state)
{
    (void)state;
    stand_up("wv5800m");
    struct strbuf text = {0};
    for (int i = 0; i < TESTS_MAX; i++)
        strbuf_add(&text, i % 500 == 0 ? "test a for n in 1" : i % 500 == 499 ? " 1\nend\n" : " 1");
    struct command_list *list = parse(text.data);
    assert_int_equal(command_list_test_count(list), TESTS_MAX);
    command_list_free(list);
    strbuf_add(&text, "test b\nend");
    assert_string_equal(run(text.data), "t:401: too many tests: the limit is 100000");

    strbuf_clear(&text);
    strbuf_add(&text, "test a\n");
    for (int i = 0; i < 2 * NESTING_MAX; i++)
        strbuf_add(&text, i < NESTING_MAX ? "repeat 1\n" : "end\n");
    strbuf_add(&text, "end\n");
    assert_string_equal(run(text.data), "ok    a\ndone\n");

    strbuf_clear(&text);
    for (int i = 0; i < SENDS_MAX + 1; i++)
        strbuf_addf(&text, "send %03X#00 every 100us\n", 0x300 + i);
    assert_contains(run(text.data), "t:257: too many frames repeat: the limit is 256");
    assert_contains(run("send 300#00 every 99us"), "too short");

    strbuf_clear(&text);
    for (int i = 0; i < WORDS_MAX; i++)
        strbuf_add(&text, i ? " a" : "print");
    assert_contains(run(text.data), "a a\ndone\n");
    strbuf_add(&text, " a");
    assert_string_equal(run(text.data), "t:1: the line has too many words: the limit is 512");
    strbuf_free(&text);
}

static void each_test_runs_after_setup(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_string_equal(
        run("print first\ntest a\nprint in a\nend\nprint between\nsetup\nprint $n\nend\n"
            "test 'b$N$' for n in 1 'x y' 000#01 '' except 1\nprint $n$n $m\nend\nprint last"),
        "first\n$n\nin a\nok    a\nbetween\n$n\nx yx y $m\nok    bx y$\n$n\n000\nok    b000#01$\n"
        "$n\n$m\nok    b$\nlast\ndone\n");
    assert_string_equal(run("test a for c in '' 'print x'\n$c\nend"), "ok    a\nx\nok    a\ndone\n");
}

static void a_verdict_has_the_last_wait_of_the_body(void **state)
{
    (void)state;
    stand_up("wv5800m");
    run("setup\nwait until frame 205#01\nend\ntest a\nend\n"
        "test é\nwait until frame 205#02\nwait until frame 205#03 within 1.5s\nwait 1ms\nend\n"
        "test longer\nwait until frame 205#04\nend\n"
        "test d\nrepeat 3\nwait until frame 205 u8@0 == 5 within 0.5ms\nend\nend\ntest e\nend");
    stand_send("205#01");
    assert_string_equal(after_ms(7), "ok    a\n");
    stand_send("205#01 205#02");
    stand_pass(10240 * MICROSECOND);
    stand_send("205#03");
    assert_string_equal(after_ms(1), "ok    é    10.2 ms of 1.5 s\n");
    stand_send("205#01");
    stand_pass(SECOND);
    stand_send("205#04 205#01");
    assert_string_equal(after_ms(1), "ok    longer  1.000 s\n"
                                     "FAIL  d    t:16: frame 205 u8@0 is still 1 after 0.5 ms\n");
    stand_send("205#01");
    assert_string_equal(news(), "ok    e\ndone\n");
}

static void the_faults_of_a_node_have_default_arguments(void **state)
{
    (void)state;
    stand_up("wv58mr:1 wv58m:3");
    struct command_list *list = parse("test $f for f in faults of node 1,3 except bus-off jump\nend");
    assert_string_equal(command_list_test_title(list, 0), "error-passive");
    assert_string_equal(command_list_test_title(list, 3), "slip 2%");
    assert_string_equal(command_list_test_title(list, command_list_test_count(list) - 1), "emcy 0x5000");
    command_list_free(list);
}

static bool is_odd(const void *context, const char *title)
{
    (void)context;
    return *title % 2;
}

static void only_the_selected_tests_run(void **state)
{
    (void)state;
    stand_up("wv5800m");
    struct command_list *list = parse("test 0\nprint 0\nend\ntest $n for n in 1 2 3\nend\ntest 4\nend");
    command_list_select_tests(list, is_odd, NULL);
    assert_int_equal(command_list_test_origin(list, 1).line, 4);
    assert_string_equal(start(list, false), "ok    1\nok    3\ndone\n");
}

static void the_end_of_a_test_takes_back_only_what_it_did(void **state)
{
    (void)state;
    stand_up("wv5800m:1-3");
    run("node 1 fault emcy 0x5000\nnode 3 power off\nsend 701#R every 40ms\n"
        "test a\nnode 1 fault position\nnode 1 fault mute\nnode 2-3 power off\nsend 601#4000100000000000 "
        "every 1ms\n"
        "expect node 1 state off\nend\ntest b\nexpect not frame 081#* for 50ms\nend");
    assert_frames("081#0050010000000000 701#7F 081#05FF810000000000 081#0000010000000000");
    assert_after(50, "701#FF 702#00");
    assert_string_equal(news(), "ok    b\ndone\n");
}

static void added_load_ends_with_its_test(void **state)
{
    (void)state;
    stand_up("--wire wv5800m");
    run("test $n for n in 100% 0% '100% id 400'\nbus can0 load $n\nwait 5ms\nsend 305#01\n"
        "wait until frame 305#01 within 20ms\nend\nexpect not frame 400#* for 0s\nwait 5ms\nexpect not frame "
        "400#* for 20ms");
    stand_pass(SECOND);
    assert_contains(output.data, "FAIL  100%  t:5: no frame 305#01 has come after 20 ms\nok    0%");
    assert_contains(output.data, "ok    100% id 400");
    assert_contains(output.data, "done\n");
}

static void a_test_can_be_failed_from_outside(void **state)
{
    (void)state;
    stand_up("wv5800m");
    run("test a\nwait until frame 205#*\nend\ntest b\nwait until frame 205#*\nend\ntest c\nwait "
        "1s\nend\ntest d\nend");
    assert_true(script_fail_test(script, SECOND, "it died"));
    assert_string_equal(after_ms(2), "FAIL  a    t:2: it died\n");
    assert_int_equal(script_unbounded_wait_start(script), SECOND);
    script_give_up(script, rig_now(stand_rig()));
    assert_string_equal(news(), "FAIL  b    t:5: no frame 205#* has come after 2 ms\n");
    assert_true(script_unbounded_wait_start(script) == NEVER);
    script_time_is_up(script, rig_now(stand_rig()), "--for ended the run", "make the run longer");
    script_abandon(script, rig_now(stand_rig()), "over");
    assert_string_equal(news(), "FAIL  c    t:8: did not run to its end: over\n");
    assert_false(script_fail_test(script, SECOND, "it died"));
    assert_string_equal(run("test a\nquit\nend\ntest b\nend"),
                        "FAIL  a    t:2: did not run to its end: \"quit\" ended the run\ndone\n");
}

#define CHECK "expect node 1 state preop"

static void time_is_up_before_a_check(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"wait 5s\n  " CHECK,
         "done: t:2: --for ended the run at 1.000000 s, before \"" CHECK "\" was reached"},
        {"repeat 2\n" CHECK "\nwait 5s\nend", "done: t:2: "},
        {CHECK " for 5s", "for 5s\" was decided"},
        {"wait until node 1 state off", "done: t:1: wait until gave up"},
        {"wait 5s\ntest a\n" CHECK "\nend\nwait until shaft main stopped", "done: t:5: "},
        {"repeat 1\n" CHECK "\nwait 5s\nend", ""},
        {"wait 5s\nquit\n" CHECK, ""},
        {"wait 5s\nrepeat 0\n" CHECK "\nend", ""},
        {"wait 5s\nrepeat\n" CHECK "\nwait 1s\nend\n" CHECK, ""},
        {"repeat\nrepeat 2\nwait until node 1 state off\nend\nend", ""},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run(cases[i][0]);
        script_time_is_up(script, SECOND, "--for ended the run", "make the run longer");
        if (*cases[i][1])
            assert_contains(news(), cases[i][1]);
        else
            assert_string_equal(news(), "");
    }
}

static void a_dropped_check_is_logged(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\nwait until node 1 state off",
         "t:2: over, so \"wait until node 1 state off\" was dropped unmet\n"},
        {"wait 1s\n" CHECK, "t:2: over, so \"" CHECK "\" was never reached\n"},
        {"repeat\nwait 1s\n" CHECK "\nend", ""},
        {CHECK, ""},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run(cases[i][0]);
        stand_log();
        script_abandon(script, SECOND, "over");
        assert_string_equal(stand_log(), cases[i][1]);
    }
}

static void doubtful_lines_get_a_warning(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\nsend 305#01 every 1s\nsetup\nrig reset\nend\ntest a\nend",
         "t:2: warning: the \"rig reset\" in \"setup\" ends this before each test; move the line there\n"},
        {"send 305#01\nsetup\nrig reset\nshaft main limits off\nend\ntest a\nend", ""},
        {"shaft main limits off\ntest a\nrig reset\nend", ""},
        {"expect frame 205 u8@0 & 4 == 1",
         "t:1: warning: the value can never be 1, since a mask leaves its bits where they are; write != 0\n"},
        {"expect frame 205 u8@0 & 4 == 4 or frame 205 u8@0 & 4 > 1", ""},
        {"node 1 fault emcy 20480\nnode 1 fault sdo-abort 06090030\nnode 1 fault pdo-length 2", ""},
    };
    stand_up("wv5800m");
    stand_log();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct command_list *list = parse(cases[i][0]);
        assert_non_null(list);
        command_list_free(list);
        assert_string_equal(stand_log(), cases[i][1]);
    }
}

static void json_keeps_each_value_as_it_is(void **state)
{
    (void)state;
    stand_up("-m 'spin 30rpm' wv58mr");
    assert_string_equal(
        start(
            parse("node 1 force 1008:0 'a\"b\\c\td'\nnode 1 get 1008\nnode 1 set 6100:3 0xFFFFFFFFFFFFFFFF\n"
                  "node 1 get 6100:3\nsend 205#0000C07FFE\n"
                  "print 'node' node 1-2 1018:4 shaft main speed shaft main position frame 205 real32@0 "
                  "frame 205 i8@4 frame 206 u8@0"),
            true),
        "{\"node\":\"1\",\"object\":\"1008:0\",\"value\":\"a\\\"b\\\\c\\td\"}\n"
        "{\"node\":\"1\",\"object\":\"6100:3\",\"value\":18446744073709551615}\n"
        "{\"text\":\"node 1 2 30 rpm 0.5 rev nan -2 none\",\"values\":[1,2,30,0.5,\"nan\",-2,null]}\ndone\n");
}

static void a_reload_is_awaited(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_string_equal(run("rig reload"), "done: t:1: this rig cannot be reloaded\n");
    rig_set_host(stand_rig(), &(struct rig_host){.reload = free});
    assert_string_equal(run("rig reload\nprint good\nrig reload"), "");
    assert_string_equal(after_ms(5), "");
    rig_tell_reloaded(stand_rig(), NULL);
    assert_string_equal(after_ms(0), "good\n");
    rig_tell_reloaded(stand_rig(), &(struct problem){.text = "bad"});
    assert_string_equal(after_ms(0), "done: t:3: reload failed: bad\n");
}

static void a_test_that_fails_in_a_loop_leaves_the_loop(void **state)
{
    (void)state;
    stand_up("wv5800m");
    run("test a\nrepeat\nexpect node 1 state off\nwait 1s\nend\nend\nwait 5s\n" CHECK);
    script_time_is_up(script, SECOND, "--for ended the run", "make the run longer");
    assert_contains(news(), "done: t:8: --for ended the run");
}

static void only_what_a_loop_repeats_counts_toward_its_limit(void **state)
{
    (void)state;
    stand_up("wv5800m");
    struct strbuf text = {0};
    strbuf_add(&text, "test a\n");
    for (int i = 0; i < 200001; i++)
        strbuf_add(&text, "wait 0s\n");
    strbuf_add(&text, "end\n");
    assert_string_equal(run(text.data), "ok    a\ndone\n");
    strbuf_free(&text);
    assert_string_equal(run("repeat 200001\nend"), "done\n");
    assert_contains(run("repeat 200002\nend"), "has run 200000 commands while no time passed");
    assert_string_equal(run("test $n for n in a b\nrepeat 150000\nend\nend"), "ok    a\nok    b\ndone\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(mistakes_have_a_place_and_a_remedy, tear_down),
        cmocka_unit_test_teardown(the_limits, tear_down),
        cmocka_unit_test_teardown(each_test_runs_after_setup, tear_down),
        cmocka_unit_test_teardown(a_verdict_has_the_last_wait_of_the_body, tear_down),
        cmocka_unit_test_teardown(the_faults_of_a_node_have_default_arguments, tear_down),
        cmocka_unit_test_teardown(only_the_selected_tests_run, tear_down),
        cmocka_unit_test_teardown(the_end_of_a_test_takes_back_only_what_it_did, tear_down),
        cmocka_unit_test_teardown(added_load_ends_with_its_test, tear_down),
        cmocka_unit_test_teardown(a_test_can_be_failed_from_outside, tear_down),
        cmocka_unit_test_teardown(time_is_up_before_a_check, tear_down),
        cmocka_unit_test_teardown(a_dropped_check_is_logged, tear_down),
        cmocka_unit_test_teardown(doubtful_lines_get_a_warning, tear_down),
        cmocka_unit_test_teardown(json_keeps_each_value_as_it_is, tear_down),
        cmocka_unit_test_teardown(a_reload_is_awaited, tear_down),
        cmocka_unit_test_teardown(a_test_that_fails_in_a_loop_leaves_the_loop, tear_down),
        cmocka_unit_test_teardown(only_what_a_loop_repeats_counts_toward_its_limit, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
