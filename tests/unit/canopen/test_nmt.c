/* The NMT state machine, resets, and what errors do to the state. */
#include "custom.h"

static void commands_move_between_the_states(void **state)
{
    (void)state;
    stand_up(QUIET "cia406");
    assert_state(NMT_PREOPERATIONAL);
    stand_send("000#0101");
    assert_state(NMT_OPERATIONAL);
    stand_send("000#0202");
    assert_state(NMT_OPERATIONAL);
    stand_send("000#0200");
    assert_state(NMT_STOPPED);
    stand_send("000#0101FFFF");
    assert_state(NMT_OPERATIONAL);
    stand_send("000#8001");
    assert_state(NMT_PREOPERATIONAL);
    assert_nothing_logged();
    assert_ignores("000#01", "an NMT command of 1 bytes");
    assert_ignores("000#0301", "03h is no NMT command");
    assert_state(NMT_PREOPERATIONAL);
}

static void a_repeated_start_disturbs_nothing(void **state)
{
    (void)state;
    stand_up(QUIET "--set 1801:2=2 cia406");
    assert_send("000#0101 080# 000#0101 080#", "281#00000000");
}

static void a_node_that_is_not_up_ignores_commands(void **state)
{
    (void)state;
    stand_up(QUIET "cia406");
    stand_send("000#8101");
    assert_ignores("000#0100", "node 1 is Initialising");
    assert_send("701#R 080# 7E5#0401000000000000 7E5#5E00000000000000", "");
    assert_int_equal(node_busy_until(stand_node()), 1050 * MILLISECOND);
    assert_after(49.999, "");
    assert_after(0.001, "701#00");
    assert_int_equal(node_busy_until(stand_node()), 0);
    assert_command("node 1 power off", "");
    stand_log();
    assert_send("000#0100 7E5#0401000000000000 7E5#5E00000000000000", "");
    assert_null(strstr(stand_log(), "NMT"));
    assert_ignores("000#0101", "node 1 is Off");
    assert_contains(stand_command("node 1 get 1000:0"), "switched off");
}

static void switching_on_twice_is_no_reset(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_writes(0x100C, 0, 7);
    assert_command("node 1 power on", "");
    assert_after(100, "");
    assert_reads(0x100C, 0, 7);
}

static void power_off_ends_a_boot_and_the_heartbeat(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    assert_command("node 1 power off", "");
    assert_after(100, "");
    assert_command("node 1 power on\nnode 1 power off", "");
    assert_after(100, "");
}

static void reset_communication_spares_the_other_groups(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_writes(0x100C, 0, 7);
    assert_writes(0x6003, 0, 8);
    stand_restart("000#8200");
    assert_reads(0x100C, 0, 0);
    assert_reads(0x6003, 0, 8);
    stand_restart("000#8100");
    assert_reads(0x6003, 0, 0);
    stand_custom("", "canopen = { reset_is_always_full = true; };");
    assert_writes(0x6003, 0, 8);
    stand_restart("000#8200");
    assert_reads(0x6003, 0, 0);
}

static void bit_2_of_1f80h_decides_on_self_start(void **state)
{
    (void)state;
    stand_up("--set 1F80:0=0 cia406");
    assert_state(NMT_OPERATIONAL);
    stand_up("--set 1F80:0=12 cia406");
    assert_state(NMT_PREOPERATIONAL);
    stand_custom("", "objects = ({ index = 0x1F80; default = 0; });");
    assert_state(NMT_PREOPERATIONAL);
    stand_custom("", "objects = ({ index = 0x1F80; default = 8; });");
    assert_state(NMT_OPERATIONAL);
}

static void errors_change_the_state_as_1029h_says(void **state)
{
    (void)state;
    static const enum nmt_state states[] = {NMT_PREOPERATIONAL, NMT_OPERATIONAL, NMT_STOPPED};
    for (int behaviour = 0; behaviour < 3; behaviour++) {
        stand_up("--autostart cia406");
        assert_writes(0x1029, 2, behaviour);
        stand_command("node 1 fault position");
        assert_state(states[behaviour]);
        stand_send("000#0101");
        stand_command("node 1 clear");
        assert_state(NMT_OPERATIONAL);
    }
    stand_up("--set 1029:2=0 cia406");
    stand_send("000#0201");
    stand_command("node 1 fault position");
    assert_state(NMT_STOPPED);
}

static void without_1029h_only_communication_errors_end_operational(void **state)
{
    (void)state;
    stand_custom("--autostart ", "objects = ({ index = 0x1029; remove = true; });");
    stand_command("node 1 fault position");
    assert_state(NMT_OPERATIONAL);
    stand_command("node 1 fault bus-off\nnode 1 clear");
    assert_state(NMT_PREOPERATIONAL);
    stand_up("--autostart wv5800m");
    stand_command("node 1 fault bus-off\nnode 1 clear");
    assert_state(NMT_OPERATIONAL);
}

static void reserved_behaviours_are_refused(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x1029; entries = ({ sub = 1; range = \"0..255\"; }); });");
    assert_writes(0x1029, 1, 2);
    assert_refuses(0x1029, 1, 3, 0x06090030);
    assert_refuses(0x1029, 1, 0x7F, 0x06090030);
    assert_writes(0x1029, 1, 0x80);
}

static void a_node_does_not_hear_itself(void **state)
{
    (void)state;
    stand_up(QUIET "--set 1400:1=0x281 --set 1016:1=0x00010005 --set 1017:0=100 cia406");
    assert_command("shaft main hold 1rev", "");
    assert_send("000#0101 080#", "281#00100000");
    assert_reads(0x6003, 0, 0);
    assert_after(200, "2x701#05");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(commands_move_between_the_states),
        stand_test(a_repeated_start_disturbs_nothing),
        stand_test(a_node_that_is_not_up_ignores_commands),
        stand_test(switching_on_twice_is_no_reset),
        stand_test(power_off_ends_a_boot_and_the_heartbeat),
        stand_test(reset_communication_spares_the_other_groups),
        stand_test(bit_2_of_1f80h_decides_on_self_start),
        stand_test(errors_change_the_state_as_1029h_says),
        stand_test(without_1029h_only_communication_errors_end_operational),
        stand_test(reserved_behaviours_are_refused),
        stand_test(a_node_does_not_hear_itself),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
