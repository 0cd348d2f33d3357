/* The node's CAN controller: its bit rate and its error states. */
#include "custom.h"

static void a_rate_within_one_percent_is_the_same(void **state)
{
    (void)state;
    static const struct {
        uint32_t rate;
        bool same;
    } rates[] = {{247499, false}, {247500, true}, {252500, true}, {252501, false}};
    stand_up("cia406");
    const struct profile *profile = device_profile(stand_device());
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(traits_bitrate_code(&profile->traits, rates[i].rate), rates[i].same ? 5 : 0);
    stand_up("--bitrate 250k cia406");
    bus_set_bitrate(rig_bus(stand_rig(), 0), SECOND, 249999);
    assert_reads(0x1001, 0, 0);
    assert_int_equal(node_bitrate(stand_node()), 250000);
}

static void error_passive_is_an_error_while_it_lasts(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("node 1 fault error-passive", "081#2081110000000000");
    assert_reads(0x1002, 0, 0x8000);
    stand_send("000#8201");
    assert_after(50, "701#00 081#2081110000000000");
    assert_command("node 1 clear", "081#0000000000000000");
    assert_reads(0x1002, 0, 0);
}

static void bus_off_is_deaf_and_silent_and_reported_afterwards(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    assert_command("node 1 fault bus-off", "");
    assert_int_equal(node_error_register(stand_node()), 0x11);
    assert_int_equal(node_controller(stand_node()).transmit_errors, 255);
    assert_send("000#0201", "");
    assert_after(100, "");
    assert_command("node 1 clear", "081#4081110000000000");
    assert_reads(0x1001, 0, 0);
    assert_command("node 1 fault mute\nnode 1 clear", "");
}

static void a_boot_up_waits_for_the_end_of_bus_off(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("node 1 fault bus-off\nnode 1 power cycle", "");
    assert_after(1000, "");
    assert_state(NMT_INITIALISING);
    assert_command("node 1 clear", "701#00 081#4081110000000000");
}

static void a_recovery_without_power_is_not_reported(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("node 1 fault bus-off\nnode 1 power off\nnode 1 clear\nnode 1 power on", "");
    assert_after(50, "701#00");
    assert_command("node 1 fault bus-off\nnode 1 power cycle\nnode 1 clear\nnode 1 power cycle", "");
    assert_after(49, "");
    assert_after(1, "701#00");
}

static void a_recovery_can_be_a_reset(void **state)
{
    (void)state;
    stand_custom("", "canopen = { bus_off_resets = true; };");
    assert_writes(0x6003, 0, 5);
    assert_command("node 1 fault bus-off\nnode 1 clear", "");
    assert_after(50, "701#00 081#4081110000000000");
    assert_reads(0x6003, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_rate_within_one_percent_is_the_same),
        stand_test(error_passive_is_an_error_while_it_lasts),
        stand_test(bus_off_is_deaf_and_silent_and_reported_afterwards),
        stand_test(a_boot_up_waits_for_the_end_of_bus_off),
        stand_test(a_recovery_without_power_is_not_reported),
        stand_test(a_recovery_can_be_a_reset),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
