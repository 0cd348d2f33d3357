/* Expedited and segmented SDO transfer, slow writes, and further servers. */
#include "custom.h"

#define SECOND_SERVER                                                               \
    "objects = ({ index = 0x1201; name = \"Server\"; access = \"rw\"; entries = ("  \
    "{ sub = \"1..2\"; name = \"COB-ID\"; type = \"u32\"; default = 0x80000000; }," \
    "{ sub = 3; name = \"Client\"; type = \"u8\"; }); });"

static void start_with_two_servers(void)
{
    stand_custom("", SECOND_SERVER);
    assert_writes(0x1201, 1, 0x641);
    assert_send("641#4000100000000000", "");
    assert_writes(0x1201, 2, 0x5C1);
}

static void the_size_decides_between_expedited_and_segmented(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#4000200000000000 601#6000000000000000", "581#4100200000000000 581#0F00000000000000");
    assert_send("601#27002000616263FF 601#4000200000000000", "581#6000200000000000 581#4700200061626300");
    assert_send("601#2200200061626364 601#4000200000000000", "581#6000200000000000 581#4300200061626364");
    assert_send("601#2000200000000000 601#0561626364650000", "581#6000200000000000 581#2000000000000000");
    assert_send("601#4000200000000000 601#6000000000000000", "581#4100200005000000 581#0561626364650000");
    assert_after(2000, "");
}

static void segments_alternate_their_toggle_bit(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#210020000F000000 601#0031323334353637 601#1041424344454647 601#0D5A000000000000",
                "581#6000200000000000 581#2000000000000000 581#3000000000000000 581#2000000000000000");
    assert_send("601#4000200000000000 601#6000000000000000 601#7000000000000000 601#6000000000000000",
                "581#410020000F000000 581#0031323334353637 581#1041424344454647 581#0D5A000000000000");
    assert_send("601#4000200000000000 601#6000000000000000 601#6000000000000000",
                "581#410020000F000000 581#0031323334353637 581#8000200000000305");
    assert_command("node 1 fault bad-toggle", "");
    assert_send("601#4000200000000000 601#6000000000000000 601#7000000000000000",
                "581#410020000F000000 581#0031323334353637 581#0041424344454647");
}

static void a_download_must_have_the_size_that_it_announced(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#2100200008000000 601#0131323334353637", "581#6000200000000000 581#8000200010000706");
    assert_send("601#2100200006000000 601#0031323334353637", "581#6000200000000000 581#8000200010000706");
    assert_send("601#2100200007000000 601#0031323334353637 601#1F00000000000000",
                "581#6000200000000000 581#2000000000000000 581#3000000000000000");
    assert_send("601#2003600000000000 601#0031323334353637", "581#6003600000000000 581#8003600010000706");
    assert_send("601#2103600005000000", "581#8003600010000706");
    assert_send("601#2100200000000100", "581#6000200000000000");
    assert_send("601#2100200001000100", "581#8000200005000405");
    assert_send("601#2100700001000000", "581#8000700000000206");
}

static void a_request_out_of_turn_names_the_right_object(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#4008100000000000 601#0012345600000000", "581#4108100016000000 581#8008100001000405");
    assert_send("601#2100200008000000 601#6012345600000000", "581#6000200000000000 581#8000200001000405");
    assert_send("601#2100200008000000 601#E012345600000000", "581#6000200000000000 581#8012345601000405");
    assert_send("601#4008100000000000 601#8008100000000008 601#6012345600000000",
                "581#4108100016000000 581#8012345601000405");
}

static void the_timeout_counts_from_each_request(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#4008100000000000", "581#4108100016000000");
    assert_after(999, "");
    assert_send("601#6000000000000000", "581#00656E6373696D20");
    assert_after(999.999, "");
    assert_after(0.001, "581#8008100000000405");
    assert_send("601#4008100000000000 000#0201", "581#4108100016000000");
    assert_after(2000, "");
    stand_up("wv5800m");
    assert_send("601#4008100000000000", "581#4108100007000000");
    assert_after(100000, "");
}

static void delayed_replies_keep_their_order_and_end_with_stopped(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("node 1 fault sdo-delay 20ms", "");
    assert_send("601#4001100000000000 601#400D100000000000", "");
    assert_int_equal(node_busy_until(stand_node()), 1020 * MILLISECOND);
    assert_command("node 1 fault sdo-delay 5ms", "");
    assert_send("601#4019100000000000", "");
    assert_after(5, "581#4F19100000000000");
    assert_after(14.999, "");
    assert_after(0.001, "581#4F01100000000000 581#4F0D100000000000");
    assert_send("601#4008100000000000", "");
    assert_after(1004.999, "581#4108100016000000");
    assert_after(5.001, "581#8008100000000405");
    assert_send("601#4001100000000000 000#0201", "");
    assert_after(100, "");
}

static void requests_that_get_no_answer_are_logged(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_ignores("601#40001000000000", "of 7 bytes is ignored");
    assert_command("node 1 fault sdo-drop", "");
    assert_ignores("601#4000100000000000", "sdo-drop");
    assert_command("node 1 clear", "");
    assert_ignores("000#0201 601#4000100000000000", "node 1 is Stopped");
}

static void the_log_says_when_a_master_gives_up_on_a_slow_write(void **state)
{
    (void)state;
    stand_custom(
        "",
        "objects = ({ index = 0x100D; write_time = \"160ms\"; quick_bits = 0x80; quick_time = \"2ms\"; });");
    assert_send("601#2F0D100005000000", "");
    assert_after(100, "");
    assert_ignores("601#800D100000000405",
                   "the master gave up on its write to 100Dh:0 after 100 ms, but this device takes 160 ms");
    assert_ignores("601#4000100000000000", "the write to 100Dh:0 is still being carried out");
    assert_after(59.999, "");
    assert_after(0.001, "581#600D100000000000");
    assert_reads(0x100D, 0, 5);
    assert_send("601#800D100000000405 601#2F0D100085000000", "");
    assert_nothing_logged();
    assert_after(2, "581#600D100000000000");
    assert_send("601#2F0D100005000000", "");
    stand_restart("000#8201");
    assert_send("601#400D100000000000", "581#4F0D100000000000");
}

static void servers_have_transfers_of_their_own(void **state)
{
    (void)state;
    start_with_two_servers();
    assert_send("641#4008100000000000", "5C1#4108100016000000");
    assert_after(400, "");
    assert_send("601#4008100000000000 601#6000000000000000", "581#4108100016000000 581#00656E6373696D20");
    assert_send("641#7000000000000000", "5C1#8008100000000305");
    assert_send("641#4008100000000000", "5C1#4108100016000000");
    assert_after(400, "");
    assert_send("601#7000000000000000", "581#1043694120343036");
    assert_after(600, "5C1#8008100000000405");
    assert_after(400, "581#8008100000000405");
    assert_send("641#4008100000000000 000#0201 000#8001 641#6000000000000000",
                "5C1#4108100016000000 5C1#8000000001000405");
}

static void a_further_server_can_switch_itself_off(void **state)
{
    (void)state;
    start_with_two_servers();
    assert_send("641#23011202C1050080", "5C1#6001120200000000");
    assert_send("641#4000100000000000", "");
    assert_writes(0x1201, 2, 0x200005C1);
    assert_send("641#4008100000000000", "000005C1#4108100016000000");
    assert_writes(0x1201, 1, 0x80000641);
    assert_after(2000, "");
}

static void a_further_server_has_rules_for_its_ids(void **state)
{
    (void)state;
    start_with_two_servers();
    assert_refuses(0x1201, 1, 0x642, 0x06090030);
    assert_writes(0x1201, 1, 0x80000601);
    assert_refuses(0x1201, 1, 0x601, 0x06090030);
    assert_refuses(0x1201, 1, 0x581, 0x06090030);
    assert_refuses(0x1201, 1, 0x701, 0x06090030);
    assert_writes(0x1201, 3, 1);
}

static void a_further_server_lasts_over_a_reset_only_if_saved(void **state)
{
    (void)state;
    start_with_two_servers();
    stand_restart("000#8201");
    assert_send("641#4001100000000000", "");
    start_with_two_servers();
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_send("641#4001100000000000", "5C1#4F01100000000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_size_decides_between_expedited_and_segmented),
        stand_test(segments_alternate_their_toggle_bit),
        stand_test(a_download_must_have_the_size_that_it_announced),
        stand_test(a_request_out_of_turn_names_the_right_object),
        stand_test(the_timeout_counts_from_each_request),
        stand_test(delayed_replies_keep_their_order_and_end_with_stopped),
        stand_test(requests_that_get_no_answer_are_logged),
        stand_test(the_log_says_when_a_master_gives_up_on_a_slow_write),
        stand_test(servers_have_transfers_of_their_own),
        stand_test(a_further_server_can_switch_itself_off),
        stand_test(a_further_server_has_rules_for_its_ids),
        stand_test(a_further_server_lasts_over_a_reset_only_if_saved),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
