/* The SYNC producer, its counter, and the SYNC window. */
#include "custom.h"

#define WINDOW "objects = ({ index = 0x1007; name = \"Window\"; type = \"u32\"; access = \"rw\"; });"

static void the_producer_needs_bit_30_and_a_period(void **state)
{
    (void)state;
    stand_up(QUIET "cia406");
    assert_writes(0x1006, 0, 10000);
    assert_after(100, "");
    assert_writes(0x1005, 0, 0x40000080);
    assert_after(9.999, "");
    assert_writes(0x1006, 0, 10000);
    assert_send("000#0101", "");
    assert_after(0.001, "080# 281#00000000");
    assert_send("000#0201", "");
    assert_after(100, "");
    assert_send("000#8001", "");
    assert_after(15, "080#");
    assert_writes(0x1006, 0, 20000);
    assert_after(19.999, "");
    assert_after(0.001, "080#");
    assert_writes(0x1006, 0, 1);
    assert_after(1, "10x080#");
    assert_writes(0x1006, 0, 0);
    assert_after(100, "");
}

static void the_counter_runs_from_1_to_the_overflow(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_writes(0x1019, 0, 3);
    assert_writes(0x1005, 0, 0x40000090);
    assert_writes(0x1006, 0, 1000);
    assert_after(4, "090#01 090#02 090#03 090#01");
    assert_refuses(0x1019, 0, 4, 0x08000022);
    assert_writes(0x1019, 0, 3);
    assert_writes(0x1006, 0, 2000);
    assert_after(2, "090#01");
}

static void the_overflow_has_limits(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x1019; range = \"0..255\"; });");
    assert_refuses(0x1019, 0, 1, 0x06090030);
    assert_writes(0x1019, 0, 2);
    assert_writes(0x1019, 0, 240);
    assert_refuses(0x1019, 0, 241, 0x06090030);
}

static void a_sync_without_its_counter_is_an_error(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart --set 1019:0=2 cia406");
    assert_send("080#", "081#4082110000000000");
    assert_logged("1019h asks for a counter");
    assert_send("080#0101", "");
    assert_send("080#01", "081#0000000000000000 281#00000000");
    assert_send("000#0201 080# 000#8001", "");
    assert_reads(0x1001, 0, 0);
}

static void the_id_moves_only_while_nothing_is_produced(void **state)
{
    (void)state;
    stand_up(QUIET "--autostart cia406");
    assert_writes(0x1005, 0, 0x90);
    assert_send("080# 090#", "281#00000000");
    assert_writes(0x1005, 0, 0x40000091);
    assert_writes(0x1005, 0, 0x40000091);
    assert_refuses(0x1005, 0, 0x40000092, 0x06090030);
    assert_writes(0x1005, 0, 0x92);
    assert_refuses(0x1005, 0, 0x701, 0x06090030);
}

static void a_device_without_1006h_cannot_be_the_producer(void **state)
{
    (void)state;
    stand_custom(
        "",
        "canopen = { sync_producer_needs_period = true; }; objects = ({ index = 0x1006; remove = true; });");
    assert_refuses(0x1005, 0, 0x40000080, 0x06090030);
    assert_writes(0x1005, 0, 0x90);
    stand_custom("", "canopen = { sync_producer_needs_period = true; };");
    assert_writes(0x1005, 0, 0x40000080);
}

static void a_synchronous_rpdo_after_the_window_is_discarded(void **state)
{
    (void)state;
    stand_custom("--autostart --set 1800:1=0x80000181 --set 1801:1=0x80000281 --set 1400:1=0x201 --set "
                 "1400:2=240 --set 1007:0=2000 ",
                 WINDOW);
    stand_send("201#01000000 080#");
    assert_reads(0x6003, 0, 1);
    stand_pass(2 * MILLISECOND);
    stand_send("201#02000000");
    stand_pass(1);
    assert_ignores("201#03000000", "after the SYNC window of 2000 us");
    stand_send("080#");
    assert_reads(0x6003, 0, 2);
    stand_restart("000#8201");
    stand_send("201#04000000 080#");
    assert_reads(0x6003, 0, 4);
    stand_pass(SECOND);
    assert_writes(0x1400, 2, 255);
    stand_send("201#05000000");
    assert_reads(0x6003, 0, 5);
    assert_writes(0x1400, 2, 0);
    assert_writes(0x1007, 0, 0);
    stand_send("201#06000000 080#");
    assert_reads(0x6003, 0, 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_producer_needs_bit_30_and_a_period),
        stand_test(the_counter_runs_from_1_to_the_overflow),
        stand_test(the_overflow_has_limits),
        stand_test(a_sync_without_its_counter_is_an_error),
        stand_test(the_id_moves_only_while_nothing_is_produced),
        stand_test(a_device_without_1006h_cannot_be_the_producer),
        stand_test(a_synchronous_rpdo_after_the_window_is_discarded),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
