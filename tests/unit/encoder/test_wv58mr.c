/* The WV58MR: two nodes, SRDOs and signatures. */
#include "stand.h"

#define AT_REST "101#00000000 102#FFFFFFFF 111#0000 112#FFFF"

static void start_one_armed(void)
{
    stand_up("--arm-safety wv58mr");
    assert_send("000#0101", "");
}

static void the_published_check_value(void **state)
{
    (void)state;
    static const uint8_t bytes[] = {0x02, 0x32, 0x00, 0x14, 0x11, 0x01, 0x00, 0x00, 0x12, 0x01, 0x00,
                                    0x00, 0x04, 0x01, 0x08, 0x01, 0x10, 0x60, 0x02, 0x08, 0x01, 0x11,
                                    0x60, 0x03, 0x08, 0x02, 0x10, 0x60, 0x04, 0x08, 0x02, 0x11, 0x60};
    assert_int_equal(protocol_crc16(bytes, sizeof bytes), 0x4370);
}

static void two_nodes_with_their_own_memory(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wh58mr:20");
    assert_writes(0x6001, 0, 100);
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_send("000#0100 080#", "294#640000000000 295#004000000000");
    assert_send("615#4008100000000000 615#6000000000000000", "595#4108100006000000 595#03574835384D5200");
    assert_reads(0x650E, 0, 3);
    assert_non_null(stand_try("wv58mr:127"));
}

static void the_handshake(void **state)
{
    (void)state;
    stand_up("wv58mr");
    stand_address(2);
    assert_refuses(0x13FE, 0, 0xA5, 0x06090030);
    assert_refuses(0x13FF, 1, 0x250D, 0x06090030);
    assert_contains(stand_log(),
                    "must be 976Ch, not 250Dh; that is the CRC-16 of 01 19 00 14 03 01 00 00 04 01");
    assert_writes(0x13FF, 1, 0x976C);
    assert_writes(0x13FF, 2, 0x600B);
    assert_writes(0x13FE, 0, 0xA5);
    assert_send("000#0100", "");
    assert_after(24, "");
    assert_after(1, "103#00000000 104#FFFFFFFF 113#0000 114#FFFF");
    assert_refuses(0x13FE, 0, 0, 0x08000022);
    assert_send("000#8000", "");
    assert_writes(0x1302, 2, 50);
    assert_reads(0x13FE, 0, 0);
    assert_send("000#0100", "");
    assert_after(100, "");
}

static void any_value_but_a5_means_not_valid(void **state)
{
    (void)state;
    stand_up("--arm-safety wv58mr");
    assert_writes(0x13FE, 0, 1);
    assert_reads(0x13FE, 0, 1);
    assert_writes(0x61FE, 0, 0xFF);
    assert_reads(0x61FE, 0, 0xFF);
    assert_send("000#0101", "");
    assert_after(100, "");
    assert_send("000#8001", "");
    assert_writes(0x13FE, 0, 0xA5);
    assert_writes(0x61FE, 0, 0xA5);
}

static void both_frames_come_from_one_sample(void **state)
{
    (void)state;
    stand_up("--arm-safety -m 'spin -468.75rpm' wv58mr-st");
    assert_send("000#0101", "");
    assert_after(25, "101#803F0000 102#7FC0FFFF 111#80FF 112#7F00");
}

static void arming_follows_the_settings(void **state)
{
    (void)state;
    stand_up("--arm-safety --set 1301:2=10 --set 1302:1=0 --set 6003:0=9 wv58mr");
    assert_reads(0x61FE, 0, 0xA5);
    assert_send("000#0101", "");
    assert_after(15, "101#00000000 102#FFFFFFFF");
}

static void a_new_id_withdraws_the_configuration(void **state)
{
    (void)state;
    stand_up("--arm-safety wv58mr");
    assert_writes(0x5F0A, 1, 5);
    stand_restart("000#8201");
    stand_address(5);
    assert_reads(0x1301, 5, 0x109);
    assert_reads(0x13FE, 0, 0);
}

static void the_application_handshake(void **state)
{
    (void)state;
    static const uint8_t position[] = {3, 1, 1, 0, 2, 7, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0};
    static const uint8_t speed[] = {7, 1, 1, 0, 2, 7, 0,   0, 0, 3, 0, 0, 0, 0, 0,
                                    0, 0, 0, 4, 2, 5, 100, 0, 6, 1, 0, 7, 1, 0};
    stand_up("wv58mr");
    assert_writes(0x6100, 1, 1);
    assert_writes(0x6101, 2, 7);
    assert_reads(0x6000, 0, 5);
    assert_reads(0x6003, 0, 7);
    assert_send("601#4000610300000000", "581#4100610308000000");
    assert_refuses(0x61FF, 1, 1, 0x06090030);
    assert_writes(0x61FF, 1, protocol_crc16(position, sizeof position));
    assert_writes(0x61FF, 2, protocol_crc16(speed, sizeof speed));
    assert_writes(0x61FE, 0, 0xA5);
    assert_send("000#0101", "");
    assert_refuses(0x6100, 1, 0, 0x08000022);
    assert_writes(0x6000, 0, 5);
    assert_reads(0x61FE, 0, 0xA5);
    assert_writes(0x6000, 0, 4);
    assert_reads(0x61FE, 0, 0);
}

static void safety_faults(void **state)
{
    (void)state;
    start_one_armed();
    assert_after(25, AT_REST);
    assert_command("node 1 fault srdo-mismatch for 30ms", "");
    assert_after(25, "101#00000000 102#FEFFFFFF 111#0000 112#FEFF");
    assert_after(25, AT_REST);
    assert_command("node 1 fault srdo-missing", "");
    assert_after(25, "101#00000000 111#0000");
    assert_command("node 1 clear\nnode 1 fault srdo-order", "");
    assert_after(25, "102#FFFFFFFF 101#00000000 112#FFFF 111#0000");
    assert_command("node 1 clear\nnode 1 fault srdo-late 10ms", "");
    assert_after(34, "101#00000000 111#0000");
    assert_after(1, "102#FFFFFFFF 112#FFFF");
}

static void two_senders_on_one_id_get_one_warning(void **state)
{
    (void)state;
    stand_up("wv58mr:1 wv58mr:3");
    assert_string_equal(stand_log(), "");
    stand_up("wv58mr:1 wv58mr:9");
    assert_contains(stand_log(), "two senders on COB-ID 111h: node 1's SRDO2 and node 9's SRDO1");
    stand_restart("000#8100");
    stand_pass(SECOND);
    assert_string_equal(stand_log(), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_published_check_value),
        stand_test(two_nodes_with_their_own_memory),
        stand_test(the_handshake),
        stand_test(any_value_but_a5_means_not_valid),
        stand_test(both_frames_come_from_one_sample),
        stand_test(arming_follows_the_settings),
        stand_test(a_new_id_withdraws_the_configuration),
        stand_test(the_application_handshake),
        stand_test(safety_faults),
        stand_test(two_senders_on_one_id_get_one_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
