/* The WV58M, an older design that shares little with the others. */
#include "stand.h"

static void assert_takes(uint16_t index, int64_t value, nanos milliseconds)
{
    nanos start = rig_now(stand_rig());
    assert_writes(index, 0, value);
    assert_int_equal(rig_now(stand_rig()) - start, milliseconds * MILLISECOND);
}

static void the_four_variants(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        int64_t type, firmware, product, total, lowest, highest;
    } variants[] = {
        {"wv58m", 0x30196, 0x02070000, 0x31323132, 16777216, -8388608, 8388607},
        {"wh58m-1012", 0x30196, 0x02070000, 0x31303132, 4194304, -2097152, 2097151},
        {"wv58m-12st", 0x10196, 0x02080000, 0x31325354, 4096, 0, 4096},
        {"wv58m-10st", 0x10196, 0x02080000, 0x31305354, 1024, 0, 1024},
    };
    for (size_t i = 0; i < sizeof variants / sizeof *variants; i++) {
        stand_up(variants[i].name);
        assert_reads(0x1000, 0, variants[i].type);
        assert_reads(0x1002, 0, variants[i].firmware);
        assert_reads(0x1018, 2, variants[i].product);
        assert_reads(0x6002, 0, variants[i].total);
        assert_reads(0x650A, 1, 0);
        assert_reads(0x650A, 2, variants[i].lowest);
        assert_reads(0x650A, 3, variants[i].highest);
        assert_command("shaft main hold -0.01deg", "");
        assert_reads(0x6004, 0, variants[i].lowest ? -1 : variants[i].total - 1);
    }
    assert_contains(stand_try("wv58m:32"), "31");
    assert_contains(stand_try("--bitrate 50k wv58m"), "125k, 250k, 500k, 1000k");
}

static void its_sdo_dialect(void **state)
{
    (void)state;
    stand_up("wv58m");
    assert_send("601#4008100000000000", "581#420810005735384D");
    assert_send("601#2300280003000000 601#2F01280004000000", "581#6000280000000000 581#6001280000000000");
    assert_send("601#2B00280003000000", "581#8000280010000706");
    assert_send("601#2100280001000000", "581#8000280001000405");
    assert_unreadable(0x1200, 0, 0x06020000);
    assert_unreadable(0x1801, 5, 0x06090011);
    assert_reads(0x1801, 0, 5);
    assert_reads(0x1003, 1, 0);
    assert_refuses(0x1010, 1, SAVE, 0x06010002);
    assert_send("701#R 7E5#0401000000000000 7E5#5E00000000000000", "");
}

static void writes_are_stored_and_loaded_at_once(void **state)
{
    (void)state;
    stand_up("wv58m");
    assert_writes(0x1800, 1, 0x190);
    assert_writes(0x1801, 1, 0x291);
    assert_takes(0x6000, 5, 77);
    stand_restart("000#8201");
    assert_reads(0x1800, 1, 0x40000190);
    assert_reads(0x1801, 1, 0x80000291);
    assert_reads(0x6500, 0, 5);
    assert_writes(0x1011, 1, LOAD);
    assert_reads(0x6000, 0, 0);
    stand_send("000#0101");
    assert_refuses(0x1800, 5, 10, 0x08000022);
    assert_refuses(0x1005, 0, 0x81, 0x08000022);
    assert_writes(0x6200, 0, 10);
}

static void the_scaling_rules(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv58m");
    assert_refuses(0x6003, 0, 1, 0x08000022);
    assert_refuses(0x6001, 0, 0, 0x08000022);
    assert_takes(0x6000, 4, 77);
    assert_takes(0x6001, 1000, 160);
    assert_reads(0x6002, 0, 4096000);
    assert_refuses(0x6002, 0, 4000, 0x06090030);
    assert_refuses(0x6002, 0, 12000, 0x06040043);
    assert_takes(0x6002, 8000, 160);
    assert_refuses(0x6003, 0, 4000, 0x06090030);
    assert_takes(0x6003, 3999, 160);
    assert_refuses(0x2001, 0, 3999, 0x06090030);
    assert_takes(0x2001, 2, 36);
    assert_reads(0x6004, 0, -3999);
    assert_takes(0x6000, 0, 190);
    assert_reads(0x6001, 0, 4096);
    assert_reads(0x6004, 0, 4001);
    assert_takes(0x6000, 4, 77);
    assert_reads(0x6004, 0, 0);
}

static void a_singleturn_has_no_offset_and_no_total(void **state)
{
    (void)state;
    stand_up("--set 6000:0=4 wv58m-10st");
    assert_unreadable(0x2001, 0, 0x06020000);
    assert_refuses(0x6002, 0, 1024, 0x06040043);
    assert_refuses(0x6001, 0, 1025, 0x06090030);
    assert_writes(0x6001, 0, 360);
    assert_reads(0x6002, 0, 360);
}

static void zeroing_needs_a_0_between(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv58m");
    assert_takes(0x2002, 1, 40);
    assert_command("shaft main hold 2rev", "");
    assert_writes(0x2002, 0, 1);
    assert_reads(0x6004, 0, 4096);
    assert_writes(0x2002, 0, 0);
    assert_writes(0x2002, 0, 1);
    assert_reads(0x6004, 0, 0);
    assert_reads(0x6509, 0, 8192);
}

static void the_position_stands_still_during_a_slow_write(void **state)
{
    (void)state;
    stand_up("--set 6000:0=4 --set 6200:0=50 -m 'hold 1rev' wv58m");
    assert_send("000#0101 601#2303600007000000 601#4000100000000000", "");
    assert_after(159, "3x181#00100000");
    assert_after(41, "581#6003600000000000 181#07000000");
}

static void sending_on_change(void **state)
{
    (void)state;
    stand_up("--autostart --set 2800:0=3 wv58m");
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
    assert_command("shaft main hold 1rev", "181#00100000");
    assert_after(1, "181#00100000");
    assert_after(100, "181#00100000");
    assert_writes(0x6200, 0, 1000);
    assert_command("shaft main hold 2rev", "");
    assert_send("181#R", "");
}

static void pdo2_rests_and_answers_rtr_only_as_type_fd(void **state)
{
    (void)state;
    stand_up("--set 2801:0=2 wv58m");
    assert_send("000#0101 080# 000#8001", "");
    assert_writes(0x1801, 1, 0x281);
    assert_send("000#0101 281#R 080# 080# 080# 000#8001", "2x281#00000000");
    assert_writes(0x1801, 2, 0xFD);
    assert_send("000#0101 080# 281#R", "281#00000000");
}

static void its_own_faults(void **state)
{
    (void)state;
    stand_up("-m 'spin 60rpm' wv58m");
    assert_command("node 1 fault dip1", "081#10FF010110002000");
    assert_reads(0x6004, 0, 0x7FFFFFFF);
    assert_command("node 1 fault battery-dead", "081#30FF010190002000");
    assert_command("node 1 clear dip1", "081#0000010080000000");
    assert_command("node 1 clear\nnode 1 fault checksum", "081#0000000000000000 081#40FF010000001000");
    assert_command("node 1 clear\nnode 1 fault timeout for 2s", "081#0000000000000000 081#50FF010120000000");
    assert_after(1000, "");
    assert_reads(0x6004, 0, 4096);
    assert_after(1000, "081#0000000000000000");
    assert_reads(0x6004, 0, 3 * 4096);
    assert_reads(0x1003, 0, 4);
    stand_restart("000#8101");
    assert_reads(0x1003, 0, 0);
    assert_contains(stand_command("node 1 fault position"), "It has: dip1, battery-low");
}

static void bus_errors(void **state)
{
    (void)state;
    stand_up("wv58m");
    assert_command("node 1 fault crc-error", "081#0380110000000000");
    assert_command("node 1 clear\nnode 1 fault error-passive", "081#0000000000000000 081#2081118000000000");
    assert_reads(0x1002, 0, 0x02078000);
    assert_command("node 1 clear\nnode 1 fault bus-off for 1s", "081#0000000000000000");
    assert_after(1050, "701#00 081#4081110000000000");
    bus_wire_error(rig_bus(stand_rig(), 0), 0, WIRE_STUFF);
    assert_after(1000, "081#0480110000000000 081#0000000000000000");
}

static void its_leds(void **state)
{
    (void)state;
    stand_up("wv58m");
    assert_string_equal(stand_leds(), "power=on status=blinking");
    stand_send("000#0101");
    assert_string_equal(stand_leds(), "power=on status=on");
    stand_send("000#0201");
    assert_string_equal(stand_leds(), "power=on status=fast-blinking");
    stand_command("node 1 power off");
    assert_string_equal(stand_leds(), "power=off status=off");
}

static void nothing_is_taken_that_cannot_be_stored(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv58m");
    assert_command("node 1 fault store-fail", "");
    assert_refuses(0x6200, 0, 5, 0x08000020);
    assert_refuses(0x2002, 0, 1, 0x08000020);
    assert_refuses(0x1011, 1, LOAD, 0x08000020);
    assert_reads(0x6004, 0, 4096);
}

static void a_change_between_syncs_ends_the_rest(void **state)
{
    (void)state;
    stand_up("--set 2801:0=1 wv58m");
    assert_writes(0x1801, 1, 0x281);
    assert_send("000#0101 080# 080#", "281#00000000");
    assert_command("shaft main sine 90deg period 1s", "");
    assert_after(1000, "");
    assert_command("shaft main hold 0rev", "");
    assert_send("080# 080#", "281#00000000");
    assert_after(1000, "");
    assert_true(rig_deadline(stand_rig()) == NEVER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_four_variants),
        stand_test(its_sdo_dialect),
        stand_test(writes_are_stored_and_loaded_at_once),
        stand_test(the_scaling_rules),
        stand_test(a_singleturn_has_no_offset_and_no_total),
        stand_test(zeroing_needs_a_0_between),
        stand_test(the_position_stands_still_during_a_slow_write),
        stand_test(sending_on_change),
        stand_test(pdo2_rests_and_answers_rtr_only_as_type_fd),
        stand_test(its_own_faults),
        stand_test(bus_errors),
        stand_test(its_leds),
        stand_test(nothing_is_taken_that_cannot_be_stored),
        stand_test(a_change_between_syncs_ends_the_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
