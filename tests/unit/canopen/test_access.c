/* The rules for writes that no service has: reserved ids, forcing, and the counts that scenarios ask for. */
#include "custom.h"

#define OWN_OBJECTS                                                                                          \
    "objects = ({ index = 0x2100; name = \"Heat\"; type = \"i16\"; mappable = true; range = \"0..9\"; },"    \
    "{ index = 0x2101; name = \"Flag\"; type = \"bool\"; access = \"rw\"; },"                                \
    "{ index = 0x2102; name = \"Bits\"; type = \"u8\"; access = \"rw\"; refused_bits = 4; forced_bits = 1; " \
    "reset_bits = 8; },"                                                                                     \
    "{ index = 0x2103; name = \"Volatile\"; type = \"u8\"; access = \"rw\"; stored = false; });"

#define assert_unsaved(count) assert_int_equal(node_unsaved_count(stand_node()), count)
#define assert_refusals(count) assert_int_equal(node_refusal_count(stand_node()), count)

static void exactly_the_ids_that_cia_301_reserves_are_refused(void **state)
{
    (void)state;
    static const uint32_t reserved[][2] = {{0x000, 0x07F}, {0x101, 0x180}, {0x581, 0x5FF}, {0x601, 0x67F},
                                           {0x6E0, 0x6FF}, {0x701, 0x77F}, {0x780, 0x7FF}};
    stand_up("cia406");
    for (uint32_t id = 0; id <= 0x7FF; id++) {
        bool is_reserved = false;
        for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++)
            is_reserved |= id >= reserved[i][0] && id <= reserved[i][1];
        assert_writes(0x1802, 1, 0x80000000 | id);
        assert_int_equal(stand_write(0x1802, 1, id), is_reserved ? 0x06090030 : 0);
    }
    assert_refuses(0x1802, 1, 0x80000800, 0x06090030);
    assert_writes(0x1802, 1, 0x20000701);
}

static void a_reserved_default_can_be_written_again(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x1802; entries = ({ sub = 1; default = 0x701; }); });");
    assert_writes(0x1802, 1, 0x701);
}

static void types_and_masks_limit_a_value(void **state)
{
    (void)state;
    stand_custom("", OWN_OBJECTS);
    assert_writes(0x2101, 0, 1);
    assert_send("601#2F01210002000000", "581#8001210030000906");
    assert_reads(0x2102, 0, 8);
    assert_refuses(0x2102, 0, 4, 0x06090030);
    assert_logged("bit 2 of 2102h:0 must be 0");
    assert_writes(0x2102, 0, 2);
    assert_reads(0x2102, 0, 3);
    assert_refuses(0x6031, 2, 1001, 0x06090030);
    assert_logged("6031h:2 takes 1 to 1000, not 1001");
}

static void a_forced_value_is_read_and_sent_until_a_reset(void **state)
{
    (void)state;
    stand_custom("--autostart --set 1A00:1=0x21000010 ", OWN_OBJECTS);
    assert_command("node 1 force 2100:0 -80", "181#B0FF");
    assert_reads(0x2100, 0, -80);
    assert_unsaved(0);
    assert_command("node 1 force 1017:0 10", "");
    assert_after(10, "701#05");
    assert_command("node 1 force 6003:0 77", "");
    assert_reads(0x6004, 0, 77);
    stand_restart("000#8101");
    assert_reads(0x2100, 0, 0);
}

static void what_is_worked_out_cannot_be_forced(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_contains(stand_command("node 1 force 1001:0 1"), "holds no value");
    assert_contains(stand_command("node 1 force 1010:1 1"), "holds no value");
    assert_contains(stand_command("node 1 force 6004:0 1"), "follows from the shaft");
    assert_contains(stand_command("node 1 force 6031:2 0"), "takes 1 to 1000");
}

static void unsaved_entries_are_counted_once_each(void **state)
{
    (void)state;
    stand_custom("", OWN_OBJECTS);
    assert_unsaved(0);
    assert_writes(0x6200, 0, 5);
    assert_unsaved(1);
    assert_writes(0x6003, 0, 5);
    assert_unsaved(2);
    assert_writes(0x1010, 2, SAVE);
    assert_unsaved(1);
    assert_writes(0x1010, 1, SAVE);
    assert_unsaved(0);
    assert_writes(0x2103, 0, 1);
    assert_writes(0x1010, 1, SAVE);
    assert_unsaved(1);
    stand_send("7E5#0401000000000000 7E5#1109000000000000");
    assert_unsaved(2);
}

static void a_calibration_is_unsaved_too(void **state)
{
    (void)state;
    stand_up("-m 'hold 1rev' wv5800m");
    assert_writes(0x2002, 0, 1);
    assert_unsaved(1);
    assert_writes(0x1010, 3, SAVE);
    assert_unsaved(0);
    stand_up("wv58m");
    assert_writes(0x2002, 0, 1);
    assert_unsaved(0);
}

static void each_refused_request_counts_even_when_the_log_is_silent(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_reads(0x1001, 0, 0);
    assert_contains(stand_command("node 1 set 1000:0 1"), "read-only");
    assert_refusals(0);
    for (int i = 0; i < 100; i++)
        assert_unreadable(0x7000, 0, 0x06020000);
    stand_send("000#0301 281#R 000#0302");
    stand_restart(NULL);
    assert_refusals(102);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(exactly_the_ids_that_cia_301_reserves_are_refused),
        stand_test(a_reserved_default_can_be_written_again),
        stand_test(types_and_masks_limit_a_value),
        stand_test(a_forced_value_is_read_and_sent_until_a_reset),
        stand_test(what_is_worked_out_cannot_be_forced),
        stand_test(unsaved_entries_are_counted_once_each),
        stand_test(a_calibration_is_unsaved_too),
        stand_test(each_refused_request_counts_even_when_the_log_is_silent),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
