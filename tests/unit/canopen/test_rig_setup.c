/* Putting a rig together: names, limits, the order of nodes, and a node's memory backend. */
#include "custom.h"

#include "base/alloc.h"
#include "rig/rig_shaft.h"

static struct problem problem;
static struct device *added[4];
static size_t added_count;

/* A plan for another node like the first one. */
static struct device_plan plan_for(uint8_t id)
{
    struct device *first = rig_device(stand_rig(), 0);
    return (struct device_plan){
        .profile = device_profile(first), .bus = device_bus(first), .shaft = device_shaft(first), .id = id};
}

/* Gives "" if the node can be added, and else the reason. */
static const char *add(struct device_plan plan)
{
    struct device *device = rig_add_device(stand_rig(), 0, &plan, &problem);
    if (device)
        added[added_count++] = device;
    return device ? "" : problem.text;
}

/* The stand removes only the nodes that it has added itself. */
static int remove_added(void **state)
{
    while (added_count)
        rig_remove_device(stand_rig(), added[--added_count]);
    return stand_down(state);
}

#undef stand_test
#define stand_test(test) cmocka_unit_test_teardown(test, remove_added)

static const char *find(const char *name)
{
    struct device *device = rig_find_device(stand_rig(), name, &problem);
    return device ? device_name(device) : problem.text;
}

static enum store_result keep_ticket(void *context, struct device *device, struct memory_image *image,
                                     uint64_t ticket)
{
    (void)device;
    assert_true(image->item_count > 0);
    *(uint64_t *)context = ticket;
    return STORE_PENDING;
}

static void a_name_is_one_word_of_at_most_64_bytes(void **state)
{
    (void)state;
    stand_up("cia406");
    char name[66] = {0};
    memset(name, 'n', 65);
    const char *const wrong[] = {"", "a b", "a#", "a/b", "a\x7F", name};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        assert_null(rig_add_bus(stand_rig(), wrong[i], 0, &problem));
        assert_contains(problem.text, "cannot be a bus's name");
        assert_null(rig_add_shaft(stand_rig(), wrong[i], real_of(1), &problem));
    }
    assert_non_null(rig_add_bus(stand_rig(), name + 1, 0, &problem));
    assert_non_null(rig_add_shaft(stand_rig(), "!", real_of(1), &problem));
    assert_null(rig_add_shaft(stand_rig(), "MAIN", real_of(1), &problem));
    assert_contains(problem.text, "two shafts");
    assert_null(rig_add_bus(stand_rig(), "CAN0", 0, &problem));
    assert_contains(problem.text, "two buses");

    static const char *const names[][2] = {{"a b", "one word"},
                                           {"2nd", "taken for an id"},
                                           {"All", "taken for an id"},
                                           {"HOIST", "two nodes named"}};
    struct device_plan plan = plan_for(2);
    plan.name = "hoist";
    assert_string_equal(add(plan), "");
    plan.id = 3;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        plan.name = names[i][0];
        assert_contains(add(plan), names[i][1]);
    }
}

static void a_rig_has_32_buses_and_a_bus_127_nodes(void **state)
{
    (void)state;
    stand_up("wv58m");
    assert_contains(add(plan_for(0)), "takes the ids 1 to 31, not 0");
    assert_contains(add(plan_for(32)), "not 32");
    assert_contains(add(plan_for(255)), "not 255");
    assert_string_equal(add(plan_for(31)), "");
    remove_added(NULL);
    stand_up("cia406:1-127");
    assert_contains(add(plan_for(255)), "the limit is 127");
    for (int i = 1; i <= 32; i++) {
        char name[8];
        snprintf(name, sizeof name, "b%d", i);
        assert_int_equal(rig_add_bus(stand_rig(), name, 0, &problem) != NULL, i < 32);
    }
    assert_contains(problem.text, "the limit is 32");
}

static void nodes_share_an_id_only_with_names_and_serial_numbers(void **state)
{
    (void)state;
    stand_up("cia406");
    struct device_plan plan = plan_for(1);
    plan.name = "a";
    plan.has_serial = true;
    plan.serial = 77;
    assert_contains(add(plan), "two nodes on can0 have the id 1");
    plan.id = 2;
    assert_string_equal(add(plan), "");
    assert_contains(add(plan_for(2)), "have the id 2");
    plan.name = "b";
    plan.has_serial = false;
    assert_contains(add(plan), "have the id 2");
    plan.has_serial = true;
    plan.serial = 78;
    assert_string_equal(add(plan), "");
    assert_after(0, "2x702#00");
    assert_send("602#4018100400000000", "582#431810044D000000 582#431810044E000000");
    stand_pass(SECOND);
    assert_string_equal(stand_log(),
                        "can0: nodes a and b both have the id 2, so they send on the same COB-IDs\n");
}

static void each_node_of_a_range_has_its_own_serial_number(void **state)
{
    (void)state;
    stand_up("cia406:3-4");
    assert_reads(0x1018, 4, 3);
    stand_address(4);
    assert_reads(0x1018, 4, 4);
}

static void nodes_are_in_order_of_bus_and_id_and_found_by_name(void **state)
{
    (void)state;
    stand_up("cia406:5");
    assert_string_equal(find("5"), "5");
    uint64_t generation = rig_generation(stand_rig());
    struct device_plan plan = plan_for(5);
    plan.bus = rig_add_bus(stand_rig(), "can10", 0, &problem);
    assert_int_equal(rig_generation(stand_rig()), generation + 1);
    assert_string_equal(add(plan), "");
    assert_string_equal(add(plan_for(1)), "");
    plan = plan_for(9);
    plan.name = "hoist";
    assert_string_equal(add(plan), "");
    assert_int_equal(rig_generation(stand_rig()), generation + 4);
    assert_string_equal(find("7"), "there is no node \"7\"; the rig has can0/1, can0/5, hoist, can10/5");
    assert_string_equal(find("5"), "several nodes have the id 5; say which, such as can0/5 or can10/5");
    assert_string_equal(find("CAN10/5"), "can10/5");
    assert_string_equal(find("1"), "can0/1");
    assert_string_equal(find("9"), "hoist");
    assert_contains(find("can1/5"), "there is no node");
    assert_contains(find("hoyst"), "did you mean \"hoist\"?");
    assert_ptr_equal(rig_find_bus(stand_rig(), "Can10", &problem), rig_bus(stand_rig(), 1));
    assert_null(rig_find_bus(stand_rig(), "zzzzzzzz", &problem));
    assert_contains(problem.text, "the rig has can0, can10");
    assert_null(bus_device_with_id(rig_bus(stand_rig(), 0), 2));
    remove_added(NULL);
    stand_up("cia406:1-14");
    assert_string_equal(strstr(find("99"), "11,"), "11, 12, ...");
}

static void a_removed_node_is_silent_and_its_name_is_free(void **state)
{
    (void)state;
    stand_up("--set 1017:0=10 cia406");
    struct device_plan plan = plan_for(2);
    plan.name = "hoist";
    plan.settings = &(struct setting){.index = 0x1017, .value = "10"};
    plan.setting_count = 1;
    assert_string_equal(add(plan), "");
    assert_after(10, "702#00 701#7F 702#7F");
    uint64_t generation = rig_generation(stand_rig());
    rig_remove_device(stand_rig(), added[--added_count]);
    assert_true(rig_generation(stand_rig()) > generation);
    assert_send("602#4000100000000000", "");
    assert_after(10, "701#7F");
    assert_string_equal(add(plan), "");
}

static void a_rate_that_the_device_lacks_is_refused(void **state)
{
    (void)state;
    stand_up("wv5800m");
    struct device_plan plan = plan_for(2);
    plan.bitrate = 10000;
    assert_string_equal(
        add(plan),
        "wv5800m-12 does not have the bit rate 10k; it has 20k, 50k, 125k, 250k, 500k, 800k, 1000k");
    plan.bitrate = 50000;
    assert_string_equal(add(plan), "");
    bus_set_bitrate(plan.bus, 0, 500000);
    assert_int_equal(bus_bitrate(plan.bus), 500000);
    assert_int_equal(node_bitrate(stand_node()), 500000);
    assert_string_equal(stand_log(),
                        "node 2 has the bit rate 50 kbit/s, but the bus can0 has 500 kbit/s: the node "
                        "cannot send or receive until the rates agree\n");
}

static void memory_wins_over_settings_and_a_save_waits_for_the_backend(void **state)
{
    (void)state;
    stand_up("wv5800m");
    struct memory_item items[] = {{.index = 0x100C, .type = TYPE_U16, .bits = 5},
                                  {.index = 0x100D, .type = TYPE_U8, .bits = 6},
                                  {.index = 0x7000, .sub = 1, .type = TYPE_U8}};
    uint64_t ticket = 0;
    struct device_plan plan = plan_for(2);
    plan.settings = &(struct setting){.index = 0x100D, .value = "1"};
    plan.setting_count = 1;
    plan.memory = &(struct memory_image){items, COUNT_OF(items), (uint16_t[]){0x5000}, 1};
    plan.backend = (struct storage_backend){keep_ticket, &ticket};
    assert_string_equal(add(plan), "");
    assert_string_equal(stand_log(),
                        "node 2: the value that a master saved for 100Dh:0 wins over --set\n"
                        "node 2: the saved value for 7000h:1 does not fit this device, and is not applied\n");
    assert_after(0, "702#00");
    stand_address(2);
    assert_reads(0x100C, 0, 5);
    assert_reads(0x100D, 0, 6);
    assert_reads(0x1003, 1, 0x5000);
    assert_send("602#2310100173617665 602#2B1710000A000000", "");
    device_stored(stand_device(), 0, ticket, true);
    assert_after(10, "582#6010100100000000 582#6017100000000000 702#7F");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_name_is_one_word_of_at_most_64_bytes),
        stand_test(a_rig_has_32_buses_and_a_bus_127_nodes),
        stand_test(nodes_share_an_id_only_with_names_and_serial_numbers),
        stand_test(each_node_of_a_range_has_its_own_serial_number),
        stand_test(nodes_are_in_order_of_bus_and_id_and_found_by_name),
        stand_test(a_removed_node_is_silent_and_its_name_is_free),
        stand_test(a_rate_that_the_device_lacks_is_refused),
        stand_test(memory_wins_over_settings_and_a_save_waits_for_the_backend),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
