/* The I/O module cia401, and the commands and values of its terminals. */
#include "stand.h"

#define START "000#0101"
#define FIRST_PDOS "181#0000 281#0000000000000000"

/* An event PDO waits a millisecond after the one before it. */
#define assert_event(command, expected) (assert_prints(command, ""), assert_after(2, expected))

static void start(const char *arguments)
{
    stand_up(arguments);
    stand_send(START);
    stand_pass(2 * MILLISECOND);
    stand_frames();
}

static void an_input_sends_its_pdo(void **state)
{
    (void)state;
    stand_up("cia401");
    assert_reads(0x1000, 0, 0x000F0191);
    stand_send(START);
    assert_after(2, FIRST_PDOS);
    assert_event("node 1 input 9 on", "181#0001");
    assert_event("node 1 input 3 on\nnode 1 input 9 off", "181#0400");
    assert_reads(0x6000, 1, 4);
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
}

static void edges_are_judged_after_the_polarity(void **state)
{
    (void)state;
    start("--set 6002:1=1 --set 6006:1=0 --set 6007:1=1 --set 6008:1=2 cia401");
    assert_reads(0x6000, 1, 1);
    assert_event("node 1 input 1 on", "");
    assert_event("node 1 input 1 off", "181#0100");
    assert_event("node 1 input 1 on", "");
    assert_event("node 1 input 1 off", "181#0100");
    assert_event("node 1 input 2 on\nnode 1 input 3 on", "");
    assert_event("node 1 input 2 off", "181#0500");
    assert_writes(0x6005, 0, 0);
    assert_event("node 1 input 9 on", "");
    assert_contains(stand_log(), "digital input 9 has changed, but TPDO1 is not sent while 6005h is 0");
}

static void an_acyclic_pdo_needs_an_event(void **state)
{
    (void)state;
    start("--set 1800:2=0 --set 6006:1=1 cia401");
    assert_send("080#", "181#0000");
    assert_event("node 1 input 2 on", "");
    assert_send("080#", "");
    assert_event("node 1 input 1 on", "");
    assert_send("080#", "181#0300");
}

static void outputs_have_a_polarity_and_a_mask(void **state)
{
    (void)state;
    start("--set 6202:1=2 --set 6208:1=0xFB cia401");
    assert_send("201#0780", "");
    assert_prints("print node 1 output 1 node 1 output 2 node 1 output 3 node 1 output 16", "1 0 0 1\n");
    assert_reads(0x6200, 1, 3);
    assert_contains(stand_log(), "does not change output 3, since its bit in 6208h is 0");
    assert_send("201#0000", "");
    assert_prints("print node 1 output 2\nnode 1 power off\nprint node 1 output 2", "1\n0\n");
}

#define PINS \
    "print node 1 output 1 node 1 output 2 node 1 output 3 node 1 analog-output 1 node 1 analog-output 2"
#define ERROR_VALUES "--set 6206:1=5 --set 6207:1=4 --set 6444:1=-99999 --set 6443:2=0 "
#define WRITE_ALL "201#0300 301#6400C80000000000"

static void stopping_gives_the_error_values_until_the_next_write(void **state)
{
    (void)state;
    start(ERROR_VALUES "cia401");
    stand_send(WRITE_ALL);
    assert_prints(PINS, "1 1 0 100 200\n");
    stand_send("000#8001");
    assert_prints(PINS, "1 1 0 100 200\n");
    stand_send("000#0201");
    assert_prints(PINS, "0 1 1 -32768 200\n");
    stand_send(START);
    assert_prints(PINS, "0 1 1 -32768 200\n");
    assert_contains(
        stand_command("status"),
        "outputs on: 2 3; analogue inputs: 0 0 0 0; analogue outputs: -32768 200 0 0; outputs keep");
    stand_send(WRITE_ALL);
    assert_prints(PINS, "1 1 0 100 200\n");
    stand_send("000#0201 000#8101");
    assert_prints(PINS, "0 0 0 0 0\n");
}

static void a_lost_master_gives_the_error_values(void **state)
{
    (void)state;
    start(ERROR_VALUES "--set 1016:1=0x7F0064 --set 1029:1=1 cia401");
    stand_send(WRITE_ALL " 77F#05");
    stand_pass(100 * MILLISECOND);
    assert_prints(PINS, "0 1 1 -32768 200\n");
    stand_send(WRITE_ALL " 77F#05");
    assert_prints(PINS, "0 1 1 -32768 200\n");
    stand_send(WRITE_ALL);
    assert_prints(PINS, "1 1 0 100 200\n");
    assert_prints("node 1 fault bus-off\n" PINS, "0 1 1 -32768 200\n");
}

static void outputs_are_no_configuration(void **state)
{
    (void)state;
    start("cia401");
    assert_writes(0x6200, 1, 0xFF);
    assert_prints("print node 1 unsaved", "0\n");
    assert_writes(0x6202, 2, 1);
    assert_writes(0x1010, 1, SAVE);
    assert_prints("node 1 power cycle\nprint node 1 output 1 node 1 output 9", "0 1\n");
}

static void analogue_events_need_6423h(void **state)
{
    (void)state;
    start("cia401");
    assert_event("node 1 analog 2 = -2", "");
    assert_contains(stand_log(), "analogue input 2 has changed, but TPDO2 is not sent while 6423h is 0");
    assert_reads(0x6401, 2, -2);
    assert_writes(0x6423, 0, 1);
    assert_event("node 1 analog 1 = 40000", "281#FF7FFEFF00000000");
}

static void analogue_triggers(void **state)
{
    (void)state;
    start("--set 6423:0=1 --set 6426:1=10 --set 6421:2=3 --set 6424:2=100 --set 6425:2=-5 cia401");
    assert_event("node 1 analog 1 = 10", "");
    assert_event("node 1 analog 1 = 11", "281#0B00000000000000");
    assert_event("node 1 analog 1 = 20\nnode 1 analog 2 = 99", "");
    assert_event("node 1 analog 2 = 100", "281#1400640000000000");
    assert_event("node 1 analog 1 = 30\nnode 1 analog 2 = -5", "");
    assert_event("node 1 analog 2 = -6", "281#1E00FAFF00000000");
}

static void wires_follow_the_plant(void **state)
{
    (void)state;
    start("cia401");
    assert_event("node 1 input 1 = shaft main position >= 50mm\nnode 1 analog 1 = shaft main position 0.1mm\n"
                 "node 1 input 2 = node 1 output 1\nnode 1 analog 2 = node 1 analog-output 1 0.5\n"
                 "shaft main spin 100mm/s",
                 "");
    assert_after(496, "");
    assert_after(3, "181#0100");
    assert_event("shaft main hold 12.34mm", "181#0000");
    assert_reads(0x6401, 1, 123);
    stand_send("201#0100 301#0700000000000000");
    assert_after(2, "181#0200");
    assert_reads(0x6401, 2, 14);
    assert_event("node 1 input 2 off", "181#0000");
    stand_send("201#0000 201#0100");
    assert_after(2, "");
}

static void wires_outlast_the_node_but_not_a_reset_of_the_rig(void **state)
{
    (void)state;
    stand_up("cia401");
    static const char *const commands[] = {"node 1 power cycle", "send 000#8101", "node 1 replace"};
    assert_prints("node 1 input 1 on\nnode 1 input 2 = shaft main stopped\nnode 1 analog 1 = 5", "");
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        assert_prints(commands[i], "");
        stand_pass(100 * MILLISECOND);
        assert_reads(0x6000, 1, 3);
        assert_reads(0x6401, 1, 5);
    }
    assert_prints("rig reset", "");
    stand_pass(100 * MILLISECOND);
    assert_reads(0x6000, 1, 0);
    assert_prints("node 1 input 1 on", "");
    assert_reads(0x6000, 1, 1);
}

static void inputs_stick_and_outputs_short(void **state)
{
    (void)state;
    start("cia401");
    assert_event("node 1 input 1 on", "181#0100");
    assert_event("node 1 fault stuck 1\nnode 1 fault stuck 2\nnode 1 input 1 off\nnode 1 input 2 on", "");
    assert_event("node 1 clear stuck 2", "181#0300");
    stand_send("201#0300");
    assert_event("node 1 fault short 1\nnode 1 fault short 16", "081#2023030000000000");
    assert_prints("print node 1 output 1 node 1 output 2", "0 1\n");
    assert_event("node 1 clear short 1", "");
    assert_prints("expect node 1 output 1", "");
    stand_send("000#8101");
    assert_after(50, "701#00 081#2023030000000000");
    assert_event("node 1 clear", "081#0000000000000000");
}

static void a_drive_has_states_and_switches(void **state)
{
    (void)state;
    stand_up("cia402");
    assert_prints("expect node 1 drive disabled and not node 1 drive enabled", "");
    assert_contains(stand_command("expect node 1 drive enabled"), "node 1 drive is disabled, not enabled");
    assert_prints("node 1 input home on\nnode 1 input negative = shaft main position <= 10mm", "");
    assert_reads(0x60FD, 0, 5);
    assert_prints("signal home = node 1 input home\nexpect (home) and home == 1", "");
}

static void mistakes_are_explained(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"node 1 input 17 on", "has no \"input 17\"; write a number from 1 to 16"},
        {"node 1 input 0 on", "from 1 to 16"},
        {"node 1 input", "something is missing after \"input\""},
        {"node 1 input 1", "write on, off, or = and a condition"},
        {"node 1 output 1 on", "can only be read"},
        {"print node 1 analog-output 5", "from 1 to 4"},
        {"node 1 analog 1 = shaft main position", "what one count is worth"},
        {"node 1 analog 1 = shaft main position 0mm", "cannot be worth 0"},
        {"node 1 analog 1 = 2.5", "whole number"},
        {"node 1 fault short 17", "has no channel 17 for the fault short; it has 1 to 16"},
        {"node 1 force 6000:1 1", "use the command \"node N input K on\""},
        {"node 2 input 1 on", "write negative, positive or home"},
        {"expect node 3 output 1 == 0", "has no \"output\", since it is a CiA 406 encoder"},
        {"expect node 1 drive enabled", "since it is a CiA 401 I/O module"},
        {"expect node 1 outptu 1", "did you mean \"output\""},
        {"expect node 1 output 1", "node 1 output 1 is 0"},
    };
    stand_up("cia401:1 cia402:2 wv5800m:3");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_contains(stand_command(cases[i][0]), cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(an_input_sends_its_pdo),
        stand_test(edges_are_judged_after_the_polarity),
        stand_test(an_acyclic_pdo_needs_an_event),
        stand_test(outputs_have_a_polarity_and_a_mask),
        stand_test(stopping_gives_the_error_values_until_the_next_write),
        stand_test(a_lost_master_gives_the_error_values),
        stand_test(outputs_are_no_configuration),
        stand_test(analogue_events_need_6423h),
        stand_test(analogue_triggers),
        stand_test(wires_follow_the_plant),
        stand_test(wires_outlast_the_node_but_not_a_reset_of_the_rig),
        stand_test(inputs_stick_and_outputs_short),
        stand_test(a_drive_has_states_and_switches),
        stand_test(mistakes_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
