/* Saving and loading, 1020h, a vendor's objects for the id and the bit rate, and a DCF's values. */
#include "custom.h"

#define VERIFY                                                                      \
    "objects = ({ index = 0x1020; name = \"Verify\"; kind = \"array\"; entries = (" \
    "{ sub = \"1..2\"; name = \"Time\"; type = \"u32\"; access = \"rw\"; }); });"
#define VENDOR_OBJECTS                                                                          \
    "{ index = 0x2100; name = \"Rate\"; type = \"u8\"; access = \"rw\"; role = \"bitrate\"; }," \
    "{ index = 0x2101; name = \"Address\"; type = \"u8\"; access = \"rw\"; role = \"node-id\"; }"

static void start_verified(void)
{
    stand_custom(QUIET "--autostart --set 1400:1=0x201 ", VERIFY);
    assert_writes(0x1020, 1, 15000);
    assert_writes(0x1020, 2, 99);
    assert_writes(0x1010, 1, SAVE);
}

static void load_acts_on_its_group_from_the_next_reset_on(void **state)
{
    (void)state;
    for (uint8_t sub = 1; sub <= 4; sub++) {
        stand_up("--set 100C:0=2 --set 6001:0=3 --set 2000:0=04 cia406");
        assert_writes(0x1011, sub, LOAD);
        assert_reads(0x100C, 0, 2);
        stand_restart(NULL);
        stand_restart(NULL);
        assert_reads(0x100C, 0, sub == 1 || sub == 2 ? 0 : 2);
        assert_reads(0x6001, 0, sub == 1 || sub == 3 ? 4096 : 3);
        assert_string_equal(stand_command("node 1 get 2000:0"), sub == 1 || sub == 4 ? "\n" : "04\n");
    }
}

static void a_failed_save_keeps_the_old_memory(void **state)
{
    (void)state;
    stand_up("--set 100C:0=2 cia406");
    assert_writes(0x100C, 0, 3);
    assert_command("node 1 fault store-fail", "");
    assert_refuses(0x1010, 1, SAVE, 0x08000020);
    assert_refuses(0x1011, 1, LOAD, 0x08000020);
    stand_restart(NULL);
    assert_reads(0x100C, 0, 2);
}

static void any_other_parameter_clears_1020h(void **state)
{
    (void)state;
    start_verified();
    assert_writes(0x1003, 0, 0);
    assert_refuses(0x1019, 0, 1, 0x06090030);
    assert_reads(0x1020, 1, 15000);
    stand_send("201#05000000");
    assert_reads(0x1020, 1, 0);
    assert_writes(0x1020, 1, 15000);
    assert_writes(0x100C, 0, 0);
    assert_reads(0x1020, 1, 0);
    assert_reads(0x1020, 2, 0);
    stand_send("7E5#0401000000000000 7E5#1700000000000000");
    stand_restart("000#8101");
    assert_reads(0x1020, 2, 99);
}

static void saving_or_loading_another_group_clears_the_saved_1020h(void **state)
{
    (void)state;
    start_verified();
    assert_writes(0x1010, 3, SAVE);
    stand_restart(NULL);
    assert_reads(0x1020, 1, 15000);
    assert_writes(0x6003, 0, 5);
    assert_writes(0x1010, 3, SAVE);
    stand_restart(NULL);
    assert_reads(0x1020, 1, 0);
    start_verified();
    assert_writes(0x1011, 3, LOAD);
    assert_reads(0x1020, 1, 0);
    stand_restart(NULL);
    assert_reads(0x1020, 2, 0);
}

static void an_id_object_can_have_an_offset(void **state)
{
    (void)state;
    stand_custom("", "canopen = { node_id_offset = 1; }; objects = (" VENDOR_OBJECTS ");");
    assert_reads(0x2101, 0, 0);
    assert_writes(0x2101, 0, 0);
    assert_refuses(0x2101, 0, 127, 0x06090030);
    assert_logged("this device adds 1 to the value of 2101h:0");
    assert_writes(0x2101, 0, 126);
    stand_send("000#8201");
    assert_after(50, "77F#00");
    stand_address(127);
    assert_send("7E5#0401000000000000 7E5#1109000000000000", "7E4#1100000000000000");
    assert_reads(0x2101, 0, 8);
}

static void bit_rate_codes_can_start_at_0(void **state)
{
    (void)state;
    stand_custom(
        "", "canopen = { bitrate_codes = [\"500k\", \"-\", \"250k\", \"20k\"]; }; objects = (" VENDOR_OBJECTS
            ");");
    assert_reads(0x2100, 0, 2);
    assert_refuses(0x2100, 0, 1, 0x06090030);
    assert_logged("one of 0 (500k), 2 (250k), 3 (20k)");
    assert_refuses(0x2100, 0, 4, 0x06090030);
    assert_send("7E5#0401000000000000 7E5#1300070000000000", "7E4#1300000000000000");
    assert_reads(0x2100, 0, 3);
    assert_writes(0x2100, 0, 0);
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_int_equal(node_bitrate(stand_node()), 500000);
}

static void bit_rate_codes_count_from_1_without_a_table(void **state)
{
    (void)state;
    stand_custom("", "objects = (" VENDOR_OBJECTS ");");
    assert_refuses(0x2100, 0, 0, 0x06090030);
    assert_refuses(0x2100, 0, 9, 0x06090030);
    assert_writes(0x2100, 0, 8);
    assert_refuses(0x2101, 0, 0, 0x06090030);
    assert_writes(0x2101, 0, 1);
}

static void only_a_vendors_save_object_stores_the_id(void **state)
{
    (void)state;
    stand_custom(
        "", "objects = (" VENDOR_OBJECTS
            ", { index = 0x2105; name = \"Save\"; type = \"u32\"; access = \"rw\"; role = \"save\"; });");
    assert_writes(0x2101, 0, 9);
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_reads(0x2101, 0, 1);
    assert_writes(0x2101, 0, 9);
    assert_writes(0x100C, 0, 9);
    assert_refuses(0x2105, 0, LOAD, 0x08000020);
    assert_writes(0x2105, 0, SAVE);
    assert_command("node 1 power cycle", "");
    assert_after(50, "709#00");
    stand_address(9);
    assert_reads(0x100C, 0, 0);
    assert_reads(0x2105, 0, 0);
}

static void load_replaces_a_dcfs_values_even_without_1010h(void **state)
{
    (void)state;
    scratch_write(
        "a.dcf",
        "[DeviceComissioning]\nNodeID=1\n[1000]\nDataType=7\nAccessType=ro\n"
        "[1011]\nObjectType=8\n[1011sub0]\nDataType=5\nAccessType=ro\nDefaultValue=1\n"
        "[1011sub1]\nDataType=7\nAccessType=rw\nDefaultValue=1\n"
        "[1014]\nDataType=7\nAccessType=rw\nDefaultValue=$NODEID+0x80\nParameterValue=$NODEID+0x80000080\n"
        "[2000]\nDataType=9\nAccessType=rw\nDefaultValue=new\nParameterValue=set\n");
    stand_up("./a.dcf:5");
    assert_reads(0x1014, 0, 0x80000085);
    assert_int_equal(node_unsaved_count(stand_node()), 0);
    stand_restart(NULL);
    assert_string_equal(stand_command("node 5 get 2000:0"), "set\n");
    assert_writes(0x1011, 1, LOAD);
    stand_restart(NULL);
    assert_reads(0x1014, 0, 0x85);
    assert_string_equal(stand_command("node 5 get 2000:0"), "new\n");
}

static void a_setting_corrects_what_1010h_reads(void **state)
{
    (void)state;
    stand_up("--set 1010:1=3 --set 1011:0=1 cia406");
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_reads(0x1010, 1, 3);
    assert_reads(0x1011, 0, 1);
    assert_contains(stand_try("--set 1010:1=0x65766173 cia406"), "holds no value that could be set");
    assert_contains(stand_try("--set 1011:1=0x64616F6C cia406"), "holds no value that could be set");
    assert_contains(stand_try("--set 1001:0=1 cia406"), "holds no value that could be set");
    assert_contains(stand_try("--set 1200:1=1 cia406"), "follows the node id");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(load_acts_on_its_group_from_the_next_reset_on),
        stand_test(a_failed_save_keeps_the_old_memory),
        stand_test(any_other_parameter_clears_1020h),
        stand_test(saving_or_loading_another_group_clears_the_saved_1020h),
        stand_test(an_id_object_can_have_an_offset),
        stand_test(bit_rate_codes_can_start_at_0),
        stand_test(bit_rate_codes_count_from_1_without_a_table),
        stand_test(only_a_vendors_save_object_stores_the_id),
        stand_test(load_replaces_a_dcfs_values_even_without_1010h),
        stand_test(a_setting_corrects_what_1010h_reads),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
