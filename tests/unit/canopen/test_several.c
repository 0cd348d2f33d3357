/* A node with several of a kind: what happens to one RPDO, TPDO, SRDO or queued frame leaves the others
 * alone. */
#include "custom.h"

#include "../encoder/eds_text.h"
#include "base/alloc.h"

#define RPDO(parameters, mapping, cob_id, type, mapped)                                                  \
    "{ index = " parameters "; access = \"rw\"; entries = ({ sub = 1; type = \"u32\"; default = " cob_id \
    "; }, { sub = 2; type = \"u8\"; default = " type "; }, { sub = 5; type = \"u16\"; }); },"            \
    "{ index = " mapping "; type = \"u32\"; entries = ({ sub = 1; default = " mapped "; }); },"
#define BYTE(index) "{ index = " index "; type = \"u8\"; access = \"rw\"; mappable = true; }"

/* RPDO1 is invalid. RPDO2 to RPDO4 write 2101h to 2103h, and the last two wait for a SYNC. */
static void start_with_rpdos(void)
{
    stand_custom(QUIET "--set 1801:1=0x80000281 --autostart ",
                 "objects = (" RPDO("0x1401", "0x1601", "0x301", "255", "0x21010008")
                     RPDO("0x1402", "0x1602", "0x401", "1", "0x21020008")
                         RPDO("0x15FF", "0x17FF", "0x501", "240", "0x21030008")
                             BYTE("0x2101") "," BYTE("0x2102") "," BYTE("0x2103") ");");
}

#define assert_bytes(expected) assert_prints("print node 1 2101 node 1 2102 node 1 2103", expected "\n")

static void each_rpdo_takes_its_own_frame(void **state)
{
    (void)state;
    start_with_rpdos();
    assert_send("501#03 401#02 301#01", "");
    assert_bytes("1 0 0");
    assert_send("080#", "");
    assert_bytes("1 2 3");
    assert_writes(0x2102, 0, 9);
    assert_send("401#04 501#05", "");
    assert_writes(0x1402, 5, 0);
    assert_send("080#", "");
    assert_bytes("1 9 5");
    assert_send("501#06 000#8001 000#0101 080#", "");
    assert_bytes("1 9 5");
    assert_send("000#8001", "");
    assert_ignores("501#07", "RPDO512 is taken only in Operational");
}

static void an_error_lasts_while_any_rpdo_has_it(void **state)
{
    (void)state;
    start_with_rpdos();
    assert_send("301# 401#", "081#1082110000000000");
    assert_send("401#01", "");
    assert_send("301#01", "081#0000000000000000");
    assert_writes(0x1401, 5, 10);
    assert_writes(0x1402, 5, 20);
    assert_send("301#01 401#01", "");
    assert_after(10, "081#5082110000000000");
    assert_after(10, "");
    assert_send("401#01", "");
    assert_send("301#01", "081#0000000000000000");
}

static void each_tpdo_keeps_its_own_type_and_time(void **state)
{
    (void)state;
    stand_up(QUIET "--set 1801:2=255 --set 1801:5=30 --set 1802:1=0x381 --set 1802:2=2 "
                   "--set 1A02:1=0x10010008 --set 1A02:0=1 --set 1803:1=0x481 --set 1803:5=20 "
                   "--set 1A03:1=0x65030010 --set 1A03:0=1 cia406");
    assert_send("000#0101", "281#00000000");
    assert_after(30, "481#0000 281#00000000");
    assert_send("080# 080#", "381#00");
    assert_writes(0x1803, 5, 5);
    assert_after(5, "481#0000");
    assert_send("481#R 381#R", "481#0000 381#00");
}

static void text_and_reals_can_be_mapped(void **state)
{
    (void)state;
    stand_custom(
        "--set 1A00:0=0 --set 1A00:1=0x21010040 --set 1A00:0=1 --set 1A01:0=0 --set 1A01:1=0x21020020 "
        "--set 1A01:2=0x21030018 --set 1A01:0=2 ",
        "objects = ({ index = 0x2101; type = \"string\"; default = \"123456789\"; mappable = true; },"
        "{ index = 0x2102; type = \"real32\"; default = \"1.5\"; mappable = true; },"
        "{ index = 0x2103; type = \"string\"; default = \"ab\"; mappable = true; });");
    assert_send("000#0101 080#", "181#3132333435363738 281#0000C03F616200");
}

static void a_stall_leaves_out_the_frames_of_every_srdo(void **state)
{
    (void)state;
    stand_up("--arm-safety --autostart wv58mr");
    rig_run_live(stand_rig(), 2 * SECOND + MILLISECOND);
    assert_frames("");
    assert_int_equal(rig_lateness(stand_rig()).missed_periods, 2 * 2 * 40);
    assert_after(24,
                 "101#00000000 102#FFFFFFFF 111#0000 112#FFFF 103#00000000 104#FFFFFFFF 113#0000 114#FFFF");
}

static void late_replies_go_in_the_order_of_their_times_and_1024_can_wait(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("node 1 fault sdo-delay 20ms\nsend 601#4001100000000000\nnode 1 fault sdo-delay 10ms\n"
                   "send 601#400D100000000000\nsend 601#400C100000000000",
                   "");
    assert_after(10, "581#4F0D100000000000 581#4B0C100000000000");
    assert_after(10, "581#4F01100000000000");
    assert_command("repeat 1025\nsend 601#4001100000000000\nend", "");
    assert_after(10, "1024x581#4F01100000000000");
}

static void force_follows_the_rules_of_its_object(void **state)
{
    (void)state;
    stand_up(QUIET "-m 'hold 1rev' cia406");
    assert_prints("node 1 force 6003:0 7\nprint node 1 6004", "7\n");
    assert_prints("shaft main hold 2rev\nnode 1 force 6003:0 9\nprint node 1 6004", "9\n");
    assert_command("node 1 force 1017:0 10", "");
    assert_after(10, "701#7F");
    assert_contains(stand_command("node 1 force 1001:0 1"), "holds no value that could be forced");
    assert_contains(stand_command("node 1 force 1010:1 1"), "holds no value that could be forced");
    assert_contains(stand_command("node 1 force 6000:0 8"), "takes 0 to 7, not 8");
    assert_contains(stand_command("node 1 power off\nnode 1 force 1018:1 1"), "switched off");
    stand_up("-m 'hold 1rev' wv5800m");
    assert_prints("node 1 force 6509:0 384\nprint node 1 6004", "16000\n");
}

static void a_setting_of_what_is_not_stored_outlasts_a_reset(void **state)
{
    (void)state;
    stand_custom("--set 6031:3=2 -m 'spin 60rpm' ",
                 "objects = ({ index = 0x6031; entries = ({ sub = 3; stored = false; }); });");
    assert_writes(0x6031, 3, 3);
    stand_restart(NULL);
    assert_reads(0x6031, 3, 2);
    assert_contains(stand_try("--set 1234:0=1 cia406"), "does not have the object 1234h:0");
    assert_contains(stand_try("--set 1018:9=1 cia406"), "1018h:9");
}

static struct {
    enum store_result result;
    uint64_t ticket;
    size_t calls;
    size_t items;
    char hidden[128]; /* the names of the values that have no object */
} backend;

static enum store_result store(void *context, struct device *device, struct memory_image *image,
                               uint64_t ticket)
{
    (void)context, (void)device;
    backend.ticket = ticket;
    backend.items = image->item_count;
    backend.calls++;
    size_t length = 0;
    *backend.hidden = '\0';
    for (size_t i = 0; i < image->item_count; i++)
        if (!image->items[i].index)
            length += (size_t)snprintf(backend.hidden + length, sizeof backend.hidden - length, "%s ",
                                       image->items[i].name);
    return backend.result;
}

static void start_with_backend(const char *arguments, enum store_result result)
{
    stand_up(arguments);
    backend.result = result;
    backend.calls = 0;
    stand_restart_with((struct device_plan){.backend.store = store});
    assert_after(0, "701#00");
}

static void a_write_that_cannot_be_stored_at_once_is_undone(void **state)
{
    (void)state;
    start_with_backend("-m 'hold 0.25rev' wv58m", STORE_FAILED);
    assert_refuses(0x6000, 0, 5, 0x08000020);
    assert_reads(0x6004, 0, 1024);
    assert_refuses(0x1017, 0, 10, 0x08000020);
    assert_after(500, "");
}

static void a_save_is_answered_once_and_only_to_who_still_waits(void **state)
{
    (void)state;
    start_with_backend("cia406", STORE_PENDING);
    assert_send("601#2310100173617665", "");
    device_stored(stand_device(), 0, backend.ticket - 1, true);
    assert_frames("");
    device_stored(stand_device(), 0, backend.ticket, true);
    assert_frames("581#6010100100000000");

    assert_prints("node 1 set 1010:1 save", "");
    device_stored(stand_device(), 0, backend.ticket, true);
    assert_frames("");

    assert_command("send 601#2310100173617665\nsend 601#4000100000000000\nnode 1 power cycle", "701#00");
    device_stored(stand_device(), 0, backend.ticket, true);
    assert_frames("");
}

static void a_spare_part_blanks_the_stored_memory(void **state)
{
    (void)state;
    start_with_backend("cia406", STORE_DONE);
    assert_writes(0x1010, 1, SAVE);
    assert_true(backend.items > 0);
    assert_prints("node 1 replace", "");
    assert_int_equal(backend.calls, 2);
    assert_int_equal(backend.items, 0);
    stand_custom("", "objects = ({ index = 0x1018; remove = true; }, { index = 0x650B; remove = true; });");
    assert_contains(stand_command("node 1 replace serial 1"), "has no serial number");
}

static void a_mapping_skips_its_empty_entries_and_ends_at_64_bits(void **state)
{
    (void)state;
    stand_custom("-m 'hold 1rev' ",
                 "objects = ({ index = 0x1A00; entries = ({ sub = 0; default = 5; },\n"
                 "{ sub = \"1..5\"; default = [0, 0x60040020, 0x60040010, 0x60040020, 0x60040008]; }); });");
    assert_send("000#0101", "181#001000000010");
}

static void the_rate_of_an_interface_becomes_the_factory_rate(void **state)
{
    (void)state;
    stand_up("wv5800m");
    bus_set_bitrate(rig_bus(stand_rig(), 0), SECOND, 125000);
    assert_reads(0x5F0A, 2, 3);
    assert_writes(0x1011, 1, LOAD);
    stand_restart(NULL);
    assert_int_equal(node_bitrate(stand_node()), 125000);
    assert_nothing_logged();
}

static void a_node_that_was_deaf_at_its_start_boots_when_the_rates_agree(void **state)
{
    (void)state;
    stand_up("--bitrate 250k --set 5F0A:2=3 --set 1017:0=100 wv5800m");
    assert_after(1000, "");
    bus_set_bitrate(rig_bus(stand_rig(), 0), rig_now(stand_rig()), 125000);
    assert_logged("node 1 and can0 agree on the bit rate again: 125 kbit/s");
    assert_after(99, "701#00");
    assert_after(1, "701#7F");
}

static void a_frame_whose_id_has_two_uses_is_heard_once(void **state)
{
    (void)state;
    stand_up("--autostart --set 1800:2=253 --set 1801:1=0x181 cia406");
    assert_send("181#R", "2x181#00000000");
}

static void another_name_has_the_range_of_the_original_unless_it_has_its_own(void **state)
{
    (void)state;
    stand_custom(
        "", "objects = ({ index = 0x2100; type = \"u8\"; access = \"rw\"; range = \"0..5\"; },"
            "{ index = 0x2101; type = \"u8\"; access = \"rw\"; same_as = \"2100:0\"; },"
            "{ index = 0x2102; type = \"u8\"; access = \"rw\"; same_as = \"2100:0\"; range = \"0..9\"; });");
    assert_refuses(0x2101, 0, 6, 0x06090030);
    assert_writes(0x2101, 0, 5);
    assert_writes(0x2102, 0, 9);
    assert_reads(0x2100, 0, 9);
}

static void a_dcf_can_configure_a_value_under_its_other_name(void **state)
{
    (void)state;
    scratch_write("a.dcf", "[DeviceComissioning]\nNodeID=1\n" ENCODER STORAGE TPDO("0x181")
                               CONFIGURED("6200", "6", "100", "8"));
    stand_up("a.dcf:2");
    assert_reads(0x1800, 5, 8);
    assert_writes(0x1011, 1, LOAD);
    stand_restart(NULL);
    assert_reads(0x6200, 0, 100);
}

static void a_dcf_can_configure_a_name_that_a_profile_links(void **state)
{
    (void)state;
    scratch_write("a.dcf", "[DeviceComissioning]\nNodeID=1\n" ENCODER VARIABLE("2100", "7", "rw", "1")
                               CONFIGURED("2101", "7", "1", "8"));
    stand_based_on("a.dcf", "", "objects = ({ index = 0x2101; same_as = \"2100:0\"; });");
    assert_reads(0x2100, 0, 8);
    assert_reads(0x2101, 0, 8);
}

static void only_a_write_to_its_repeat_counter_wakes_a_resting_tpdo(void **state)
{
    (void)state;
    stand_up("--set 2801:0=2 wv58m");
    assert_writes(0x1801, 1, 0x281);
    stand_send("000#0101");
    stand_pass(MILLISECOND);
    stand_frames();
    assert_send("080# 080# 080#", "2x281#00000000");
    assert_prints("node 1 set 1017:0 0\nnode 1 force 1801:2 1", "");
    assert_send("080#", "");
    assert_prints("node 1 set 2801:0 1", "");
    assert_send("080# 080#", "281#00000000");
}

static void only_what_has_no_object_is_stored_under_a_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"wv5800m", "calibrated-preset "}, {"sgh10", ""}, {"cia406", "calibrated-preset zero "}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_with_backend(cases[i][0], STORE_DONE);
        assert_writes(0x1010, 1, SAVE);
        assert_string_equal(backend.hidden, cases[i][1]);
    }
}

static void of_an_srdo_only_the_ids_must_look_like_ids(void **state)
{
    (void)state;
    stand_up("wv58mr");
    assert_writes(0x1301, 2, 0x800);
    assert_refuses(0x1302, 5, 0x800, 0x06090030);
    assert_refuses(0x1302, 6, 0x800, 0x06090030);
}

static void the_next_command_sees_the_error_that_a_write_has_raised(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_prints(
        "node 1 set 6402:1 9\nnode 1 set 6401:1 5\nprint node 1 6503\nnode 1 set 6401:1 0\nprint node 1 6503",
        "4096\n0\n");
}

static void a_clash_that_was_logged_hides_no_new_one(void **state)
{
    (void)state;
    stand_up("--set 1@1802:1=0x182 cia406:1-2");
    assert_logged("COB-ID 182h");
    assert_writes(0x1803, 1, 0x282);
    stand_pass(SECOND);
    assert_string_equal(stand_log(), "can0: two senders on COB-ID 282h: node 1's TPDO4 and node 2's TPDO2\n");
}

static void a_tpdo_with_a_repeat_counter_sends_only_after_a_change(void **state)
{
    (void)state;
    stand_up("--set 2800:0=2 -m 'hold 0.25rev' wv58m");
    assert_send("000#0101", "");
    assert_after(10, "");
    stand_command("shaft main hold 0rev");
    assert_after(10, "2x181#00000000");
}

static void a_saved_zero_point_replaces_a_dcfs_preset_and_another_value_does_not(void **state)
{
    (void)state;
    static char zero[] = "zero";
    static const struct {
        struct memory_item item;
        int64_t position;
    } cases[] = {{{.name = zero, .type = TYPE_I64, .bits = 96}, 4000},
                 {{.index = 0x6003, .type = TYPE_U32, .bits = 50}, 4146}};
    scratch_write("a.dcf",
                  "[DeviceComissioning]\nNodeID=1\n" ENCODER STORAGE CONFIGURED("6003", "7", "0", "50"));
    stand_up("-m 'hold 1rev' a.dcf");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct memory_item item = cases[i].item;
        stand_restart_with(
            (struct device_plan){.memory = &(struct memory_image){.items = &item, .item_count = 1}});
        stand_pass(0);
        assert_reads(0x6004, 0, cases[i].position);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(each_rpdo_takes_its_own_frame),
        stand_test(an_error_lasts_while_any_rpdo_has_it),
        stand_test(each_tpdo_keeps_its_own_type_and_time),
        stand_test(text_and_reals_can_be_mapped),
        stand_test(a_stall_leaves_out_the_frames_of_every_srdo),
        stand_test(late_replies_go_in_the_order_of_their_times_and_1024_can_wait),
        stand_test(force_follows_the_rules_of_its_object),
        stand_test(a_setting_of_what_is_not_stored_outlasts_a_reset),
        stand_test(a_write_that_cannot_be_stored_at_once_is_undone),
        stand_test(a_save_is_answered_once_and_only_to_who_still_waits),
        stand_test(a_spare_part_blanks_the_stored_memory),
        stand_test(a_mapping_skips_its_empty_entries_and_ends_at_64_bits),
        stand_test(the_rate_of_an_interface_becomes_the_factory_rate),
        stand_test(a_node_that_was_deaf_at_its_start_boots_when_the_rates_agree),
        stand_test(a_frame_whose_id_has_two_uses_is_heard_once),
        stand_test(another_name_has_the_range_of_the_original_unless_it_has_its_own),
        stand_test(a_dcf_can_configure_a_value_under_its_other_name),
        stand_test(a_dcf_can_configure_a_name_that_a_profile_links),
        stand_test(only_a_write_to_its_repeat_counter_wakes_a_resting_tpdo),
        stand_test(only_what_has_no_object_is_stored_under_a_name),
        stand_test(of_an_srdo_only_the_ids_must_look_like_ids),
        stand_test(the_next_command_sees_the_error_that_a_write_has_raised),
        stand_test(a_clash_that_was_logged_hides_no_new_one),
        stand_test(a_tpdo_with_a_repeat_counter_sends_only_after_a_change),
        stand_test(a_saved_zero_point_replaces_a_dcfs_preset_and_another_value_does_not),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
