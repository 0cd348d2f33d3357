/* The CANopen services that the WV5800M, the WV58MR and the SGH10 share. */
#include "stand.h"

static void boots_after_the_boot_time(void **state)
{
    (void)state;
    assert_null(stand_try("--boot-time 1500ms wv5800m:7"));
    assert_send("607#4000100000000000", "");
    assert_string_equal(stand_leds(), "run=starting error=starting overspeed=starting");
    assert_after(499.999, "");
    assert_after(0.001, "707#00");
}

static void expedited_transfer(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_send("601#4001100012345678", "581#4F01100000000000");
    assert_send("601#2200620010270000", "581#6000620000000000");
    assert_send("601#4000180500000000", "581#4B00180510270000");
    assert_send("601#2300620010000000", "581#8000620000000106");
    assert_send("601#40001000000000", "");
    assert_send("601#8000100000000405", "");
    assert_send("00000601#4000100000000000 601#R8", "");
    assert_send("601#A000100000000000", "581#8000100001000405");
    assert_send("601#E000100000000000", "581#8000100001000405");
}

static void segmented_transfer(void **state)
{
    (void)state;
    stand_up("wh5800m");
    assert_send("601#4008100000000000 601#6000000000000000", "581#4108100007000000 581#015748353830304D");
    assert_send("601#7000000000000000", "581#8000000001000405");
    assert_send("601#4008100000000000 601#7000000000000000", "581#4108100007000000 581#8008100000000305");
    assert_send("601#4008100000000000 601#4009100000000000", "581#4108100007000000 581#4309100056303031");
    assert_send("601#2103600004000000 601#0739300000000000", "581#6003600000000000 581#2000000000000000");
    assert_reads(0x6003, 0, 12345);
}

static void aborts_come_in_order(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_unreadable(0x1006, 0, 0x06020000);
    assert_unreadable(0x1800, 4, 0x06090011);
    assert_unreadable(0x1800, 6, 0x06090011);
    assert_unreadable(0x2002, 0, 0x06010001);
    assert_unreadable(0x1003, 1, 0x08000024);
    assert_refuses(0x1800, 3, 1, 0x06010002);
    assert_refuses(0x1A00, 0, 0, 0x06010002);
    assert_refuses(0x1010, 1, 0x45564153, 0x08000020);
    assert_refuses(0x1011, 1, SAVE, 0x08000020);
    assert_send("000#0101 601#2F04600000000000", "581#8004600002000106");
    assert_send("601#2F14100000000000", "581#8014100000000106");
    assert_refuses(0x1014, 0, 0x40000081, 0x08000022);
}

static void a_refusal_is_logged_once_with_its_reason(void **state)
{
    (void)state;
    stand_up("wv5800m:3");
    stand_send("000#0103");
    for (int i = 0; i < 1000; i++)
        assert_refuses(0x1800, 1, 0x80000183, 0x08000022);
    assert_string_equal(stand_log(),
                        "node 3: 1800h:1 can change only in Pre-operational; node 3 is Operational "
                        "(SDO abort 08000022h)\n");
    for (uint16_t index = 0x3000; index < 0x4000; index++)
        assert_unreadable(index, 0, 0x06020000);
    assert_in_range(strlen(stand_log()), 100, 4000);
}

static void stopped_nodes_answer_only_nmt_and_guarding(void **state)
{
    (void)state;
    stand_up("--set 6200:0=10 wv5800m");
    assert_send("000#0201 601#4000100000000000 080# 181#R 701#R", "701#04");
    assert_command("node 1 fault position", "");
    assert_after(100, "");
    assert_send("000#8001", "");
    assert_reads(0x1001, 0, 0x81);
}

static void the_pdo_timer(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_writes(0x6200, 0, 100);
    assert_after(500, "");
    assert_send("000#0101", "");
    assert_after(99, "");
    assert_after(1, "181#000000000000");
    assert_writes(0x1800, 5, 10);
    assert_after(99, "");
    assert_after(21, "3x181#000000000000");
    assert_writes(0x1800, 2, 0xFD);
    assert_after(100, "");
    assert_send("181#R", "181#000000000000");
    assert_writes(0x1800, 2, 0xFF);
    assert_writes(0x6200, 0, 0);
    assert_command("shaft main hold 1rev", "");
    assert_after(100, "");
}

static void timers_do_not_drift(void **state)
{
    (void)state;
    stand_up("--autostart --set 6200:0=7 wv5800m");
    stand_pass(7000 * SECOND);
    assert_frames("1000000x181#000000000000");
    assert_int_equal((rig_deadline(stand_rig()) - 50 * MILLISECOND) % (7 * MILLISECOND), 0);
}

static void sync_and_rtr(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_refuses(0x1801, 2, 0, 0x06090030);
    assert_refuses(0x1801, 2, 241, 0x06090030);
    assert_refuses(0x1801, 2, 0xFD, 0x06090030);
    assert_refuses(0x1800, 2, 1, 0x06090030);
    assert_writes(0x1801, 2, 3);
    assert_send("281#R 000#0101 080# 080# 000#8001 000#0101 080# 080#", "");
    assert_send("080# 281#R", "2x281#000000000000");
    assert_writes(0x1801, 2, 0xFC);
    assert_send("080# 080# 080#", "");
    assert_command("shaft main hold 1rev", "");
    assert_send("281#R", "281#004000000000");
    assert_refuses(0x1005, 0, 0x40000080, 0x06090030);
    assert_writes(0x1005, 0, 0x20000080);
    assert_writes(0x1801, 2, 1);
    assert_send("080#", "");
    assert_send("00000080#", "281#004000000000");
}

static void cob_ids_change_by_way_of_invalid(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_writes(0x1801, 1, 0x281);
    assert_refuses(0x1801, 1, 0x290, 0x06090030);
    assert_writes(0x1801, 1, 0x80000281);
    assert_writes(0x1801, 1, 0x61234567);
    assert_writes(0x1014, 0, 0x80000081);
    assert_command("node 1 fault position", "");
    assert_writes(0x1014, 0, 0xA0);
    assert_command("node 1 clear", "0A0#0000000000000000");
    assert_send("000#0101 01234567#R 080#", "01234567#000000000000");
}

static void heartbeat_and_guarding(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_send("701#R 701#R 701#R", "701#7F 701#FF 701#7F");
    stand_restart("000#8201");
    assert_writes(0x100C, 0, 100);
    assert_writes(0x100D, 0, 3);
    assert_send("701#R", "701#7F");
    assert_after(299, "");
    assert_string_equal(stand_leds(), "run=flashing error=off overspeed=off");
    assert_after(2, "");
    assert_string_equal(stand_leds(), "run=flashing error=double-flash overspeed=off");
    assert_send("701#R", "701#FF");
    assert_string_equal(stand_leds(), "run=flashing error=off overspeed=off");
    assert_refuses(0x1017, 0, 9, 0x06090030);
    assert_writes(0x1017, 0, 10);
    assert_send("701#R", "");
    assert_after(30, "3x701#7F");
}

static void the_history_keeps_eight_over_a_power_cycle(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command(
        "repeat 9\nnode 1 fault emcy 0x5000\nnode 1 clear\nend\nnode 1 fault position\nnode 1 clear");
    stand_restart(NULL);
    assert_reads(0x1003, 0, 8);
    assert_reads(0x1003, 1, 0xFF05);
    assert_reads(0x1003, 8, 0x5000);
    assert_refuses(0x1003, 0, 1, 0x06090030);
    assert_writes(0x1003, 0, 0);
    assert_unreadable(0x1003, 1, 0x08000024);
}

static void each_group_saves_its_own(void **state)
{
    (void)state;
    for (uint8_t sub = 1; sub <= 4; sub++) {
        stand_up("wv5800m");
        assert_writes(0x100C, 0, 2);
        assert_writes(0x6003, 0, 3);
        assert_writes(0x2001, 0, 4);
        assert_writes(0x6200, 0, 5);
        assert_writes(0x1010, sub, SAVE);
        stand_restart(NULL);
        assert_reads(0x100C, 0, sub == 1 || sub == 2 ? 2 : 0);
        assert_reads(0x6003, 0, sub == 1 || sub == 3 ? 3 : 0);
        assert_reads(0x2001, 0, sub == 1 || sub == 4 ? 4 : 0);
        assert_reads(0x1800, 5, sub < 4 ? 5 : 0);
    }
}

static void load_lasts_one_reset_unless_saved(void **state)
{
    (void)state;
    stand_up("--set 6003:0=7 wv5800m");
    assert_writes(0x1011, 3, LOAD);
    stand_restart("000#8201");
    assert_reads(0x6003, 0, 7);
    stand_restart("000#8101");
    assert_reads(0x6003, 0, 0);
    stand_restart("000#8101");
    assert_reads(0x6003, 0, 7);
    assert_writes(0x1011, 1, LOAD);
    assert_writes(0x1010, 1, SAVE);
    stand_restart("000#8101");
    stand_restart("000#8101");
    assert_reads(0x6003, 0, 0);
}

static void a_new_id_moves_the_default_cob_ids(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_writes(0x1800, 1, 0x80000181);
    assert_writes(0x1801, 1, 0x80000281);
    assert_writes(0x1801, 1, 0x300);
    assert_writes(0x1010, 2, SAVE);
    assert_refuses(0x5F0A, 1, 128, 0x06090030);
    assert_writes(0x5F0A, 1, 9);
    stand_send("000#8201");
    assert_after(50, "709#00");
    stand_address(9);
    assert_reads(0x1800, 1, 0x80000189);
    assert_reads(0x1801, 1, 0x300);
    assert_reads(0x1014, 0, 0x89);
    assert_reads(0x1200, 2, 0x589);
    assert_reads(0x650B, 0, 1);
    stand_send("000#8109");
    assert_after(50, "701#00");
}

static void lss(void **state)
{
    (void)state;
    stand_up("wv5800m:1-2");
    assert_send("7E5#5E00000000000000", "");
    assert_contains(stand_log(), "no node is in the configuration state");
    assert_send("7E5#4095010000000000 7E5#41FFFFFFFF000000 7E5#42FFFFFFFF000000 7E5#4301000000000000",
                "7E4#4400000000000000");
    assert_string_equal(stand_leds(), "run=flickering error=flickering overspeed=off");
    assert_send("7E5#5A00000000000000 7E5#5D00000000000000", "7E4#5A95010000000000 7E4#5D01000000000000");
    assert_send("7E5#1100000000000000 7E5#1180000000000000", "2x7E4#1101000000000000");
    assert_send("7E5#1300050000000000 7E5#1300080000000000 7E5#1301000000000000", "3x7E4#1301000000000000");
    assert_send("7E5#1105000000000000 7E5#5E00000000000000", "7E4#1100000000000000 7E4#5E01000000000000");
    assert_send("7E5#1300030000000000 7E5#1700000000000000", "7E4#1300000000000000 7E4#1700000000000000");
    assert_send("7E5#5100000000800000", "");
    assert_reads(0x5F0A, 1, 5);
    assert_reads(0x5F0A, 2, 4);
    assert_send("7E5#1564000000000000 601#4000100000000000", "");
    assert_after(199, "");
    assert_after(1, "701#00");
    assert_command("node 1 power cycle", "");
    assert_after(50, "705#00");
}

static void a_node_at_another_rate_is_deaf_and_silent(void **state)
{
    (void)state;
    stand_up("--bitrate 250k wv5800m");
    assert_reads(0x5F0A, 2, 4);
    assert_writes(0x5F0A, 2, 5);
    assert_send("000#8201", "");
    assert_after(100, "");
    assert_send("601#4000100000000000", "");
    assert_contains(stand_log(), "node 1 has the bit rate 500 kbit/s, but the bus can0 has 250 kbit/s");
    bus_set_bitrate(rig_bus(stand_rig(), 0), 0, 500000);
    assert_after(0, "701#00");
    assert_contains(stand_log(), "agree");
}

static void an_id_stored_by_lss_outlasts_an_earlier_load(void **state)
{
    (void)state;
    stand_up("--set 5F0A:1=4 sgh10");
    stand_address(4);
    assert_writes(0x1011, 1, LOAD);
    assert_send("000#8104", "");
    assert_after(50, "701#00");
    stand_address(1);
    assert_writes(0x1011, 1, LOAD);
    assert_send("7E5#0401000000000000 7E5#1109000000000000 7E5#1700000000000000 000#8101",
                "7E4#1100000000000000 7E4#1700000000000000");
    assert_after(50, "709#00");
}

static void either_save_keeps_the_loaded_cycle_timer(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_writes(0x6200, 0, 50);
    assert_writes(0x1011, 3, LOAD);
    assert_writes(0x1010, 2, SAVE);
    stand_restart("000#8201");
    assert_reads(0x6200, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(boots_after_the_boot_time),
        stand_test(expedited_transfer),
        stand_test(segmented_transfer),
        stand_test(aborts_come_in_order),
        stand_test(a_refusal_is_logged_once_with_its_reason),
        stand_test(stopped_nodes_answer_only_nmt_and_guarding),
        stand_test(the_pdo_timer),
        stand_test(timers_do_not_drift),
        stand_test(sync_and_rtr),
        stand_test(cob_ids_change_by_way_of_invalid),
        stand_test(heartbeat_and_guarding),
        stand_test(the_history_keeps_eight_over_a_power_cycle),
        stand_test(each_group_saves_its_own),
        stand_test(load_lasts_one_reset_unless_saved),
        stand_test(a_new_id_moves_the_default_cob_ids),
        stand_test(lss),
        stand_test(a_node_at_another_rate_is_deaf_and_silent),
        stand_test(an_id_stored_by_lss_outlasts_an_earlier_load),
        stand_test(either_save_keeps_the_loaded_cycle_timer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
