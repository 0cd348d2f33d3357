#include "drive_stand.h"

// clang-format off
#define RESET CONTROL(0) CONTROL(0x80)
#define WATCH_MASTER SET("1016:1", 0x7F0064) "send 77F#05\n"

static void a_fault_stays_until_its_cause_is_gone_and_it_is_reset(void **state)
{
    (void)state;
    run(SPIN(50000) "node 1 fault overcurrent\n" EXPECT("node 1 drive fault-reaction") AFTER(49.5, "node 1 drive fault")
        RESET EXPECT("node 1 drive fault and node 1 603F:0 == 0x2310 and node 1 1001:0 == 3")
        "node 1 clear\nwait 1s\n" CONTROL(0x80) EXPECT("node 1 drive fault")
        RESET EXPECT("node 1 drive disabled and node 1 603F:0 == 0 and node 1 1001:0 == 0"));
    assert_frames("081#1023030000000000 081#0000000000000000");
    const char *log = stand_log();
    assert_contains(log, "the cause, overcurrent, is still there");
    assert_contains(log, "bit 7 was set already");
}

static void a_fault_reaction_can_coast(void **state)
{
    (void)state;
    run(SET("605E:0", 0) SPIN(50000) "node 1 fault undervoltage\n"
        EXPECT("node 1 drive fault and node 1 603F:0 == 0x3220") AFTER(499.5, "shaft main stopped"));
}

static void a_cause_outlasts_a_reset_of_the_node(void **state)
{
    (void)state;
    stand_up("cia402");
    assert_command("node 1 fault overheat", "081#1043090000000000");
    stand_send("000#8101");
    assert_after(100, "701#00 081#1043090000000000");
    assert_command("node 1 clear", "");
    stand_send("000#8201");
    assert_after(100, "701#00 081#1043090000000000");
    stand_send("000#8101");
    assert_after(100, "701#00");
    assert_reads(0x6041, 0, 0x0250);
}

/* The demand is 10,000 counts ahead after 1.05 s. */
static void a_blocked_motor_has_a_following_error(void **state)
{
    (void)state;
    run(ENABLE(1) "node 1 fault blocked\n" MOVE(50000, 0x1F) "wait 100ms\n" EXPECT("node 1 60F4:0 == 500 and node 1 6064:0 == 0")
        AFTER(959.5, "node 1 drive fault") EXPECT("node 1 603F:0 == 0x8611 and " BITS(0x2000))
        "node 1 clear\n" RESET ENABLE(1) "expect node 1 6064:0 == 0 and node 1 drive enabled for 1s\n");
    run(SET("6065:0", 0xFFFFFFFF) ENABLE(1) "node 1 fault blocked\n" MOVE(50000, 0x1F) "wait 10s\n" EXPECT(BITS(0))
        "node 1 clear\nwait 10s\n" EXPECT("node 1 6064:0 == 50000 and " BITS(0x400)));
    run(SPIN(10000) "node 1 fault blocked\nexpect node 1 drive enabled and node 1 60F4:0 == 0 for 5s\n" EXPECT(BITS(0x1000))
        "node 1 clear\n" AFTER(99.5, "shaft main speed == 60rpm"));
}

static void a_jump_of_the_target_is_a_following_error(void **state)
{
    (void)state;
    run("shaft main hold 10rev\nsend 000#0101\n" ENABLE(8) "send 080# every 10ms\nwait 5ms\n"
        EXPECT("shaft main speed == -3000rpm +- 0.01rpm") "wait until node 1 603F:0 == 0x8611 within 20ms\n");
}

static void a_motor_that_runs_away_stops_only_without_power(void **state)
{
    (void)state;
    run(SPIN(-10000) "node 1 fault runaway\nwait 1s\n" EXPECT("shaft main speed == -3000rpm and " BITS(0))
        CONTROL(0) AFTER(4999.5, "shaft main stopped"));
    run(ENABLE(1) "node 1 fault runaway\nwait until node 1 603F:0 == 0x8611 within 200ms\n"
        "wait until shaft main stopped within 5s\n");
}

static void a_lost_heartbeat_does_what_6007h_says(void **state)
{
    (void)state;
    run(SPIN(10000) WATCH_MASTER AFTER(99.5, "not node 1 drive enabled") "wait 1s\n" RESET
        EXPECT("node 1 drive fault and node 1 603F:0 == 0x8130")
        "send 77F#05\n" EXPECT("node 1 1001:0 == 0x11") RESET EXPECT("node 1 drive disabled and node 1 1001:0 == 0"));
    run(SET("6007:0", 0) SPIN(10000) WATCH_MASTER "expect node 1 drive enabled for 1s\n");
    run(SET("6007:0", 2) SPIN(10000) WATCH_MASTER "wait 101ms\n" EXPECT("node 1 drive disabled and not shaft main stopped"));
    run(SET("6007:0", 3) SET("605A:0", 6) SPIN(10000) WATCH_MASTER "wait 1s\n" EXPECT("node 1 drive quick-stop")
        CONTROL(0x0F) EXPECT("node 1 drive enabled"));
    run(CONTROL(0x06) WATCH_MASTER "expect node 1 drive ready for 1s\n");
}

static void other_losses_count_too(void **state)
{
    (void)state;
    run(ENABLE(1) "send 000#0201\n" EXPECT("node 1 drive fault"));
    run(ENABLE(1) "send 000#0101\nsend 000#8001\n" EXPECT("node 1 drive enabled"));
    run(ENABLE(1) "node 1 fault bus-off\n" EXPECT("node 1 drive fault"));
    run(ENABLE(1) SET("100C:0", 10) SET("100D:0", 3) "send 701#R\n" AFTER(29.5, "node 1 drive fault"));
    run(ENABLE(1) SET("1400:5", 20) "send 000#0101\nsend 201#0F00\n" AFTER(19.5, "node 1 603F:0 == 0x8250"));
}
// clang-format on

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_fault_stays_until_its_cause_is_gone_and_it_is_reset),
        stand_test(a_fault_reaction_can_coast),
        stand_test(a_cause_outlasts_a_reset_of_the_node),
        stand_test(a_blocked_motor_has_a_following_error),
        stand_test(a_jump_of_the_target_is_a_following_error),
        stand_test(a_motor_that_runs_away_stops_only_without_power),
        stand_test(a_lost_heartbeat_does_what_6007h_says),
        stand_test(other_losses_count_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
