/* Which objects get a role or become another name, and what holds from a node's first instant. */
#include "../canopen/custom.h"
#include "base/alloc.h"
#include "eds_text.h"
#include "rig/rig_shaft.h"

static const struct entry *entry_at(uint16_t index, uint8_t sub)
{
    const struct entry *entry = dictionary_find(node_dictionary(stand_node()), index, sub);
    assert_non_null(entry);
    return entry;
}

static void the_neighbours_of_a_standard_object_only_hold_a_value(void **state)
{
    (void)state;
    static const uint16_t neighbours[] = {0x603F, 0x6041, 0x604F, 0x6051, 0x62FF, 0x6303, 0x630F,
                                          0x6318, 0x631F, 0x6328, 0x632F, 0x6338, 0x650D};
    for (size_t i = 0; i < COUNT_OF(neighbours); i++) {
        char lines[128];
        snprintf(lines, sizeof lines, "objects = ({ index = 0x%X; type = \"u8\"; });", neighbours[i]);
        stand_custom("", lines);
        assert_false(
            profile_entry_is_implemented(device_profile(stand_device()), entry_at(neighbours[i], 0)));
    }
}

static void a_service_or_the_encoder_can_work_a_value_out(void **state)
{
    (void)state;
    stand_up("cia406");
    const struct profile *profile = device_profile(stand_device());
    assert_true(profile_entry_is_computed(profile, entry_at(0x1001, 0)));
    assert_true(profile_entry_is_computed(profile, entry_at(0x6004, 0)));
    assert_false(profile_entry_is_computed(profile, entry_at(0x6003, 0)));
}

static void an_object_with_a_role_or_another_type_is_no_other_name(void **state)
{
    (void)state;
    static const char *const keys[] = {"type = \"u32\";", "type = \"u32\"; role = \"error-counters\";",
                                       "type = \"u32\"; role = \"position\";", "type = \"real32\";",
                                       "type = \"u16\";"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        char text[256];
        snprintf(text, sizeof text,
                 "family = \"cia406\";\nobjects = ({ index = 0x1018; type = \"u32\"; entries = ({ sub = "
                 "\"1..4\"; }); },\n"
                 "{ index = 0x650B; %s });\n",
                 keys[i]);
        scratch_write("a.cfg", text);
        stand_up("./a.cfg");
        assert_int_equal(entry_at(0x650B, 0)->same_as, i ? 0 : 0x101804);
    }
}

static void a_length_that_was_set_holds_when_the_step_changes(void **state)
{
    (void)state;
    scratch_write("a.eds", VARIABLE("1000", "7", "ro", "0x80196") VARIABLE("6004", "7", "ro", "")
                               VARIABLE("6002", "7", "rw", "1000") ARRAY("6005", "7", "rw", "100000", "100"));
    stand_up("--set 6002:0=5000 -m 'hold 1m' a.eds");
    assert_reads(0x6004, 0, 4999);
    assert_writes(0x6005, 1, 50000);
    assert_reads(0x6004, 0, 9999);
}

static void the_position_is_right_at_time_0(void **state)
{
    (void)state;
    stand_up("cia406");
    struct problem problem;
    struct rig *rig = rig_new(NULL, 1);
    struct device_plan plan = {.profile = device_profile(stand_device()),
                               .bus = rig_add_bus(rig, "can0", 0, &problem),
                               .shaft = rig_add_shaft(rig, "main", real_of(100), &problem),
                               .id = 1,
                               .offset = real_of(1)};
    struct value value;
    struct device *device = rig_add_device(rig, 0, &plan, &problem);
    rig_shaft_start(plan.shaft, 0, &(struct motion){.kind = MOTION_HOLD, .position = real_of(1)});
    assert_false(device_read(device, 0, 0x6004, 0, &value, &problem));
    rig_free(rig);
    assert_int_equal(value.bits, 8192);
}

static void arming_signs_what_a_master_has_saved(void **state)
{
    (void)state;
    stand_up("wv58mr");
    struct memory_item item = {.index = 0x1301, .sub = 2, .type = TYPE_U16, .bits = 10};
    stand_restart_with((struct device_plan){
        .arm_safety = true, .memory = &(struct memory_image){.items = &item, .item_count = 1}});
    stand_pass(0);
    assert_reads(0x1301, 2, 10);
    assert_reads(0x13FE, 0, 0xA5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_neighbours_of_a_standard_object_only_hold_a_value),
        stand_test(a_service_or_the_encoder_can_work_a_value_out),
        stand_test(an_object_with_a_role_or_another_type_is_no_other_name),
        stand_test(a_length_that_was_set_holds_when_the_step_changes),
        stand_test(the_position_is_right_at_time_0),
        stand_test(arming_signs_what_a_master_has_saved),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
