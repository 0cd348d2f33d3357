/* Rigs from a configuration: what a reload keeps, and the commands that outlive it. */
#include "base/alloc.h"
#include "scratch.h"
#include "stand.h"

#define NODE(id, keys) "{ profile = \"wv5800m\"; id = " id "; " keys " }"
#define NODES(list) "nodes = (" list ");\n"
#define BUSES "buses = ({ name = \"a\"; listen = 28601; }, { name = \"b\"; listen = 28602; });\n"
#define BUS_A "buses = ({ name = \"a\"; listen = 28601; });\n"

static void configure(const char *text)
{
    scratch_write("rig.conf", text);
    stand_up("-c rig.conf");
}

static const char *reload(const char *text)
{
    scratch_write("rig.conf", text);
    const char *changes = stand_reload();
    stand_pass(0);
    return changes;
}

static void each_key_of_a_node_makes_it_another_node(void **state)
{
    (void)state;
    static const char *const keys[][2] = {
        {"offset = \"90deg\";", "offset = \"91deg\";"},
        {"gear = 2;", "gear = -2;"},
        {"serial = 0;", "serial = 1;"},
        {"boot-time = \"10ms\";", "boot-time = \"11ms\";"},
        {"autostart = true;", "autostart = false;"},
        {"arm-safety = true;", "arm-safety = false;"},
        {"bitrate = \"125k\";", "bitrate = \"500k\";"},
        {"set = [\"1017:0=100\"];", "set = [\"1017:0=101\"];"},
        {"set = [\"1017:0=100\"];", "set = [\"100C:0=100\"];"},
        {"set = [\"6402:1=100\"];", "set = [\"6402:2=100\"];"},
    };
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        char texts[2][256];
        for (size_t k = 0; k < 2; k++)
            snprintf(texts[k], sizeof texts[k], NODES(NODE("1", "%s") ", " NODE("2", "")), keys[i][k]);
        configure(texts[0]);
        assert_string_equal(reload(texts[0]), "2 kept, 0 stopped, 0 started");
        assert_string_equal(reload(texts[1]), "1 kept, 1 stopped, 1 started");
        assert_after(50, "701#00");
    }
}

static void a_new_offset_moves_the_position(void **state)
{
    (void)state;
    configure(NODES(NODE("1", "offset = \"90deg\";")));
    assert_reads(0x6004, 0, 4096);
    reload(NODES(NODE("1", "offset = \"50mm\"; gear = 3;")));
    assert_after(50, "701#00");
    assert_reads(0x6004, 0, 8192);
    assert_true(real_equal(device_offset(stand_device()), real_of(0.5)));
    assert_true(real_equal(device_gear(stand_device()), real_of(3)));
}

static void a_range_of_nodes_counts_up_from_its_serial_number(void **state)
{
    (void)state;
    configure(NODES(NODE("\"3-5\"", "serial = 700;")));
    assert_prints("node all get 1018:4", "3 700\n4 701\n5 702\n");
    configure("nodes = ({ profile = \"wv58mr\"; id = 1; serial = 4294967294; });");
    assert_prints("node all get 1018:4", "1 4294967294\n2 4294967295\n");
    scratch_write("rig.conf", NODES(NODE("\"3-5\"", "serial = 4294967294;")));
    assert_contains(stand_try("-c rig.conf"), "do not fit into 32 bits");
}

static void a_wait_goes_on_with_the_node_that_a_reload_has_started(void **state)
{
    (void)state;
    configure(NODES(NODE("1", "")));
    assert_prints("wait until node 1 100C:0 == 7 within 1s\nprint met", "");
    reload(NODES(NODE("1", "gear = 2;")));
    stand_pass(100 * MILLISECOND);
    assert_writes(0x100C, 0, 7);
    stand_pass(MILLISECOND);
    assert_string_equal(stand_output(), "met\n");
}

static void a_line_fails_once_its_node_has_gone(void **state)
{
    (void)state;
    static const char *const scripts[][2] = {
        {"wait until node 2 state off", "test:1: there is no node \"2\"; the rig has 1"},
        {"wait 1ms\nnode 2 power off", "test:2: there is no node \"2\"; the rig has 1"},
        {"signal s = node 2 1001:0\nwait 1ms\nprint s",
         "test:3: the signal s no longer fits the rig: there is no node \"2\"; the rig has 1"},
    };
    for (size_t i = 0; i < COUNT_OF(scripts); i++) {
        configure(NODES(NODE("1", "") ", " NODE("2", "")));
        assert_prints(scripts[i][0], "");
        assert_string_equal(reload(NODES(NODE("1", ""))), "1 kept, 1 stopped, 0 started");
        stand_pass(MILLISECOND);
        assert_string_equal(stand_output(), scripts[i][1]);
    }
}

static void a_shaft_follows_across_a_reload_until_its_node_has_gone(void **state)
{
    (void)state;
    configure(NODES(NODE("1", "") ", " NODE("2", "")));
    assert_prints("shaft main follow 205 u8@0 speed 1rpm accel 10rpm/s while node 2 100C:0 == 0", "");
    reload(NODES(NODE("1", "") ", " NODE("2", "") ", " NODE("3", "")));
    stand_send("205#0A");
    stand_pass(SECOND);
    assert_prints("print shaft main speed", "10 rpm\n");
    assert_prints("node 2 set 100C:0 1\nwait 500ms\nprint shaft main speed\nnode 2 set 100C:0 0", "");
    stand_pass(SECOND);
    assert_string_equal(stand_output(), "5 rpm\n");
    stand_log();
    reload(NODES(NODE("1", "")));
    assert_contains(stand_log(), "shaft main stops following: there is no node \"2\"");
    stand_send("205#20");
    stand_pass(SECOND / 4);
    assert_prints("print shaft main speed", "7.5 rpm\n");
}

static void a_bus_keeps_its_frames_to_itself(void **state)
{
    (void)state;
    configure(BUSES NODES(NODE("1", "bus = \"a\";") ", " NODE("1", "bus = \"b\";")));
    assert_prints("send 305#01", "test:1: the rig has 2 buses; name one, as in a/305#01");
    assert_prints("send 305 stop", "test:1: the rig has 2 buses; name one, as in a/305");
    assert_prints("send b/000#0101\nexpect node b/1 state operational and node a/1 state preop", "");
    assert_prints("send a/305#01\nsend b/305#02\nprint frame a/305 u8@0 frame b/305 u8@0 frame 305 u8@0",
                  "1 2 2\n");
    assert_prints("send b/306#01\nexpect frame b/306#01 and not frame a/306#01", "");
    assert_contains(stand_command("expect frame a/305 u8@0 == 2"), ": frame a/305 u8@0 is 1, not == 2");
    assert_prints("shaft main follow 205 u8@0 speed 1rpm bus b\nsend b/205#05\nsend a/205#09\n"
                  "print shaft main speed",
                  "5 rpm\n");
    stand_frames();
    assert_command("send a/701#R every 10ms\nsend b/701#R every 10ms\nsend a/701 stop", "701#7F 701#05");
    assert_after(10, "701#85");
    reload(BUS_A NODES(NODE("1", "bus = \"a\";")));
    assert_prints("print shaft main speed frame 305 u8@0", "0 rpm 1\n");
    assert_after(100, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(each_key_of_a_node_makes_it_another_node),
        stand_test(a_new_offset_moves_the_position),
        stand_test(a_range_of_nodes_counts_up_from_its_serial_number),
        stand_test(a_wait_goes_on_with_the_node_that_a_reload_has_started),
        stand_test(a_line_fails_once_its_node_has_gone),
        stand_test(a_shaft_follows_across_a_reload_until_its_node_has_gone),
        stand_test(a_bus_keeps_its_frames_to_itself),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
