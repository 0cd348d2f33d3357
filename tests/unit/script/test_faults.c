/* The faults that every device has. */
#include <stdlib.h>

#include "base/alloc.h"
#include "stand.h"

static void error_passive_and_bus_off(void **state)
{
    (void)state;
    stand_up("--set 1017:0=1000 sgh10");
    assert_command("node 1 fault error-passive", "081#2081110000000000");
    assert_reads(0x1002, 0, 0x8000);
    assert_reads(0x5000, 0, 4);
    assert_command("node 1 fault position\nnode 1 clear error-passive",
                   "081#05FF910000000000 081#0000810000000000");
    assert_command("node 1 clear\nnode 1 fault bus-off for 3s", "081#0000000000000000");
    assert_send("601#4000100000000000", "");
    assert_after(3000, "081#4081110000000000");
    assert_reads(0x1003, 1, 0x8140);
    assert_reads(0x1001, 0, 0);
}

static void a_real_controller_reaches_every_node(void **state)
{
    (void)state;
    stand_up("wv5800m:1 wv58m:2");
    struct bus *bus = rig_bus(stand_rig(), 0);
    bus_set_controller(bus, 0, (struct controller){CONTROLLER_WARNING, 96, 3});
    assert_string_equal(stand_leds(), "run=flashing error=single-flash overspeed=off");
    bus_set_controller(bus, 0, (struct controller){CONTROLLER_PASSIVE, 130, 3});
    assert_frames("081#2081110000000000 082#2081118203000000");
    assert_reads(0x1002, 0, 0x8203);
    bus_set_controller(bus, 0, (struct controller){CONTROLLER_BUS_OFF, 255, 0});
    assert_string_equal(stand_leds(), "run=flashing error=on overspeed=off");
}

static void store_fail(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault store-fail", "");
    assert_refuses(0x1010, 1, SAVE, 0x08000020);
    assert_send("7E5#0401000000000000 7E5#1700000000000000", "7E4#1702000000000000");
}

static void a_fault_outlasts_a_reset_and_is_reported_again(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault emcy FF42", "081#42FF810000000000");
    assert_command("node 1 power cycle", "");
    assert_after(50, "701#00 081#42FF810000000000");
    assert_reads(0x1003, 0, 2);
}

static void mechanical_faults_report_no_error(void **state)
{
    (void)state;
    stand_up("-m 'hold 100mm' sgh10");
    assert_command("node 1 fault jump -5mm", "");
    assert_reads(0x6020, 1, 950);
    assert_command("node 1 clear\nnode 1 fault slip 2%\nshaft main move by 100mm at 100mm/s", "");
    assert_after(2000, "");
    assert_reads(0x6020, 1, 1980);
    assert_command("node 1 clear\nnode 1 fault freeze\nshaft main spin 10mm/s", "");
    assert_after(1000, "");
    assert_reads(0x6020, 1, 2000);
    assert_reads(0x6030, 1, 0);
    assert_command("node 1 clear\nnode 1 fault backlash 2mm\nshaft main move 300mm at 1m/s", "");
    assert_after(1000, "");
    assert_reads(0x6020, 1, 2990);
    assert_command("node 1 clear", "");
    assert_reads(0x6020, 1, 3000);
}

static void noise_stays_within_its_bounds(void **state)
{
    (void)state;
    stand_up("-m 'hold 100mm' sgh10");
    assert_command("node 1 fault noise 1mm", "");
    int64_t low = INT64_MAX;
    int64_t high = 0;
    for (int i = 0; i < 1000; i++, stand_pass(MILLISECOND)) {
        low = earlier(low, stand_value(0x6020, 1));
        high = later(high, stand_value(0x6020, 1));
    }
    assert_in_range(low, 990, 991);
    assert_in_range(high, 1009, 1010);
}

static void mute_still_listens(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault position\nnode 1 fault mute", "081#05FF810000000000");
    assert_send("000#0101 080# 601#2B0C100007000000", "");
    assert_command("node 1 clear", "081#0000000000000000");
    assert_send("080#", "281#000000000000");
    assert_reads(0x100C, 0, 7);
}

static void heartbeat_and_toggle_faults(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault bad-toggle\nnode 1 fault no-heartbeat for 250ms", "");
    assert_send("701#R 701#R", "2x701#7F");
    assert_writes(0x1017, 0, 100);
    assert_after(299, "");
    assert_after(1, "701#7F");
}

static void sdo_faults(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault sdo-drop", "");
    assert_send("601#2B0C100007000000", "");
    assert_command("node 1 clear\nnode 1 fault sdo-abort 06060000", "");
    assert_unreadable(0x1000, 0, 0x06060000);
    assert_command("node 1 clear\nnode 1 fault sdo-delay 500ms", "");
    assert_send("601#2F0D100009000000", "");
    assert_string_equal(stand_command("node 1 get 100D:0\nnode 1 get 100C:0"), "9\n0\n");
    assert_after(499, "");
    assert_after(1, "581#600D100000000000");
}

static void pdo_length(void **state)
{
    (void)state;
    stand_up("--autostart -m 'hold 1rev' wv5800m");
    assert_command("node 1 fault pdo-length 2", "");
    assert_send("080#", "281#0040");
    assert_command("node 1 fault pdo-length 8", "");
    assert_send("080#", "281#0040000000000000");
}

static char *frames_that_get_through(const char *arguments)
{
    stand_up(arguments);
    assert_command("node 1 fault pdo-drop 10%", "");
    stand_pass(10 * SECOND);
    return xstrdup(stand_frames());
}

static void chance_follows_the_seed(void **state)
{
    (void)state;
    char *first = frames_that_get_through("--autostart --set 6200:0=1 wv5800m");
    char *again = frames_that_get_through("--autostart --set 6200:0=1 wv5800m");
    char *other = frames_that_get_through("--seed 2 --autostart --set 6200:0=1 wv5800m");
    assert_in_range(strtoul(first, NULL, 10), 8850, 9150);
    assert_string_equal(first, again);
    assert_string_not_equal(first, other);
    free(first);
    free(again);
    free(other);
}

static void clearing_a_fault_gives_no_spike_of_speed(void **state)
{
    (void)state;
    stand_up("--set 2003:0=-5 --set 2004:0=200 -m 'spin 600rpm' wv5800m");
    assert_command("node 1 fault freeze for 5s", "");
    assert_after(5050, "");
    assert_reads(0x6030, 1, 82);
    assert_command("node 1 fault slip 50% for 10s", "");
    assert_after(11000, "");
    assert_command("node 1 fault jump 1rev", "081#14FF810000000000");
}

static void faults_that_cancel_each_other_are_cleared_as_one(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault slip 50%\nshaft main move 1rev at 600rpm", "");
    assert_after(200, "");
    assert_command(
        "node 1 fault jump 180deg\nnode 1 fault sdo-drop\nnode 1 set 6402:1 20000\nnode 1 set 6401:1 15000",
        "");
    assert_command("node 1 clear", "");
    assert_reads(0x6004, 0, 16384);
}

static void a_boot_up_waits_for_the_end_of_bus_off(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault bus-off\nnode 1 power cycle", "");
    assert_after(2000, "");
    assert_contains(stand_leds(), "error=on");
    assert_command("node 1 clear", "701#00 081#4081110000000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(error_passive_and_bus_off),
        stand_test(a_real_controller_reaches_every_node),
        stand_test(store_fail),
        stand_test(a_fault_outlasts_a_reset_and_is_reported_again),
        stand_test(mechanical_faults_report_no_error),
        stand_test(noise_stays_within_its_bounds),
        stand_test(mute_still_listens),
        stand_test(heartbeat_and_toggle_faults),
        stand_test(sdo_faults),
        stand_test(pdo_length),
        stand_test(chance_follows_the_seed),
        stand_test(clearing_a_fault_gives_no_spike_of_speed),
        stand_test(faults_that_cancel_each_other_are_cleared_as_one),
        stand_test(a_boot_up_waits_for_the_end_of_bus_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
