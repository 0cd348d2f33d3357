/* The modes but homing. The last tests wait for what ros2_canopen's driver waits for. */
#include "drive_stand.h"

// clang-format off
#define AT(count) "node 1 6064:0 == " #count
#define REACHED "node 1 6041:0 & 0x400 != 0"
#define SYNC "send 080#\n"
#define START_NMT "send 000#0101\n"

/* Up in 100 ms, down in 50 ms, and 9,250 counts at the profile's speed between them. */
static void a_move_has_its_own_ramp_each_way(void **state)
{
    (void)state;
    run(SET("6084:0", 200000) SET("6067:0", 0) ENABLE(1) EXPECT(BITS(0x400))
        SET("607A:0", 10000) CONTROL(0x1F) EXPECT(BITS(0x1000)) CONTROL(0x0F) EXPECT(BITS(0))
        "wait 100ms\n" EXPECT(AT(500) " and node 1 606C:0 == 10000 and node 1 6062:0 == 500")
        AFTER(974.5, REACHED) EXPECT(AT(10000) " and shaft main position == 1rev"));
    /* Too short for that speed: 100 ms up and 50 ms down. */
    run(SET("6084:0", 200000) SET("6081:0", 99999) ENABLE(1) MOVE(-750, 0x1F)
        AFTER(149.5, "shaft main stopped") EXPECT(AT(-750)));
}

static void reached_means_within_the_window_for_its_time(void **state)
{
    (void)state;
    run(SET("6067:0", 1000) SET("6068:0", 20) ENABLE(1) MOVE(10000, 0x1F) AFTER(969.5, REACHED));
    run(SET("6067:0", 0xFFFFFFFF) ENABLE(1) MOVE(10000, 0x1F) AFTER(1099.5, REACHED));
}

static void one_set_point_is_buffered(void **state)
{
    (void)state;
    run(ENABLE(1) MOVE(10000, 0x1F) MOVE(-5000, 0x5F) EXPECT(BITS(0x1000)) MOVE(77, 0x1F)
        AFTER(1099.5, BITS(0)) EXPECT(AT(10000))
        "wait until " REACHED " within 1s\nwait 1s\n" EXPECT(AT(5000) " and node 1 refusals == 1"));
}

static void a_set_point_can_take_over_at_once(void **state)
{
    (void)state;
    run(ENABLE(1) MOVE(10000, 0x1F) "wait 200ms\n" MOVE(0, 0x3F) EXPECT(BITS(0))
        "expect node 1 6064:0 <= 2000 for 1s\n" EXPECT(AT(0) " and " REACHED));
}

static void halt_interrupts_a_move(void **state)
{
    (void)state;
    run(ENABLE(1) MOVE(10000, 0x1F) "wait 200ms\n" CONTROL(0x10F) AFTER(99.5, REACHED) EXPECT(AT(2000))
        CONTROL(0x0F) EXPECT(BITS(0)) "wait 1s\n" EXPECT(AT(10000)));
}

static void software_limits_hold_in_every_mode(void **state)
{
    (void)state;
#define LIMITS SET("607D:1", -1000) SET("607D:2", 3000)
#define LIMITED "node 1 6041:0 & 0x800 != 0"
    run(LIMITS ENABLE(1) MOVE(9000, 0x1F) "wait 1s\n" EXPECT(AT(3000) " and " LIMITED)
        MOVE(0, 0x1F) EXPECT("not " LIMITED));
    run(LIMITS ENABLE(3) SET("60FF:0", -5000) "wait 1s\n" EXPECT(AT(-1000) " and " LIMITED)
        SET("60FF:0", 5000) EXPECT("not " LIMITED) "wait 1s\n" EXPECT(AT(3000)));
    run(LIMITS START_NMT ENABLE(8) SET("607A:0", 4000) SYNC "wait 1s\n" EXPECT(AT(3000) " and " LIMITED));
}

static void a_limit_switch_stops_only_the_way_towards_it(void **state)
{
    (void)state;
#define SWITCH "node 1 input positive = shaft main position >= 1rev\n"
    run(SWITCH SPIN(10000) "wait 2s\n"
        EXPECT("node 1 6064:0 == 10050 +- 1 and node 1 60FD:0 == 2 and node 1 drive enabled and " LIMITED)
        SET("60FF:0", -10000) "wait 1s\n" EXPECT(BITS(0x400) " and node 1 60FD:0 == 0"));
    run(SWITCH ENABLE(1) MOVE(20000, 0x1F) "wait 2s\n" EXPECT("node 1 6064:0 == 10050 +- 1 and " BITS(0x800))
        MOVE(0, 0x1F) "wait 2s\n" EXPECT(AT(0) " and " BITS(0x400)));
}

static void polarity_turns_the_position_and_the_speed_apart(void **state)
{
    (void)state;
    run(SET("607E:0", 0x80) ENABLE(1) MOVE(5000, 0x1F) "wait 1s\n" EXPECT(AT(5000) " and shaft main position == -0.5rev"));
    run(SET("607E:0", 0x40) SPIN(10000) "wait 1ms\n" EXPECT("shaft main speed == -60rpm and node 1 6064:0 < 0"));
}

static void profile_velocity_reports_its_window_and_its_threshold(void **state)
{
    (void)state;
    run(SET("606E:0", 10) ENABLE(3) "wait 11ms\n" EXPECT(BITS(0x1400)) SET("60FF:0", 20000)
        AFTER(0.5, BITS(0)) AFTER(207, BITS(0x400))
        SET("60FF:0", 600000) "wait 5s\n" EXPECT(BITS(0x800) " and node 1 606C:0 == 500000"));
}

static void the_velocity_mode_obeys_its_three_bits(void **state)
{
    (void)state;
    run(SET("6042:0", 600) SET("6049:1", 1200) ENABLE(2) "wait 1s\n" EXPECT("shaft main stopped")
        CONTROL(0x7F) "wait 500ms\n" EXPECT("node 1 6044:0 == 300 and node 1 6043:0 == 300")
        CONTROL(0x5F) "wait 1s\n" EXPECT("shaft main speed == 300rpm")
        CONTROL(0x3F) AFTER(249.5, "shaft main stopped")
        SET("6046:2", 100) CONTROL(0x7F) "wait 1s\n" EXPECT("shaft main speed == 100rpm and " LIMITED)
        SET("6046:1", 50) SET("6042:0", -1) "wait 1s\n" EXPECT("shaft main speed == -50rpm"));
    assert_contains(stand_log(), "the velocity mode needs the bits 4 to 6");
}

static void cyclic_position_joins_the_points_of_each_sync(void **state)
{
    (void)state;
    run(START_NMT ENABLE(8) SET("607A:0", 90) SET("60B0:0", 10) "wait 50ms\n" EXPECT(AT(0) " and " BITS(0x1000))
        SYNC "wait 5ms\n" EXPECT(AT(50)) SET("607A:0", 290) "wait 5ms\n" EXPECT(AT(100) " and node 1 606C:0 == 10000")
        SYNC "wait 1ms\n" EXPECT(AT(120)) "wait 1s\n" EXPECT(AT(300) " and node 1 606C:0 == 0"));
}

static void interpolation_needs_its_bit(void **state)
{
    (void)state;
    run(START_NMT SET("60C2:1", 2) SET("60C2:2", -2) ENABLE(7) SET("60C1:1", 200) SYNC "wait 50ms\n"
        EXPECT(AT(0) " and node 1 6041:0 & 0x1000 == 0") CONTROL(0x1F) EXPECT(BITS(0x1000)) SYNC "wait 5ms\n" EXPECT(AT(50)));
}

static void the_position_wraps_without_a_jump(void **state)
{
    (void)state;
    run(SET("607C:0", 2147483600) ENABLE(6) CONTROL(0x1F) "wait 4ms\n" START_NMT SET("607A:0", -2147483596) SET("6060:0", 8)
        SYNC "wait 20ms\n" EXPECT(AT(-2147483596) " and shaft main position == 0.01rev")
        SET("6060:0", 1) CONTROL(0x0F) MOVE(-2147483496, 0x1F) "wait 1s\n" EXPECT("shaft main position == 0.02rev"));
}

static void cyclic_velocity_has_no_ramp(void **state)
{
    (void)state;
    run(ENABLE(9) SET("60FF:0", 30000) SET("60B1:0", -10000) EXPECT("shaft main speed == 120rpm and " BITS(0x1000)));
}

static void a_moving_position_is_sent_and_a_resting_one_is_not(void **state)
{
    (void)state;
    stand_up("cia402 --autostart --set 1800:1=0x80000181 --set 1802:1=0x381");
    assert_command(ENABLE(9) SET("60FF:0", 1000), "381#371200000000");
    assert_after(2, "381#371201000000 381#371202000000");
    assert_command(SET("60FF:0", 0), "");
    assert_after(1000, "");
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
}

/* It holds the halt bit while it has no target, also in the states before Operation enabled. */
static void ros2_canopen_starts_homes_and_leaves_in_no_mode(void **state)
{
    (void)state;
    run(CONTROL(0x100) CONTROL(0x106) EXPECT("node 1 drive ready") CONTROL(0x107) EXPECT("node 1 drive on")
        CONTROL(0x10F) EXPECT("node 1 drive enabled and node 1 6502:0 & 0x20 != 0")
        SET("6060:0", 6) EXPECT("node 1 6061:0 == 6 and " BITS(0x400))
        CONTROL(0x1F) "wait 4ms\n" EXPECT(BITS(0x1400)) CONTROL(0x10F) EXPECT(BITS(0x1400))
        SET("6060:0", 0) EXPECT("node 1 6061:0 == 0 and node 1 drive enabled and node 1 refusals == 0"));
}

static void ros2_canopen_moves_halts_and_recovers(void **state)
{
    (void)state;
    run(ENABLE(1) CONTROL(0x12F) SET("607A:0", 3000) CONTROL(0x3F) EXPECT(BITS(0x1000)) CONTROL(0x2F) EXPECT(BITS(0))
        "wait 1s\n" EXPECT(AT(3000) " and " BITS(0x400))
        "node 1 fault overheat\nnode 1 clear\n" CONTROL(0x12F) CONTROL(0x1AF) EXPECT("node 1 drive disabled")
        CONTROL(0x12E) CONTROL(0x127) CONTROL(0x12F) EXPECT("node 1 drive enabled")
        CONTROL(0x12B) EXPECT("node 1 drive disabled"));
    /* In a cyclic mode, its first SYNCs come before its first target. */
    run("shaft main hold 5rev\n" START_NMT SET("6060:0", 8) CONTROL(0x106) CONTROL(0x10F) "send 080# every 10ms\n"
        "expect " AT(50000) " for 100ms\n" SET("607A:0", 50100) CONTROL(0x0F) "wait 30ms\n" EXPECT(AT(50100)));
}
// clang-format on

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_move_has_its_own_ramp_each_way),
        stand_test(reached_means_within_the_window_for_its_time),
        stand_test(one_set_point_is_buffered),
        stand_test(a_set_point_can_take_over_at_once),
        stand_test(halt_interrupts_a_move),
        stand_test(software_limits_hold_in_every_mode),
        stand_test(a_limit_switch_stops_only_the_way_towards_it),
        stand_test(polarity_turns_the_position_and_the_speed_apart),
        stand_test(profile_velocity_reports_its_window_and_its_threshold),
        stand_test(the_velocity_mode_obeys_its_three_bits),
        stand_test(cyclic_position_joins_the_points_of_each_sync),
        stand_test(interpolation_needs_its_bit),
        stand_test(the_position_wraps_without_a_jump),
        stand_test(cyclic_velocity_has_no_ramp),
        stand_test(a_moving_position_is_sent_and_a_resting_one_is_not),
        stand_test(ros2_canopen_starts_homes_and_leaves_in_no_mode),
        stand_test(ros2_canopen_moves_halts_and_recovers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
