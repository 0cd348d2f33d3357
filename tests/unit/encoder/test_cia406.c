/* The generic encoder, and the parts of CiA 301 and 305 that SIKO's devices lack. */
#include <stdio.h>

#include "scratch.h"
#include "stand.h"

static void start_with_quiet_tpdo1(void)
{
    stand_up("--set 1800:1=0x80000181 cia406");
}

static void preset_scaling_and_direction(void **state)
{
    (void)state;
    stand_up("-m 'hold 3.5rev' cia406");
    assert_writes(0x6001, 0, 100);
    assert_writes(0x6002, 0, 300);
    assert_reads(0x6004, 0, 50);
    assert_refuses(0x6001, 0, 4097, 0x06090030);
    assert_refuses(0x6003, 0, 300, 0x06090030);
    assert_writes(0x6000, 0, 5);
    assert_writes(0x6003, 0, 10);
    assert_command("shaft main spin 60rpm", "");
    assert_after(250, "");
    assert_reads(0x6004, 0, 285);
    assert_reads(0x6030, 1, -100);
    assert_writes(0x6402, 1, 200);
    assert_reads(0x6400, 1, 3);
}

static void a_position_of_more_than_32_bits(void **state)
{
    (void)state;
    stand_up("--set 6501:0=16777216 --set 6502:0=4096 --set 6000:0=0 -m 'hold 1000.5rev' cia406");
    assert_string_equal(stand_command("node 1 get 6008:0"), "16785604608\n");
    assert_command("node 1 set 6009:0 5000000000\nshaft main hold 1001.5rev", "");
    assert_string_equal(stand_command("node 1 get 6008:0"), "5016777216\n");
}

static void mapping_and_its_aborts(void **state)
{
    (void)state;
    start_with_quiet_tpdo1();
    assert_refuses(0x1A01, 0, 0, 0x06010000);
    assert_writes(0x1801, 1, 0x80000281);
    assert_refuses(0x1A01, 1, 0x60300110, 0x06010000);
    assert_writes(0x1A01, 0, 0);
    assert_refuses(0x1A01, 1, 0x10000020, 0x06040041);
    assert_refuses(0x1A01, 1, 0x70000020, 0x06020000);
    assert_writes(0x1A01, 1, 0x10010008);
    assert_writes(0x1A01, 2, 0x60040020);
    assert_writes(0x1A01, 3, 0x600C0020);
    assert_refuses(0x1A01, 0, 3, 0x06040042);
    assert_writes(0x1A01, 0, 2);
    assert_refuses(0x1801, 1, 0x601, 0x06090030);
    assert_writes(0x1801, 1, 0x281);
    assert_command("shaft main hold 1rev", "");
    assert_send("000#0101 080#", "281#0000100000");
}

static void on_change_with_inhibit_time(void **state)
{
    (void)state;
    stand_up("--set 1800:2=255 --set 1800:3=1000 --set 1800:5=500 cia406");
    assert_send("000#0101", "181#00000000");
    assert_command("shaft main hold 1rev", "");
    assert_after(99, "");
    assert_after(1, "181#00100000");
    assert_after(499, "");
    assert_after(1, "181#00100000");
}

static void synchronous_types(void **state)
{
    (void)state;
    start_with_quiet_tpdo1();
    assert_refuses(0x1801, 2, 241, 0x06090030);
    assert_writes(0x1801, 2, 0);
    assert_send("000#0101 080# 080#", "281#00000000");
    assert_writes(0x1801, 2, 252);
    assert_send("080#", "");
    assert_command("shaft main hold 1rev", "");
    assert_send("281#R", "281#00000000");
}

static void the_sync_counter(void **state)
{
    (void)state;
    stand_up("--set 1800:1=0x80000181 --set 1019:0=4 --set 1801:2=4 --set 1801:6=3 cia406");
    assert_send("000#0101 080#01 080#02", "");
    assert_send("080#03", "281#00000000");
    assert_send("080#04 080#01 080#02", "");
    assert_send("080#03", "281#00000000");
}

static void nodes_hear_each_other(void **state)
{
    (void)state;
    stand_up("--autostart --set 1@1800:1=0x80000181 --set 1@1801:1=0x80000281 cia406:1 wv5800m:2");
    assert_writes(0x1006, 0, 10000);
    assert_writes(0x1005, 0, 0x40000080);
    assert_after(10, "080# 282#000000000000");
}

static void nodes_that_answer_each_other_for_ever_are_cut_off(void **state)
{
    (void)state;
    stand_up("--autostart --set 1801:1=0x80 wv5800m:1-2");
    stand_send("080#");
    assert_contains(stand_log(), "without end");
}

static void an_rpdo_writes_the_dictionary(void **state)
{
    (void)state;
    start_with_quiet_tpdo1();
    assert_writes(0x1400, 1, 0x201);
    assert_send("201#05000000 000#0101 201#07000000", "");
    assert_reads(0x6004, 0, 7);
    assert_send("201#09", "081#1082110000000000");
    assert_send("201#09000000", "081#0000000000000000");
}

static void heartbeat_consumer_and_error_behaviour(void **state)
{
    (void)state;
    start_with_quiet_tpdo1();
    assert_writes(0x1016, 1, 0x00200064);
    assert_refuses(0x1016, 2, 0x00200032, 0x06040043);
    assert_send("000#0101", "");
    assert_after(1000, "");
    assert_send("720#05", "");
    assert_after(99, "");
    assert_after(2, "081#3081110000000000");
    assert_send("701#R", "701#7F");
    assert_send("720#05", "081#0000000000000000");
    assert_writes(0x1029, 2, 2);
    assert_command("node 1 fault position", "081#05FF810000000000");
    assert_send("701#R", "701#84");
}

static void emcy_inhibit_time(void **state)
{
    (void)state;
    stand_up("--set 1015:0=500 cia406");
    assert_command("node 1 fault position\nnode 1 clear", "081#05FF810000000000");
    assert_after(49, "");
    assert_after(1, "081#0000000000000000");
}

static void self_start(void **state)
{
    (void)state;
    assert_null(stand_try("--set 1F80:0=8 cia406"));
    assert_frames("701#00 181#00000000");
}

static void a_transfer_times_out(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#4008100000000000", "581#4108100016000000");
    assert_after(1000, "581#8008100000000405");
}

static void block_transfer_both_ways(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_send("601#C600200009000000", "581#A40020007F000000");
    assert_send("601#0131323334353637 601#8238390000000000", "581#A2027F0000000000");
    assert_send("601#D5C3310000000000", "581#A100000000000000");
    assert_send("601#A40020007F000000", "581#C600200009000000");
    assert_send("601#A300000000000000", "581#0131323334353637 581#8238390000000000");
    assert_send("601#A2017F0000000000", "581#8138390000000000");
    assert_send("601#A2017F0000000000 601#A100000000000000", "581#D5C3310000000000");
    assert_send("601#C600200001000000 601#8131000000000000 601#D9FFFF0000000000",
                "581#A40020007F000000 581#A2017F0000000000 581#8000200004000405");
}

static bool fastscan(uint32_t guess, unsigned bit, unsigned part, unsigned next)
{
    char frame[32];
    snprintf(frame, sizeof frame, "7E5#51%08X%02X%02X%02X", __builtin_bswap32(guess), bit, part, next);
    stand_send(frame);
    return strstr(stand_frames(), "7E4#4F") != NULL;
}

static void fastscan_finds_an_unconfigured_node(void **state)
{
    (void)state;
    scratch_write("new.conf",
                  "nodes = ({ profile = \"cia406\"; id = 255; name = \"new\"; serial = 0xBEEF; });");
    assert_null(stand_try("-c new.conf"));
    assert_send("7E5#4C00000000000000", "7E4#5000000000000000");
    assert_true(fastscan(0, 0x80, 0, 0));
    uint32_t address[4] = {0};
    for (unsigned part = 0; part < 4; part++) {
        for (unsigned bit = 32; bit--;)
            address[part] |= (uint32_t)!fastscan(address[part], bit, part, part) << bit;
        assert_true(fastscan(address[part], 0, part, (part + 1) % 4));
    }
    assert_int_equal(address[1], 0x406);
    assert_int_equal(address[3], 0xBEEF);
    assert_send("7E5#1107000000000000 7E5#0400000000000000", "7E4#1100000000000000");
    assert_after(50, "707#00");
}

static void load_is_permanent(void **state)
{
    (void)state;
    stand_up("--set 6001:0=10 cia406");
    assert_writes(0x1011, 1, LOAD);
    assert_reads(0x6001, 0, 10);
    stand_restart(NULL);
    stand_restart(NULL);
    assert_reads(0x6001, 0, 4096);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(preset_scaling_and_direction),
        stand_test(a_position_of_more_than_32_bits),
        stand_test(mapping_and_its_aborts),
        stand_test(on_change_with_inhibit_time),
        stand_test(synchronous_types),
        stand_test(the_sync_counter),
        stand_test(nodes_hear_each_other),
        stand_test(nodes_that_answer_each_other_for_ever_are_cut_off),
        stand_test(an_rpdo_writes_the_dictionary),
        stand_test(heartbeat_consumer_and_error_behaviour),
        stand_test(emcy_inhibit_time),
        stand_test(self_start),
        stand_test(a_transfer_times_out),
        stand_test(block_transfer_both_ways),
        stand_test(fastscan_finds_an_unconfigured_node),
        stand_test(load_is_permanent),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
