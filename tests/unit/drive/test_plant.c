/* Loads, brakes, couplings and end stops, with and without a drive. */
#include "drive_stand.h"
#include "scratch.h"

// clang-format off
#define LIFT "shaft main limits 0m 2m\nshaft main hold 1m\n"
#define LOAD_IT "shaft main load -2000mm/s2\n"
#define BRAKE "shaft main brake while node 1 60FD:0 == 0\n"
#define OPEN "node 1 input home on\n"
#define CLOSE "node 1 input home off\n"

static void two_shafts(const char *commands)
{
    scratch_write("rig.conf", "shafts = ({ name = \"main\"; }, { name = \"b\"; lead = \"10mm\"; });\n"
                              "nodes = ({ profile = \"cia402\"; id = 1; gear = -2; },\n"
                              "  { profile = \"cia402\"; id = 2; shaft = \"b\"; },\n"
                              "  { profile = \"cia406\"; id = 3; shaft = \"b\"; });\n");
    run_on("-c rig.conf", commands);
}

static void a_load_falls_until_the_end_stop(void **state)
{
    (void)state;
    run(LIFT LOAD_IT EXPECT("not shaft main falling") AFTER(99.5, "shaft main falling longer than 100ms")
        AFTER(399.5, "shaft main falling further than 250mm") EXPECT("shaft main speed == -1m/s +- 0.001mm/s")
        AFTER(499.5, "shaft main crashed") "wait 1ms\n"
        EXPECT("shaft main position == 0m and shaft main stopped and not shaft main falling"));
    assert_contains(stand_command("expect not shaft main crashed"), "fell into its lower end stop at 1200.0 rpm (2000.0 mm/s)");
    run("shaft main limits 0m 2m\nshaft main load -1mm/s2\nexpect not shaft main crashed and not shaft main falling for 1s\n");
    run("shaft main limits 0m 2m\nshaft main hold 0.01mm\n" LOAD_IT "expect not shaft main crashed for 1s\n");
}

static void a_brake_or_a_drive_holds_the_load(void **state)
{
    (void)state;
    run(LIFT LOAD_IT BRAKE "wait 1s\n" EXPECT("shaft main braked") OPEN ENABLE(1)
        "expect shaft main position == 1m and not shaft main falling for 1s\n"
        CONTROL(0x07) "wait 100ms\n" CLOSE "wait 1s\n" EXPECT("shaft main position == 990mm and shaft main stopped")
        "node 1 power cycle\nwait 1s\n" EXPECT("shaft main position == 990mm")
        "shaft main brake off\nwait 100ms\n" ENABLE(1) "wait 1s\n" EXPECT("shaft main position == 960mm"));
}

static void a_brake_stops_a_drive_and_a_command_at_once(void **state)
{
    (void)state;
    run(OPEN BRAKE SPIN(10000) CLOSE EXPECT("shaft main stopped and node 1 606C:0 == 0 and node 1 606B:0 == 10000"));
    run(BRAKE "shaft main move by 1rev at 60rpm\nwait 2s\n" EXPECT("shaft main position == 0rev") OPEN "wait 500ms\n" CLOSE
        "wait 2s\n" EXPECT("shaft main position == 0.5rev") OPEN "wait 2s\n" EXPECT("shaft main position == 1rev"));
    assert_contains(stand_log(), "shaft main does not move while a closed brake");
}

static void a_brake_closes_at_the_very_position(void **state)
{
    (void)state;
    run(LIFT LOAD_IT "shaft main brake while shaft main position <= 0.3m\nwait 2s\n"
        EXPECT("shaft main position == 0.3m +- 0.00001mm"));
}

static void commands_move_a_shaft_only_while_no_drive_is_enabled(void **state)
{
    (void)state;
    run(LOAD_IT "shaft main move to 1rev at 60rpm\nwait 2s\n" EXPECT("node 1 6064:0 == 10000")
        "shaft main spin 600rpm\n" ENABLE(0) AFTER(999.5, "shaft main stopped"));
    assert_contains(stand_command("shaft main spin 1rpm"), "while the drive of node 1 is enabled");
}

static void a_crash_needs_a_drive_that_goes_on_beyond_the_stop(void **state)
{
    (void)state;
    run("shaft main limits -1rev 1rev\n" ENABLE(1) MOVE(10000, 0x1F) "expect not shaft main crashed for 2s\n"
        MOVE(-50000, 0x1F) AFTER(2049.5, "shaft main crashed") "wait until node 1 drive fault within 2s\n"
        EXPECT("shaft main crashed") "shaft main hold 0rev\n" EXPECT("not shaft main crashed"));
    run("shaft main limits -1rev 1rev\n" SPIN(10000) "wait 500ms\n" SET("60FF:0", 0) "expect not shaft main crashed for 2s\n");
    run("shaft main limits -1rev 1rev\nshaft main spin 60rpm\nexpect not shaft main crashed for 2s\n");
}

#define FOLLOW(how) "shaft main limits -1rev 1rev\nshaft main follow 205 i16@0 " how "\n"

static void following_the_master_into_a_stop_is_a_crash(void **state)
{
    (void)state;
    run(FOLLOW("speed 1rpm") "send 205#3C00 every 10ms\n" AFTER(999.5, "shaft main crashed"));
    assert_contains(stand_command("expect not shaft main crashed"), "was driven into its upper end stop at 60.0 rpm");
    /* The ramp and the lag cost 0.31 s. */
    run(FOLLOW("speed 1rpm lag 100ms accel 100rpm/s") "send 205#C4FF\nexpect not shaft main crashed for 1.3s\n"
        "wait until shaft main crashed within 20ms\n");
    run(FOLLOW("speed 1rpm accel 60rpm/s timeout 1.1s") "send 205#3C00\nexpect not shaft main crashed for 1.6s\n"
        "wait until shaft main crashed within 100ms\n");
    run(FOLLOW("speed 1rpm") "send 205#3C00\nwait 900ms\nsend 205#0000\nexpect not shaft main crashed for 2s\n");
    run(FOLLOW("speed 1rpm") "send 205#3C00\nwait 900ms\nshaft main limits -1rev 2rev\n" AFTER(1099.5, "shaft main crashed"));
    run(FOLLOW("position 1deg lag 10ms accel 600rpm/s") "send 205#6801\nexpect not shaft main crashed for 2s\n"
        "send 205#6901\nwait until shaft main crashed within 1ms\n");
}

static void coupled_shafts_make_the_same_turns(void **state)
{
    (void)state;
    two_shafts("shaft b hold 5rev\nshaft b coupled to main\n" ENABLE(1) MOVE(-20000, 0x1F) "wait 3s\n"
               EXPECT("shaft main position == 1rev and shaft b position == 6rev and node 3 6004:0 == 24576")
               "shaft b limits 0rev 6.5rev\n" SPIN(-20000) "wait 2s\n" EXPECT("shaft main position == 1.5rev and shaft b crashed")
               "shaft b uncoupled\nwait 1s\n" EXPECT("shaft main speed == 60rpm and shaft b position == 6.5rev"));
    two_shafts("shaft main sine 1rev period 4s\nwait 1s\nshaft b coupled to main\nwait 1s\n"
               EXPECT("shaft b position == -1rev") "shaft b hold 3rev\n" EXPECT("shaft main position == 4rev")
               "shaft b spin 600rpm\nshaft main uncoupled\n" AFTER(999.5, "shaft main stopped") EXPECT("shaft b speed == 600rpm"));
}

static void a_reset_of_the_rig_ends_it_all(void **state)
{
    (void)state;
    two_shafts(LIFT "shaft b coupled to main\n" LOAD_IT BRAKE ENABLE(1) "rig reset\nwait 1s\n"
               EXPECT("shaft main position == 0m and shaft b position == 0m and not shaft main braked")
               "shaft main spin -60rpm\nwait 1s\n" EXPECT("shaft main position == -1rev and shaft b stopped"));
}

static void two_drives_are_reported_only_if_they_fight(void **state)
{
    (void)state;
#define BOTH "shaft b coupled to main\nnode 1-2 set 6060:0 3\nnode 1-2 set 6040:0 6\nnode 1-2 set 6040:0 15\n"
    two_shafts(BOTH SET("6083:0", 200000) SET("60FF:0", -20000) "wait 2ms\nnode 2 set 60FF:0 10000\nwait 1s\n"
               CONTROL(0) "expect shaft main speed == 60rpm for 1s\n");
    assert_null(strstr(stand_log(), "fight"));
    two_shafts(BOTH "node 2 set 60FF:0 10000\nwait 1s\n" EXPECT("shaft b stopped"));
    assert_contains(stand_log(), "node 1 and node 2 are both enabled, and fight over shaft b");
}

static void a_drive_that_is_taken_out_lets_go(void **state)
{
    (void)state;
    run(SPIN(10000) "node 1 replace\n" AFTER(99.5, "shaft main stopped"));
    run(LIFT LOAD_IT "node 1 fault blocked\nwait 1s\nnode 1 replace\nwait 1ms\n" EXPECT("shaft main falling"));
    run(SPIN(10000) "node 1 fault blocked\n");
}
// clang-format on

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_load_falls_until_the_end_stop),
        stand_test(a_brake_or_a_drive_holds_the_load),
        stand_test(a_brake_stops_a_drive_and_a_command_at_once),
        stand_test(a_brake_closes_at_the_very_position),
        stand_test(commands_move_a_shaft_only_while_no_drive_is_enabled),
        stand_test(a_crash_needs_a_drive_that_goes_on_beyond_the_stop),
        stand_test(following_the_master_into_a_stop_is_a_crash),
        stand_test(coupled_shafts_make_the_same_turns),
        stand_test(a_reset_of_the_rig_ends_it_all),
        stand_test(two_drives_are_reported_only_if_they_fight),
        stand_test(a_drive_that_is_taken_out_lets_go),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
