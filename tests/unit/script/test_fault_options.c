/* Faults with a count, an object, data or a period, and the faults that only `all faults` has. */
#include "rig/fault.h"
#include "stand.h"

#define READ_1017 "601#4017100000000000"
#define READ_6200 "601#4000620000000000"
#define VALUE_1017 "581#4B17100000000000"
#define VALUE_6200 "581#4B00620000000000"
#define ERROR_RESET "081#0000000000000000"

static void assert_no_fault(void)
{
    assert_false(device_active_fault(stand_device(), 0, &(struct fault_listing){0}));
}

static void a_count_ends_a_fault(void **state)
{
    (void)state;
    stand_up("--set 1017:0=100 wv5800m");
    assert_command("node 1 fault no-heartbeat 2 times", "");
    assert_after(300, "701#7F");
    assert_no_fault();
    assert_command("node 1 fault mute once", "");
    assert_after(200, "701#7F");
    assert_command("node 1 fault mute 5 times for 150ms", "");
    assert_after(300, "2x701#7F");
    assert_command("node 1 fault store-fail once", "");
    assert_refuses(0x1010, 1, SAVE, 0x08000020);
    assert_writes(0x1010, 1, SAVE);
}

static void pdo_faults_count_the_frames_that_they_change(void **state)
{
    (void)state;
    stand_up("--set 6200:0=10 wv5800m");
    assert_send("000#0101", "");
    assert_command("node 1 fault pdo-drop 100% 2 times\nnode 1 fault pdo-length 2 once", "");
    assert_after(40, "181#0000 181#000000000000");
    assert_no_fault();
}

static void an_sdo_fault_acts_on_one_object(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command(
        "node 1 fault sdo-abort 0x06020000 on 6200:0\nnode 1 fault sdo-abort 0x08000022 once on 1017:0", "");
    assert_contains(stand_command("status"),
                    "sdo-abort 0x08000022 on 1017:0, sdo-abort 0x06020000 on 6200:0");
    assert_reads(0x6004, 0, 0);
    assert_unreadable(0x1017, 0, 0x08000022);
    assert_reads(0x1017, 0, 0);
    assert_refuses(0x6200, 0, 10, 0x06020000);
    assert_command("node 1 fault sdo-abort 0x08000000", "");
    assert_unreadable(0x6200, 0, 0x06020000);
    assert_command("node 1 clear sdo-abort 0x06020000 on 6200:0", "");
    assert_unreadable(0x6200, 0, 0x08000000);
    assert_command("node 1 fault sdo-abort 1 on 6200:0\nnode 1 clear sdo-abort", "");
    assert_no_fault();
}

static void a_masters_abort_uses_up_no_count(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault sdo-drop on 6200:0 2 times", "");
    assert_send(READ_1017 " " READ_6200 " 601#8000620000000405 " READ_6200, VALUE_1017);
    assert_send(READ_6200, VALUE_6200);
}

static void a_late_reply_is_overtaken(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault sdo-delay 30ms once", "");
    assert_send(READ_6200 " " READ_1017, VALUE_1017);
    assert_after(30, VALUE_6200);
}

static void an_emcy_has_data_and_a_period(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault emcy 0x5000 data 0102030405 every 1ms", "081#0050010102030405");
    assert_after(3, "3x081#0050010102030405");
    assert_reads(0x1003, 0, 1);
    assert_command("node 1 clear emcy", ERROR_RESET);
    assert_after(10, "");
    assert_command("node 1 fault emcy 20480 every 2ms 3 times data AB", "081#005001AB00000000");
    assert_after(20, "2x081#005001AB00000000 " ERROR_RESET);
    assert_no_fault();
}

static void a_repeated_emcy_goes_on_after_a_reset(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault emcy 0x5000 every 20ms", "081#0050010000000000");
    assert_send("000#8101", "");
    assert_after(70, "701#00 2x081#0050010000000000");
}

static void a_node_is_not_ready_after_its_boot_up(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault not-ready 2s once", "");
    assert_send(READ_1017 " 000#8101", VALUE_1017);
    assert_after(2049, "701#00");
    assert_send(READ_1017 " 000#0101", "");
    assert_contains(stand_log(), "has the fault not-ready");
    assert_after(1, "");
    assert_send(READ_1017 " 000#8101", VALUE_1017);
    assert_after(50, "701#00");
    assert_send(READ_1017, VALUE_1017);

    assert_command("node 1 fault not-ready 2s\nnode 1 power cycle", "");
    assert_after(100, "701#00");
    assert_send(READ_1017, "");
    assert_command("node 1 clear", "");
    assert_send(READ_1017, VALUE_1017);
}

static void the_sensor_reverses_drifts_and_gains(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("shaft main hold 10rev\nnode 1 fault reverse\nshaft main spin 60rpm", "");
    int64_t turn = stand_value(0x6001, 0);
    stand_pass(SECOND);
    assert_reads(0x6004, 0, 9 * turn);
    assert_true(stand_value(0x6030, 1) < 0);
    assert_command("node 1 fault slip -50%", "");
    stand_pass(2 * SECOND);
    assert_reads(0x6004, 0, 6 * turn);
    assert_command("shaft main stop\nnode 1 clear\nnode 1 fault drift 90deg/s", "");
    assert_reads(0x6004, 0, 13 * turn);
    stand_pass(4 * SECOND);
    assert_reads(0x6004, 0, 14 * turn);
    assert_command("node 1 fault drift -30rpm", "");
    stand_pass(4 * SECOND);
    assert_reads(0x6004, 0, 12 * turn);
}

static void a_drift_wakes_a_condition(void **state)
{
    (void)state;
    stand_up("--set 6001:0=1000 wv5800m");
    stand_command("node 1 fault drift 60rpm\nwait until node 1 6004:0 >= 500 within 510ms\nprint \"seen\"");
    stand_pass(490 * MILLISECOND);
    assert_string_equal(stand_output(), "");
    stand_pass(15 * MILLISECOND);
    assert_contains(stand_output(), "seen");
}

static void several_bits_can_stick(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_command("node 1 fault stuck-bit 12\nnode 1 fault stuck-bit 0", "");
    assert_reads(0x6004, 0, 4097);
    assert_reads(0x6030, 1, 0);
    assert_command("node 1 clear stuck-bit 0", "");
    assert_reads(0x6004, 0, 4096);
    assert_command("node 1 clear stuck-bit", "");
    assert_reads(0x6004, 0, 0);
}

static void mistakes_are_explained(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"node 1 fault freeze once", "takes no count"},
        {"node 1 fault mute on 6200:0", "cannot act on one object"},
        {"node 1 fault sdo-drop on 6201:0", "has no object 6201h:0"},
        {"node 1 fault sdo-drop on 0:0", "index"},
        {"node 1 fault mute every 1ms", "only the fault emcy"},
        {"node 1 fault emcy 0x5000 every 10us", "the limit is 100us"},
        {"node 1 fault emcy 0x5000 3 times", "needs a period"},
        {"node 1 fault emcy 0x5000 data 010203040506", "up to five bytes"},
        {"node 1 fault stuck-bit 32", "has no bit 32 for the fault stuck-bit; it has 0 to 31"},
        {"node 1 fault slip -101%", "from -100% to 100%"},
        {"node 1 fault pdo-drop -1%", "from 0% to 100%"},
        {"node 1 fault drift 1deg", "speed"},
        {"node 1 fault mute 0 times", "0"},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_contains(stand_command(cases[i][0]), cases[i][1]);
    assert_no_fault();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_count_ends_a_fault),
        stand_test(pdo_faults_count_the_frames_that_they_change),
        stand_test(an_sdo_fault_acts_on_one_object),
        stand_test(a_masters_abort_uses_up_no_count),
        stand_test(a_late_reply_is_overtaken),
        stand_test(an_emcy_has_data_and_a_period),
        stand_test(a_repeated_emcy_goes_on_after_a_reset),
        stand_test(a_node_is_not_ready_after_its_boot_up),
        stand_test(the_sensor_reverses_drifts_and_gains),
        stand_test(a_drift_wakes_a_condition),
        stand_test(several_bits_can_stick),
        stand_test(mistakes_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
