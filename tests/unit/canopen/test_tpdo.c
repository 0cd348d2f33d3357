/* When transmit PDOs are sent. */
#include "custom.h"

#define ZERO "181#00000000"
#define ONE_TURN "181#00100000"

static void the_event_timer_restarts_at_each_write(void **state)
{
    (void)state;
    stand_up("--set 1800:5=100 cia406");
    assert_send("000#0101", "");
    assert_after(60, "");
    assert_writes(0x1800, 2, 254);
    assert_after(40, ZERO);
    assert_after(60, "");
    assert_writes(0x6200, 0, 100);
    assert_command("shaft main hold 1rev", "");
    assert_after(99.999, "");
    assert_after(0.001, ONE_TURN);
    assert_writes(0x1800, 1, 0x80000181);
    assert_after(1000, "");
    assert_writes(0x1800, 1, 0x181);
    assert_after(100, ONE_TURN);
    assert_send("000#8001", "");
    assert_after(1000, "");
}

static void changes_are_sent_at_most_once_a_millisecond(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("000#0101", ZERO);
    assert_command("shaft main hold 1rev", "");
    assert_after(0.999, "");
    assert_after(0.001, ONE_TURN);
    assert_after(100, "");
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
    assert_command("shaft main spin 15000rpm", "");
    assert_after(2, "181#00140000 181#00180000");
}

static void the_inhibit_time_ends_with_a_change_of_state(void **state)
{
    (void)state;
    stand_up("--set 1800:3=10000 cia406");
    assert_send("000#0101 000#8001 000#0101", "2x" ZERO);
}

static void an_inhibit_time_that_overrides_the_timer_is_logged(void **state)
{
    (void)state;
    stand_up("--set 1800:3=500 --set 1801:3=500 cia406");
    assert_writes(0x1800, 5, 50);
    assert_writes(0x1800, 5, 0);
    assert_writes(0x1801, 5, 10);
    assert_nothing_logged();
    assert_writes(0x6200, 0, 49);
    assert_logged("the inhibit time of TPDO1 (1800h:3) is 50 ms, and overrides its event timer of 49 ms");
    assert_writes(0x1800, 2, 254);
    assert_nothing_logged();
    assert_send("000#0101", "");
    assert_after(98.999, ZERO);
    assert_after(0.001, ZERO);
}

static void every_nth_sync_counts_from_a_change_of_type_or_id(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart --set 1801:2=3 cia406");
    assert_send("080# 080#", "");
    assert_writes(0x1801, 2, 3);
    assert_send("080# 080#", "281#00000000");
    assert_writes(0x1801, 2, 2);
    assert_send("080#", "");
    assert_writes(0x1801, 1, 0x40000281);
    assert_send("080#", "");
    assert_send("080#", "281#00000000");
    assert_writes(0x1801, 2, 240);
    for (int i = 1; i <= 240; i++)
        assert_send("080#", i < 240 ? "" : "281#00000000");
}

static void the_start_value_needs_a_counter(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart --set 1801:6=3 cia406");
    assert_send("080#01", "281#00000000");
}

static void an_acyclic_pdo_goes_at_the_sync_after_a_change(void **state)
{
    (void)state;
    stand_up(QUIET "--set 1801:2=0 --set 1801:5=10 cia406");
    assert_send("000#0101 080# 080#", "281#00000000");
    assert_command("shaft main hold 1rev", "");
    assert_after(100, "");
    assert_send("080# 080#", "281#00100000");
    assert_send("000#8001 000#0101 080#", "281#00100000");
}

static void an_rtr_gets_fresh_data_unless_the_type_is_252(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart --set 1801:2=252 cia406");
    assert_command("shaft main hold 1rev", "");
    assert_send("281#R 080#", "281#00100000");
    assert_command("shaft main hold 2rev", "");
    assert_send("281#R", "281#00100000");
    assert_writes(0x1801, 2, 253);
    assert_send("080# 281#R", "281#00200000");
}

static void an_rtr_that_is_ignored_is_logged(void **state)
{
    (void)state;
    stand_up(QUIET "--set 1802:1=0x381 --set 1803:1=0x40000481 cia406");
    assert_ignores("281#R", "TPDO2 is answered only in Operational");
    assert_ignores("000#0101 181#R", "TPDO1 is ignored while bit 31 of 1800h:1");
    assert_ignores("481#R", "TPDO4 is ignored while bit 30 of 1803h:1");
    assert_ignores("381#R", "nothing is mapped");
}

static void faults_cut_pad_and_drop_pdos(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart --set 6003:0=0x030201 cia406");
    assert_command("node 1 fault pdo-length 2", "");
    assert_send("080#", "281#0102");
    assert_command("node 1 fault pdo-length 8", "");
    assert_send("080#", "281#0102030000000000");
    assert_command("node 1 fault pdo-drop 100%", "");
    assert_send("080# 080# 080#", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_event_timer_restarts_at_each_write),
        stand_test(changes_are_sent_at_most_once_a_millisecond),
        stand_test(the_inhibit_time_ends_with_a_change_of_state),
        stand_test(an_inhibit_time_that_overrides_the_timer_is_logged),
        stand_test(every_nth_sync_counts_from_a_change_of_type_or_id),
        stand_test(the_start_value_needs_a_counter),
        stand_test(an_acyclic_pdo_goes_at_the_sync_after_a_change),
        stand_test(an_rtr_gets_fresh_data_unless_the_type_is_252),
        stand_test(an_rtr_that_is_ignored_is_logged),
        stand_test(faults_cut_pad_and_drop_pdos),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
