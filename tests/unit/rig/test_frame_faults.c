/* `bus NAME fault`: what is heard of each frame, and what the taps are told. */
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/fault_event.h"
#include "rig/frame_faults.h"
#include "stand.h"

#define READ_TYPE "601#4000100000000000"
#define TYPE "581#4300100096010200"
#define READ_TIMER "601#4000620000000000"

static struct strbuf told;

static void on_fault(void *context, nanos time, const struct fault_event *event)
{
    (void)context, (void)time;
    strbuf_add(&told, told.length ? "; " : "");
    fault_event_describe(event, &told);
}

static const struct tap listener = {.fault = on_fault};

static void drops_frames_in_both_directions(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("bus can0 fault drop 601#2B0062*", "");
    assert_send("601#2B00620064000000", "");
    assert_send(READ_TIMER, "581#4B00620000000000");
    assert_command("bus can0 clear\nbus can0 fault drop 581#* 2 times", "");
    assert_send("601#2B00620064000000 " READ_TYPE, "");
    assert_send(READ_TIMER, "581#4B00620064000000");
}

static void delays_by_exactly_the_time(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("bus can0 fault delay 581#43* 30 ms once\nbus can0 fault delay 601#400062* 10ms for 5ms",
                   "");
    assert_send(READ_TYPE " " READ_TIMER, "");
    assert_after(9.999, "");
    assert_after(0.001, "581#4B00620000000000");
    assert_after(19.999, "");
    assert_after(0.001, TYPE);
    assert_send(READ_TYPE " " READ_TIMER, TYPE " 581#4B00620000000000");
}

static void repeats_and_swaps(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("bus can0 fault repeat 601#* once\nbus can0 fault repeat 581#* 3 times", "");
    assert_send(READ_TYPE, "4x" TYPE);
    assert_send(READ_TYPE, "2x" TYPE);
    assert_command("bus can0 fault swap 581#* once", "");
    assert_send(READ_TYPE, "");
    assert_send(READ_TIMER, "581#4B00620000000000 " TYPE);
    assert_send(READ_TYPE, TYPE);
    /* A frame that finds no partner is heard when the fault ends. */
    assert_command("bus can0 fault swap 601#* for 1s", "");
    assert_send(READ_TYPE, "");
    assert_after(1000, TYPE);
}

static void corrupts_cuts_and_pads(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("bus can0 fault corrupt 601#* 000072 once", "");
    assert_send(READ_TYPE, "581#4B00620000000000");
    assert_command(
        "bus can0 fault length 581#43* 5\nbus can0 fault corrupt 581#4300100096010200 00FF0000000000FF", "");
    assert_send(READ_TYPE, "581#43FF100096");
    assert_command("bus can0 clear corrupt\nbus can0 fault length 581#43* 0", "");
    assert_send(READ_TYPE, "581#");
    assert_command("bus can0 clear length 581#43* 0\nbus can0 fault length 601#* 8", "");
    assert_send("601#40001000", TYPE);
}

static void acts_after_the_wire(void **state)
{
    (void)state;
    stand_up("--wire --bitrate 1M wv5800m");
    assert_command("bus can0 fault drop 601#* once\nbus can0 fault delay 581#* 30ms", "");
    assert_send(READ_TYPE " " READ_TYPE, "");
    assert_after(30.3, "");
    assert_after(0.2, TYPE);
}

static void a_reset_ends_faults_and_drops_what_they_hold(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("bus can0 fault delay 581#43* 1s\nbus can0 fault swap 581#4B*\nbus can0 fault drop 701#*",
                   "");
    assert_send(READ_TYPE " " READ_TIMER, "");
    assert_string_equal(stand_command("rig reset"), "");
    assert_after(3000, "701#00");
    assert_null(frame_faults_get(rig_bus(stand_rig(), 0), 0));
}

static void a_test_ends_only_its_own_faults(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("bus can0 fault drop 181#*\ntest one\nbus can0 fault delay 581#* 1h\nsend " READ_TYPE
                  "\nwait 1s\nend");
    assert_after(999, "");
    assert_after(1, TYPE);
    assert_string_equal(frame_faults_get(rig_bus(stand_rig(), 0), 0)->argument, "181#*");
    assert_null(frame_faults_get(rig_bus(stand_rig(), 0), 1));
}

static void tells_the_taps(void **state)
{
    (void)state;
    stand_up("wv5800m");
    rig_add_tap(stand_rig(), &listener);
    stand_command(
        "bus can0 fault length can0/123#* 1 once\nbus can0 fault delay 123#* 5ms for 1ms\nsend 123#0102");
    stand_pass(SECOND);
    assert_string_equal(strbuf_text(&told),
                        "bus can0 fault length 123#* 1 begins; bus can0 fault delay 123#* 5ms begins; "
                        "can0 123#0102 becomes 123#01; can0 123#01 is delayed by 5ms; "
                        "bus can0 fault length 123#* 1 ends; bus can0 fault delay 123#* 5ms ends");
    strbuf_free(&told);
}

static void refuses_mistakes(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"bus can0 fault dorp 181#*", "did you mean \"drop\""},
        {"bus can0 fault drop", "a pattern"},
        {"bus can0 fault drop 181", "is not a frame"},
        {"bus can0 fault drop 181#* 30ms", "unexpected \"30ms\""},
        {"bus can0 fault drop 181#* 0 times", "1 to"},
        {"bus can0 fault drop 181#* once 2 times", "two counts"},
        {"bus can0 fault delay 181#* once", "needs an argument"},
        {"bus can0 fault delay 181#* 0ms", "changes nothing"},
        {"bus can0 fault corrupt 181#* 0FF", "is not a mask"},
        {"bus can0 fault corrupt 181#* 000000000000000001", "is not a mask"},
        {"bus can0 fault corrupt 181#* 0000", "changes no bit"},
        {"bus can0 fault length 181#* 9", "0 to 8"},
        {"bus can0 fault repeat 1#*\nbus can0 fault repeat 2#*\nbus can0 fault repeat 3#*\n"
         "bus can0 fault repeat 4#*\nbus can0 fault repeat 5#*",
         "the limit is 64, of which 4"},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(stand_command(cases[i][0]), cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(drops_frames_in_both_directions),
        stand_test(delays_by_exactly_the_time),
        stand_test(repeats_and_swaps),
        stand_test(corrupts_cuts_and_pads),
        stand_test(acts_after_the_wire),
        stand_test(a_reset_ends_faults_and_drops_what_they_hold),
        stand_test(a_test_ends_only_its_own_faults),
        stand_test(tells_the_taps),
        stand_test(refuses_mistakes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
