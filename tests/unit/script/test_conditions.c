/* Values, signals and conditions, and the waits that judge them. */
#include <stdio.h>

#include "base/alloc.h"
#include "base/random.h"
#include "rig/last_frames.h"
#include "rig/rig_shaft.h"
#include "rig/signals.h"
#include "stand.h"

static bool holds(const char *condition)
{
    char line[512];
    snprintf(line, sizeof line, "expect %s", condition);
    const char *output = stand_command(line);
    if (*output && !strstr(output, "expect failed"))
        fail_msg("%s: %s", condition, output);
    return !*output;
}

static void mistakes_have_a_place_and_a_remedy(void **state)
{
    (void)state;
    static const char *const mistakes[][2] = {
        {"signal run = frame 205 u8@0\nexpect rnu == 1",
         "test:2: unknown value \"rnu\"; did you mean \"run\"?"},
        {"expect node 1 6004:0 == rnu", "did you mean \"run\"?"},
        {"expect late == 1\nsignal late = frame 205 u8@0", "test:1: unknown value \"late\""},
        {"expect late == 1", "unknown value \"late\""},
        {"expect run", "missing after \"run\": <, ==,"},
        {"expect node 1 refusal == 0", "did you mean \"refusals\"?"},
        {"expect shaft main postion > 1m", "did you mean \"position\"?"},
        {"expect shaft main position > 2", "has no unit"},
        {"expect shaft main speed > 2m", "is a distance, not a speed"},
        {"expect shaft main position & 1 == 0", "only a whole number has bits"},
        {"expect shaft main position == run", "different kinds"},
        {"expect run < 1 +- 1", "== or !="},
        {"expect run == 1 +- -1", "without the minus"},
        {"expect run == node 1-2 1001:0", "several nodes"},
        {"expect (run == 1", "missing after \"1\": )"},
        {"expect run == 1 and", "a condition"},
        {"expect run == 1 adn run == 0", "did you mean \"and\"?"},
        {"expect run == 1 within 1s", "only for, and or or"},
        {"expect frame 800#00", "up to 7FF"},
        {"expect frame 205#0", "two hexadecimal digits"},
        {"expect frame 205#*00", "a last *"},
        {"expect frame 205#000000000000000000", "at most 8 bytes"},
        {"expect frame plc/205 u8@0 == 1", "there is no bus \"plc\""},
        {"expect frame 205 u8@8 == 1", "byte 0 to 7"},
        {"print frame 205#00", "not a value"},
        {"signal not = run", "a word of the language"},
        {"signal ffh = run", "hexadecimal number"},
        {"signal 1x = run", "cannot be a signal's name"},
        {"signal x = node 1 state", "a state is not a value"},
    };
    stand_up("wv5800m:1-2");
    assert_prints("signal run = frame 205 u8@0", "");
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        assert_contains(stand_command(mistakes[i][0]), mistakes[i][1]);
}

static const char *repeated(const char *start, const char *part, int count, const char *end)
{
    static char text[1 << 16];
    int length = snprintf(text, sizeof text, "%s", start);
    for (int i = 0; i < count; i++)
        length += snprintf(text + length, sizeof text - (size_t)length, "%s", part);
    snprintf(text + length, sizeof text - (size_t)length, "%s", end);
    return text;
}

static void the_limits(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints(repeated("expect ", "not ", 16, "shaft main stopped"), "");
    assert_contains(stand_command(repeated("expect ", "not ", 17, "shaft main stopped")), "the limit is 16");
    assert_contains(stand_command(repeated("expect ", "(", 3000, "")), "the limit is 16");
    assert_prints(repeated("expect ", "shaft main stopped and ", 31, "shaft main stopped"), "");
    assert_contains(stand_command(repeated("expect ", "shaft main stopped or ", 32, "shaft main stopped")),
                    "the limit is 32");
    struct strbuf text = {0};
    for (int i = 0; i < SIGNALS_MAX; i++)
        strbuf_addf(&text, "signal s%d = frame 205 u8@0\n", i);
    assert_prints(text.data, "");
    strbuf_free(&text);
    assert_prints("signal s7 = frame 206 u8@0", "");
    assert_contains(stand_command("signal more = s7"), "too many signals: the limit is 1024");
}

static void fields_of_the_latest_frame(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_false(holds("frame 205 u8@0 == 0") || holds("frame 205 u8@0 != 0"));
    assert_contains(stand_output(), "frame 205 u8@0 has no value: no frame 205 has come");
    assert_true(holds("not frame 205 u8@0 == 0"));
    stand_send("205#FF 205#8600FEFF0000C03F 00000205#01 205#R 206#FFFFFFFFFFFFFFFF");
    assert_prints(
        "print frame 205 u8@0 frame 205 i8@0 frame 205 i16@2 frame 205 real32@4 frame 00000205 u8@0",
        "134 -122 -2 1.5 1\n");
    assert_prints("print frame can0/205 i16@2 & 0xFF00 frame 206 u64@0 frame 207 u8@0 frame 701 u8@0",
                  "65280 18446744073709551615 none 0\n");
    assert_true(holds("frame 205 u8@0 & 0x06 == 6 and frame 205 u8@0&6&2==2"));
    assert_true(holds("frame 205 i16@2 == 0xFFFE and frame 205 i16@2 < frame 206 u64@0"));
    assert_true(holds("frame 206 u64@0 > 18446744073709551614 and frame 205 real32@4 == 1.4 +- 0.11"));
    stand_send("205#01");
    assert_false(holds("frame 205 i16@2 != 0"));
    assert_contains(stand_output(), "frame 205 is too short, with 1 of 4 bytes");
}

static void what_is_no_number_equals_nothing(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_send("205#0000C07F000080FF");
    assert_false(holds("frame 205 real32@0 == 0 +- 1e30") ||
                 holds("frame 205 real32@0 == frame 205 real32@0"));
    assert_true(holds("frame 205 real32@4 < -1e38"));
}

static void the_quietest_long_id_is_forgotten(void **state)
{
    (void)state;
    stand_up("wv5800m");
    for (unsigned i = 0; i <= LAST_FRAMES_EXTENDED_MAX; i++) {
        char frame[32];
        snprintf(frame, sizeof frame, "%08X#%02X", 0x10000 + i * 7919 % 2000, i & 0xFF);
        stand_send(frame);
    }
    assert_prints("print frame 10000 u8@0 frame 1077F u8@0", "none 1\n");
}

static void comparisons_and_their_binding(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv5800m:1-2");
    assert_prints("signal p = node 1 6004:0\nsignal low = p & 0xFF", "");
    assert_true(holds("p == 16389 +- 5") && holds("p==16379+-5") && holds("p != 16390 ±5"));
    assert_false(holds("p == 16390 +- 5") || holds("p == 16378 +- 5"));
    assert_true(holds("p = node 2 6004:0") && holds("node all 6004:0 >= p") && holds("low <> 1"));
    assert_true(holds("p == 0 and p == 1 or p > 1"));
    assert_false(holds("p == 0 and (p == 1 or p > 1)"));
    assert_false(holds("not p == 0 and p == 0"));
    assert_true(holds("not (p == 0 and p == 0)") && holds("not p > 0 or p > 0"));
    assert_true(holds("(node 1 1008:0 == WV5800M) and (node 1 state preop)"));
    assert_true(holds("shaft main position == 100 mm and shaft main position > 359.99deg"));
    assert_true(holds("shaft main position == 0.11m +- 1cm and shaft main speed == 0rpm"));
    assert_false(holds("shaft main position > 0.1m") || holds("shaft main position < 360deg"));
}

static void a_failure_names_its_causes(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv5800m");
    stand_send("205#03");
    stand_command("signal run = frame 205 u8@0 & 1\n"
                  "expect run == 1 and (shaft main position > 2.5m or node 1 6004:0 < run)");
    assert_string_equal(stand_output(),
                        "test:2: expect failed at 1.000000 s: shaft main position is 100 mm, not > "
                        "2.5m, and node 1 6004:0 is 16384, not < run (run is 1)");
    stand_command("expect run == 1 for 1s");
    stand_pass(250 * MILLISECOND);
    stand_send("205#00 205#01");
    assert_string_equal(stand_output(),
                        "test:1: expect failed at 1.250000 s: run is 0, not == 1, after 250.0 ms of 1 s");
}

static void patterns(void **state)
{
    (void)state;
    static const struct {
        const char *pattern;
        const char *frame;
        bool matches;
    } cases[] = {
        {"000#81..", "000#8105", true},  {"000#81..", "000#810500", false},
        {"000#81..", "000#8205", false}, {"321#2b0062*", "321#2B00620A", true},
        {"321#2B0*", "321#2B0F", true},  {"321#2B0*", "321#2B", false},
        {"321#.B", "321#2B", true},      {"080#", "080#", true},
        {"080#", "080#01", false},       {"72.#*", "72A#05", true},
        {"72.#*", "73A#05", false},      {"721#R", "721#R1", true},
        {"721#R", "721#", false},        {"721#", "721#R", false},
        {"321#*", "00000321#01", false}, {"00000321#*", "00000321#01", true},
        {"...#*", "00000321#01", false}, {"can0/321#01", "321#01", true},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[96];
        snprintf(text, sizeof text, "wait until frame %s # a comment\nprint seen", cases[i].pattern);
        assert_prints(text, "");
        stand_send(cases[i].frame);
        if (!*stand_output() == cases[i].matches)
            fail_msg("%s against %s", cases[i].pattern, cases[i].frame);
    }
}

static void frames_of_one_instant_keep_their_order(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("wait until frame 601#40*\nprint asked\nwait until frame 581#43*\nprint answered\n"
                  "wait until frame 601#40*\nprint again");
    stand_send("601#4000100000000000");
    assert_string_equal(stand_output(), "asked\nanswered\n");
    assert_prints("node 1 fault position\nwait until frame 081#05FF* within 0s\nexpect not frame 081#*", "");

    /* A host may hand in several frames before the script has a turn. */
    stand_command("signal run = frame 205 u8@0\nwait until run == 1\nprint run\nwait until run == 0\n"
                  "print run\nwait until run == 2\nprint run\nwait until run == 0\nprint too-many");
    for (const char *values = "\0\1\0\2\3", *at = values; at < values + 5; at++)
        bus_receive(rig_bus(stand_rig(), 0), 0, &(struct frame){0x205, 1, {(uint8_t)*at}}, NULL);
    stand_pass(0);
    assert_string_equal(stand_output(), "1\n0\n2\n");
    assert_prints("send 305#01\nsend 305#00\nexpect frame 305 u8@0 == 0 for 0s\nprint frame 305 u8@0", "0\n");
}

static void a_frame_at_the_limit_is_in_time(void **state)
{
    (void)state;
    for (nanos late = 0; late <= 1; late++) {
        stand_up("wv5800m");
        stand_command("wait until frame 205#01 within 50ms\nprint met");
        rig_run_commands(stand_rig(), SECOND + 50 * MILLISECOND + late);
        stand_send("205#01");
        assert_contains(stand_output(), late ? "gave up at 1.050000 s: no frame 205#01 has come" : "met");
    }
}

static void a_state_that_lasts_no_time_is_seen(void **state)
{
    (void)state;
    stand_up("--autostart wv5800m");
    stand_command("node 1 power cycle\nexpect not node 1 state pre-operational for 1s");
    stand_pass(SECOND);
    assert_contains(stand_output(), "at 1.050000 s: node 1 is Pre-operational, after 50.0 ms");
}

static void refusals_and_unsaved_entries(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints("print node 1 refusals node 1 unsaved", "0 0\n");
    assert_writes(0x1017, 0, 100);
    assert_refuses(0x1017, 0, 5, 0x06090030);
    stand_send("601#40");
    stand_command("print node 1 refusals node 1 unsaved\nwait until node 1 unsaved == 0\nprint saved");
    assert_string_equal(stand_output(), "2 1\n");
    assert_writes(0x1010, 1, SAVE);
    assert_string_equal(stand_output(), "2 1\nsaved\n");
}

static void waiting_costs_nothing(void **state)
{
    (void)state;
    static const char *const scripts[] = {
        "wait until frame 205 u8@0 == 1 or frame 000#01..",
        "wait until node 1 6004:0 > 5",
        "wait until node 1 unsaved > 0 or node 1 refusals > 0",
        "shaft main spin 60rpm\nwait until node 1 6003:0 == 5",
        "shaft main spin -60rpm\nwait until shaft main position > 1m or shaft main speed > 0rpm",
        "shaft main spin 60rpm\nwait until frame 205 u8@0 == 1 and node 1 6004:0 == 5",
    };
    for (size_t i = 0; i < COUNT_OF(scripts); i++) {
        stand_up("wv5800m");
        assert_prints(scripts[i], "");
        stand_pass(2 * SECOND);
        if (rig_deadline(stand_rig()) != NEVER)
            fail_msg("it polls: %s", scripts[i]);
    }
}

static void a_plain_scenario_looks_at_an_object_each_millisecond(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("wait until node 1 6003:0 == 5\nnode 1 fault position", "");
    stand_pass(2300 * MICROSECOND);
    assert_writes(0x6003, 0, 5);
    assert_after(0.699, "");
    assert_after(0.001, "081#05FF810000000000");
}

static void a_steady_shaft_is_met_at_the_instant(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("shaft main spin 6000rpm\nwait until shaft main position == 1234.5rev\nshaft main stop\n"
                  "print shaft main position");
    stand_pass(60 * SECOND);
    assert_string_equal(stand_output(), "1234.5 rev\n");
}

/* The wait must end between the last millisecond at which the shaft is short of the mark, and the next one.
 */
static void no_crossing_is_slept_through(void **state)
{
    (void)state;
    static const char *const motions[] = {"sine 3rev period 1.7s", "spin 100rpm accel 50rpm/s",
                                          "sweep -1rev 3rev at 200rpm accel 900rpm/s",
                                          "move 3rev at 90rpm accel 100rpm/s"};
    uint64_t seed = 13;
    for (size_t round = 0; round < 40; round++) {
        bool of_speed = round & 4;
        double mark = (of_speed ? 1.4 : 2.9) * random_fraction(random_next(&seed));
        char text[160];
        snprintf(text, sizeof text, "shaft main %s\nwait until shaft main %s > %.12frev%s\nprint met",
                 motions[round % 4], of_speed ? "speed" : "position", mark, of_speed ? "/s" : "");
        stand_up("wv5800m");
        stand_command(text);
        struct shaft *shaft = rig_shaft_kinematics(rig_shaft(stand_rig(), 0));
        for (nanos end = 20 * SECOND;
             real_to_double((of_speed ? shaft_speed : shaft_position)(shaft, rig_now(stand_rig()))) <= mark;
             stand_pass(MILLISECOND))
            assert_true(!*stand_output() && rig_now(stand_rig()) < end);
        stand_pass(MILLISECOND);
        assert_string_equal(stand_output(), "met\n");
    }
}

/* Wakes as a live host does: at each deadline before `from`, and then not until `until`. */
static void hold_up(nanos from, nanos until)
{
    rig_run(stand_rig(), SECOND + from * MILLISECOND);
    rig_run_live(stand_rig(), SECOND + until * MILLISECOND);
}

static void a_slow_host_is_not_a_slow_master(void **state)
{
    (void)state;
    static const char reaction[] =
        "wait 100ms\nnode 1 fault position\nwait until frame 205#00 within 50ms\nprint met";
    /* The host stops before the fault, or just after it. */
    for (nanos from = 90; from <= 110; from += 20) {
        stand_up("wv5800m");
        stand_command(reaction);
        hold_up(from, 400);
        stand_pass(45 * MILLISECOND);
        stand_send("205#00");
        assert_string_equal(stand_output(), "met\n");
    }
    stand_up("wv5800m");
    stand_command(reaction);
    hold_up(90, 400);
    stand_pass(50 * MILLISECOND);
    assert_string_equal(stand_output(), "test:3: wait until gave up at 1.450000 s: no frame 205#00 has come; "
                                        "encsimd itself was held up, and ran 300 ms late");
}

static void an_expect_after_a_pause_is_owed_the_hold_up(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("wait 100ms\nnode 1 fault position\nwait 50ms\nexpect frame 205 u8@0 == 0\nprint met");
    hold_up(90, 400);
    stand_pass(45 * MILLISECOND);
    stand_send("205#00");
    assert_string_equal(stand_output(), "met\n");

    stand_up("wv5800m");
    stand_command("shaft main spin 60rpm\nwait 100ms\nexpect shaft main position > 0.2rev");
    hold_up(90, 400);
    assert_contains(stand_output(), "expect failed at 1.100000 s");
}

static void a_host_that_is_always_late_still_gives_up(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("wait until frame 205#00 within 50ms");
    for (int turn = 0; turn < 20 && !*stand_output(); turn++)
        rig_run_live(stand_rig(), rig_deadline(stand_rig()) + 5 * MILLISECOND);
    assert_contains(stand_output(), "gave up");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(mistakes_have_a_place_and_a_remedy),
        stand_test(the_limits),
        stand_test(fields_of_the_latest_frame),
        stand_test(what_is_no_number_equals_nothing),
        stand_test(the_quietest_long_id_is_forgotten),
        stand_test(comparisons_and_their_binding),
        stand_test(a_failure_names_its_causes),
        stand_test(patterns),
        stand_test(frames_of_one_instant_keep_their_order),
        stand_test(a_frame_at_the_limit_is_in_time),
        stand_test(a_state_that_lasts_no_time_is_seen),
        stand_test(refusals_and_unsaved_entries),
        stand_test(waiting_costs_nothing),
        stand_test(a_plain_scenario_looks_at_an_object_each_millisecond),
        stand_test(a_steady_shaft_is_met_at_the_instant),
        stand_test(no_crossing_is_slept_through),
        stand_test(a_slow_host_is_not_a_slow_master),
        stand_test(an_expect_after_a_pause_is_owed_the_hold_up),
        stand_test(a_host_that_is_always_late_still_gives_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
