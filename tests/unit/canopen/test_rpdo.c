/* Receive PDOs. */
#include "custom.h"

#define LISTENING QUIET "--set 1801:1=0x80000281 --set 1400:1=0x201 "
#define CLEARED "081#0000000000000000"
#define OVERDUE "081#5082110000000000"

static void only_a_valid_rpdo_in_operational_is_taken(void **state)
{
    (void)state;
    stand_up(LISTENING "cia406");
    assert_ignores("201#05000000", "RPDO1 is taken only in Operational");
    assert_send("000#0101 201#0700000009", "");
    assert_reads(0x6003, 0, 7);
    assert_writes(0x1400, 1, 0x80000201);
    assert_send("201#08000000", "");
    assert_reads(0x6003, 0, 7);
}

static void a_synchronous_rpdo_acts_once_at_the_next_sync(void **state)
{
    (void)state;
    stand_up(LISTENING "--autostart --set 1400:2=240 cia406");
    stand_send("201#05000000 201#06000000");
    assert_reads(0x6003, 0, 0);
    stand_send("080#");
    assert_reads(0x6003, 0, 6);
    assert_writes(0x6003, 0, 1);
    stand_send("080#");
    assert_reads(0x6003, 0, 1);
    stand_send("201#07000000 000#8001 000#0101 080#");
    assert_reads(0x6003, 0, 1);
}

static void the_event_timer_watches_from_the_first_frame(void **state)
{
    (void)state;
    stand_up(LISTENING "--autostart --set 1400:5=100 cia406");
    assert_after(1000, "");
    assert_send("201#05000000", "");
    assert_after(99.999, "");
    assert_after(0.001, OVERDUE);
    assert_after(1000, "");
    assert_send("201#05000000", CLEARED);
    assert_send("000#8001 000#0101", "");
    assert_after(1000, "");
    assert_send("201#05000000", "");
    assert_after(100, OVERDUE);
    assert_writes(0x1400, 5, 0);
    assert_frames(CLEARED);
}

static void a_short_frame_is_an_error_until_a_reset(void **state)
{
    (void)state;
    stand_up(LISTENING "--autostart --set 1400:5=100 cia406");
    assert_send("201#05000000 201#060000", "081#1082110000000000");
    assert_logged("RPDO1 of 3 bytes is ignored: 4 are mapped");
    assert_reads(0x6003, 0, 5);
    assert_after(100, OVERDUE);
    stand_restart("000#8201");
    assert_send("201#060000", "081#1082110000000000");
    assert_reads(0x1003, 0, 1);
}

static void a_frame_with_several_refused_values_counts_once(void **state)
{
    (void)state;
    stand_custom(
        LISTENING
        "--autostart --set 1600:1=0x60310210 --set 1600:2=0x60310310 --set 1600:3=0x60310410 --set 1600:0=3 ",
        "objects = ({ index = 0x6031; entries = ({ sub = \"2..4\"; mappable = true; }); });");
    assert_ignores("201#000000000700", "RPDO1: 6031h:3 takes 1 to 65535");
    assert_reads(0x6031, 4, 7);
    assert_int_equal(node_refusal_count(stand_node()), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(only_a_valid_rpdo_in_operational_is_taken),
        stand_test(a_synchronous_rpdo_acts_once_at_the_next_sync),
        stand_test(the_event_timer_watches_from_the_first_frame),
        stand_test(a_short_frame_is_an_error_until_a_reset),
        stand_test(a_frame_with_several_refused_values_counts_once),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
