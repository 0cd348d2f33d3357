/* The layer setting services. */
#include "custom.h"

#define CONFIGURE "7E5#0401000000000000 "
#define INQUIRE_ID "7E5#5E00000000000000"
#define IDENTIFIED "7E4#4F00000000000000"

static void send_number(unsigned command, uint32_t number)
{
    char frame[32];
    snprintf(frame, sizeof frame, "7E5#%02X%08X000000", command, __builtin_bswap32(number));
    stand_send(frame);
}

static void identify(const uint32_t numbers[6])
{
    for (unsigned step = 0; step < 6; step++)
        send_number(0x46 + step, numbers[step]);
}

static void start_unconfigured(void)
{
    scratch_write("new.conf", "nodes = ({ profile = \"cia406\"; id = 255; name = \"new\"; serial = 5; });");
    stand_up("-c new.conf");
}

static void identify_includes_both_bounds(void **state)
{
    (void)state;
    stand_up("cia406:5");
    const uint32_t exact[6] = {0, 0x406, 0x10000, 0x10000, 5, 5};
    identify(exact);
    assert_frames(IDENTIFIED);
    identify((const uint32_t[]){0, 0x406, 0, UINT32_MAX, 4, 6});
    assert_frames(IDENTIFIED);
    for (unsigned wrong = 0; wrong < 6; wrong++) {
        uint32_t numbers[6];
        memcpy(numbers, exact, sizeof numbers);
        numbers[wrong] = wrong % 2 ? numbers[wrong] - 1 : numbers[wrong] + 1;
        identify(numbers);
        assert_frames("");
    }
    assert_send("7E5#4C00000000000000 7E5#5100000000800000", "");
}

static void selecting_needs_all_four_parts_in_order(void **state)
{
    (void)state;
    stand_up("cia406:5");
    assert_send("7E5#4000000000000000 7E5#4200000100000000 7E5#4305000000000000", "");
    assert_send("7E5#4000000000000000 7E5#4106040000000000 7E5#4200000100000000 7E5#4306000000000000", "");
    assert_send("7E5#4305000000000000 " INQUIRE_ID, "");
    for (int round = 0; round < 2; round++)
        assert_send("7E5#4000000000000000 7E5#4000000000000000 7E5#4106040000000000 7E5#4200000100000000 "
                    "7E5#4305000000000000",
                    round ? "" : "7E4#4400000000000000");
    assert_send("7E5#5B00000000000000 7E5#5C00000000000000", "7E4#5B06040000000000 7E4#5C00000100000000");
    assert_send("7E5#0400000000000000 " INQUIRE_ID, "");
}

static void wrong_requests_are_logged(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_ignores("7E5#0402000000000000 " INQUIRE_ID, "LSS mode 2 is ignored");
    assert_ignores("7E5#04010000000000", "of 7 bytes");
    assert_ignores(CONFIGURE "7E5#5900000000000000", "59h is no LSS command");
    stand_up("wv5800m");
    assert_ignores("7E5#4600000000000000", "no identify or fastscan");
    assert_send(CONFIGURE "7E5#11FF000000000000", "7E4#1101000000000000");
    stand_up("wv58m");
    assert_ignores(CONFIGURE, "this device has no LSS");
}

static void a_reset_or_a_power_cycle_ends_the_configuration_state(void **state)
{
    (void)state;
    stand_up("cia406");
    stand_send(CONFIGURE);
    stand_restart("000#8201");
    assert_send(INQUIRE_ID, "");
    stand_send(CONFIGURE);
    assert_command("node 1 power off", "");
    assert_false(node_in_lss_configuration(device_node(rig_device(stand_rig(), 0))));
}

static void a_new_id_lasts_only_if_it_is_stored(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send(CONFIGURE "7E5#117F000000000000 7E5#0400000000000000", "7E4#1100000000000000");
    assert_after(100, "");
    stand_send("000#8201");
    assert_after(50, "77F#00");
    stand_send("000#817F");
    assert_after(50, "701#00");
    assert_command("node 1 fault store-fail", "");
    assert_send(CONFIGURE "7E5#1109000000000000 7E5#1700000000000000",
                "7E4#1100000000000000 7E4#1702000000000000");
}

static void the_id_255_makes_a_node_unconfigured(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send(CONFIGURE "7E5#11FF000000000000 7E5#4C00000000000000 000#8201", "7E4#1100000000000000");
    assert_after(1000, "");
    assert_send("7E5#0400000000000000 7E5#4C00000000000000", "7E4#5000000000000000");
    assert_send(CONFIGURE "7E5#1103000000000000 7E5#4C00000000000000 " CONFIGURE, "7E4#1100000000000000");
    assert_after(1000, "");
}

static void a_new_bit_rate_waits_for_its_command_and_two_delays(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    assert_send(CONFIGURE "7E5#1300080000000000", "7E4#1300000000000000");
    stand_restart("000#8201");
    assert_int_equal(node_bitrate(stand_node()), 250000);
    assert_send(CONFIGURE "7E5#150F000000000000", "");
    assert_int_equal(node_bitrate(stand_node()), 10000);
    assert_after(29.999, "");
    assert_send("000#0201", "");
    assert_after(0.001, "701#7F");
}

static void the_table_of_bit_rates_is_that_of_cia_305(void **state)
{
    (void)state;
    static const uint32_t rates[] = {1000000, 800000, 500000, 250000, 125000, 0, 50000, 20000, 10000, 0};
    for (uint8_t index = 0; index < 10; index++)
        assert_int_equal(lss_bitrate(index), rates[index]);
}

static void fastscan_checks_its_numbers(void **state)
{
    (void)state;
    start_unconfigured();
    assert_send("7E5#5100000000800000", IDENTIFIED);
    assert_send("7E5#5100000000200000 7E5#5100000000000004 7E5#5106040000000101", "");
    assert_send("7E5#51FFFFFF7F1F0000", IDENTIFIED);
    assert_send("7E5#5100000000000003", IDENTIFIED);
    assert_send("7E5#5105000000000303 " INQUIRE_ID, IDENTIFIED);
    assert_send("7E5#5100000000800000 7E5#5100000000000003", "2x" IDENTIFIED);
    assert_send("7E5#5104000000010300 " INQUIRE_ID, IDENTIFIED);
    assert_send("7E5#5100000000000003 7E5#5105000000000300 " INQUIRE_ID,
                "2x" IDENTIFIED " 7E4#5EFF000000000000");
    assert_send("7E5#5100000000800000", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(identify_includes_both_bounds),
        stand_test(selecting_needs_all_four_parts_in_order),
        stand_test(wrong_requests_are_logged),
        stand_test(a_reset_or_a_power_cycle_ends_the_configuration_state),
        stand_test(a_new_id_lasts_only_if_it_is_stored),
        stand_test(the_id_255_makes_a_node_unconfigured),
        stand_test(a_new_bit_rate_waits_for_its_command_and_two_delays),
        stand_test(the_table_of_bit_rates_is_that_of_cia_305),
        stand_test(fastscan_checks_its_numbers),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
