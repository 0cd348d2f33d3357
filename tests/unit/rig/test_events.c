/* Each way to act on a rig from outside: it acts at its own time, on every node, and the others hear the
 * result. */
#include "../canopen/custom.h"
#include "base/alloc.h"
#include "rig/fault.h"
#include "rig/rig_shaft.h"

/* Node 2 takes node 1's EMCY as an RPDO, so its 6003h shows what it has heard. */
#define LISTENER "--set 2@1400:1=0x81 --set 2@1A00:0=0 --set 2@1A01:0=0 --autostart "

static struct bus *bus(void)
{
    return rig_bus(stand_rig(), 0);
}

static int64_t heard_code(void)
{
    const struct node *node = device_node(rig_device(stand_rig(), 1));
    return (uint16_t)node_get(node, dictionary_find(node_dictionary(node), 0x6003, 0));
}

static void set_controller(nanos now)
{
    bus_set_controller(bus(), now, (struct controller){.state = CONTROLLER_PASSIVE});
}

static void report_wire_error(nanos now)
{
    bus_wire_error(bus(), now, WIRE_ACK);
}

static void hold_outside(nanos now)
{
    rig_shaft_start(rig_shaft(stand_rig(), 0), now,
                    &(struct motion){.kind = MOTION_HOLD, .position = real_of(1)});
}

static void put_limits_outside(nanos now)
{
    rig_shaft_set_end_stops(rig_shaft(stand_rig(), 0), now, &(struct end_stops){real_of(1), real_of(2)});
}

static void write_limit(nanos now)
{
    assert_false(
        device_write(stand_device(), now, 0x6401, 1, &(struct value){.bits = 5}, &(struct problem){0}));
}

static void force_limit(nanos now)
{
    assert_false(
        device_force(stand_device(), now, 0x6401, 1, &(struct value){.bits = 5}, &(struct problem){0}));
}

static void set_fault(nanos now)
{
    size_t number;
    assert_true(device_find_fault(stand_device(), "emcy", &number, &(struct problem){0}));
    device_set_fault(stand_device(), now, &(struct fault_request){number, "0x5000", .duration = NEVER});
}

static void another_node_hears_the_result_before_the_call_returns(void **state)
{
    (void)state;
    static const struct {
        void (*act)(nanos now);
        int64_t code;
    } cases[] = {{set_controller, 0x8120},     {report_wire_error, 0x8101}, {hold_outside, 0xFF15},
                 {put_limits_outside, 0xFF15}, {write_limit, 0xFF15},       {force_limit, 0xFF15},
                 {set_fault, 0x5000}};
    scratch_write("a.cfg",
                  "base = \"cia406\";\nerrors = ({ name = \"ack\"; cause = \"ack-error\"; code = 0x8101; },\n"
                  "{ name = \"area\"; cause = \"area-1\"; code = 0xFF15; });\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_up(LISTENER "--set 1@6402:1=9 ./a.cfg:1 cia406:2");
        cases[i].act(2 * SECOND);
        assert_int_equal(rig_now(stand_rig()), 2 * SECOND);
        assert_int_equal(heard_code(), cases[i].code);
    }
}

static void a_node_that_comes_later_finds_the_controller_as_it_is(void **state)
{
    (void)state;
    stand_up("wv5800m");
    set_controller(SECOND);
    assert_command("node 1 replace", "081#2081110000000000");
    assert_after(50, "701#00 081#2081110000000000");
}

static void any_node_with_lss_makes_an_unheard_request_worth_a_line(void **state)
{
    (void)state;
    static const char *const rigs[] = {"wv5800m:1 wv58m:2", "wv58m:1 wv5800m:2", "wv58m:1-2"};
    for (size_t i = 0; i < COUNT_OF(rigs); i++) {
        stand_up(rigs[i]);
        stand_send("7E5#1105000000000000");
        assert_int_equal(strstr(stand_log(), "no node is in the configuration state") != NULL, i < 2);
    }
}

static void added_load_has_the_id_100_unless_it_is_given_another(void **state)
{
    (void)state;
    stand_up("--wire wv5800m");
    stand_command("bus can0 load 10%\nwait until frame 100#0000000000000000 within 1ms\n"
                  "bus can0 load 10% id 12345\nwait until frame 00012345#* within 5ms\nprint both");
    stand_pass(10 * MILLISECOND);
    assert_string_equal(stand_output(), "both\n");
}

static void a_follower_that_has_started_too_often_tries_again_in_a_millisecond(void **state)
{
    (void)state;
    stand_up("wv5800m");
    stand_command("shaft main follow node 1 2003:0 speed 1rpm");
    for (int speed = 1; speed <= 6; speed++)
        assert_writes(0x2003, 0, speed);
    assert_prints("print shaft main speed", "3 rpm\n");
    stand_pass(MILLISECOND);
    assert_prints("print shaft main speed", "6 rpm\n");
}

static void a_write_to_the_operating_time_starts_its_count_anew(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x6508; access = \"rw\"; default = 0; });");
    stand_pass(500 * SECOND);
    assert_reads(0x6508, 0, 1);
    assert_writes(0x6508, 0, 7);
    stand_pass(360 * SECOND - 1);
    assert_reads(0x6508, 0, 7);
    stand_pass(1);
    assert_reads(0x6508, 0, 8);
}

static void a_default_in_6509h_shifts_the_position(void **state)
{
    (void)state;
    stand_custom("-m 'hold 1rev' ", "objects = ({ index = 0x6509; default = -96; });");
    assert_reads(0x6509, 0, -96);
    assert_reads(0x6004, 0, 4000);
}

static void a_family_works_without_its_optional_objects(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"wv58m", "objects = ({ index = 0x6003; remove = true; }, { index = 0x2001; role = \"inert\"; });"},
        {"wv5800m", "resolution = 4096;\nobjects = ({ index = 0x6003; remove = true; }, { index = 0x2001; "
                    "role = \"inert\"; });"},
        {"cia406", "objects = ({ index = 0x6000; remove = true; }, { index = 0x6500; remove = true; },\n"
                   "{ index = 0x6001; remove = true; }, { index = 0x6002; remove = true; });"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_based_on(cases[i][0], "-m 'hold 1.25rev' ", cases[i][1]);
        assert_reads(0x6004, 0, 5120);
    }
}

static void a_node_with_srdos_and_a_further_server_lists_each_channel(void **state)
{
    (void)state;
    stand_based_on("wv58mr", "",
                   "objects = ({ index = 0x1201; type = \"u32\"; entries = ({ sub = 1; default = 0x641; },\n"
                   "{ sub = 2; default = 0x5C1; }); });");
    static const uint32_t ids[] = {0x80, 0x81, 0x181, 0x281, 0x101, 0x102, 0x111, 0x112, 0x641, 0x5C1};
    size_t count = 0;
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(stand_node(), &cursor, &channel); count++) {
        assert_true(count < COUNT_OF(ids));
        assert_int_equal(channel.frame_id, ids[count]);
    }
    assert_int_equal(count, COUNT_OF(ids));
}

static void a_fault_ends_at_the_time_of_the_call(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault position", "081#05FF810000000000");
    device_clear_faults(stand_device(), 2 * SECOND, NULL, 0);
    assert_int_equal(rig_now(stand_rig()), 2 * SECOND);
    device_clear_faults(stand_device(), 3 * SECOND, &(struct fault_key){0}, 1);
    assert_int_equal(rig_now(stand_rig()), 3 * SECOND);
    device_power(stand_device(), 4 * SECOND, false);
    assert_int_equal(rig_now(stand_rig()), 4 * SECOND);
    bus_set_bitrate(bus(), 5 * SECOND, 125000);
    assert_int_equal(rig_now(stand_rig()), 5 * SECOND);
    device_stored(stand_device(), 6 * SECOND, 0, true);
    assert_int_equal(rig_now(stand_rig()), 6 * SECOND);
}

static void a_plan_without_a_gear_turns_one_to_one(void **state)
{
    (void)state;
    stand_up("cia406");
    struct device_plan plan = {.profile = device_profile(stand_device()),
                               .bus = bus(),
                               .shaft = device_shaft(stand_device()),
                               .id = 2};
    struct device *device = rig_add_device(stand_rig(), 0, &plan, &(struct problem){0});
    bool is_direct = real_equal(device_gear(device), real_of(1));
    rig_remove_device(stand_rig(), device);
    assert_true(is_direct);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(another_node_hears_the_result_before_the_call_returns),
        stand_test(a_node_that_comes_later_finds_the_controller_as_it_is),
        stand_test(any_node_with_lss_makes_an_unheard_request_worth_a_line),
        stand_test(added_load_has_the_id_100_unless_it_is_given_another),
        stand_test(a_follower_that_has_started_too_often_tries_again_in_a_millisecond),
        stand_test(a_write_to_the_operating_time_starts_its_count_anew),
        stand_test(a_default_in_6509h_shifts_the_position),
        stand_test(a_family_works_without_its_optional_objects),
        stand_test(a_node_with_srdos_and_a_further_server_lists_each_channel),
        stand_test(a_fault_ends_at_the_time_of_the_call),
        stand_test(a_plan_without_a_gear_turns_one_to_one),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
