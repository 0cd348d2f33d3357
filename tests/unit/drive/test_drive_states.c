/* The state machine: first as a function, then on the bus. */
#include "device/drive/state_machine.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "drive_stand.h"

// clang-format off
static void every_controlword_leads_where_the_table_says(void **state)
{
    (void)state;
    static const struct {
        uint16_t mask, value;
    } commands[] = {{0x87, 0x06}, {0x8F, 0x07}, {0x8F, 0x0F}, {0x82, 0x00}, {0x86, 0x02}, {0x80, 0x80}};
    /* The state's bits after each of those commands, once the motor stands. */
    static const uint16_t table[][1 + COUNT_OF(commands)] = {
        {0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00}, {0x40, 0x21, 0x40, 0x40, 0x40, 0x40, 0x40},
        {0x21, 0x21, 0x23, 0x27, 0x40, 0x40, 0x21}, {0x23, 0x21, 0x23, 0x27, 0x40, 0x40, 0x23},
        {0x27, 0x21, 0x23, 0x27, 0x40, 0x07, 0x27}, {0x07, 0x07, 0x07, 0x27, 0x40, 0x07, 0x07},
        {0x0F, 0x0F, 0x0F, 0x0F, 0x0F, 0x0F, 0x0F}, {0x08, 0x08, 0x08, 0x08, 0x08, 0x08, 0x08},
    };
    const struct drive_options options = {6, 0, 1, 2, true};
    for (size_t row = 0; row < COUNT_OF(table); row++) {
        enum drive_state from = drive_state_of(table[row][0]);
        for (uint16_t word = 0; word < 0x200; word++) {
            size_t column = 0;
            while ((word & commands[column].mask) != commands[column].value)
                column++;
            struct drive_machine machine =
                drive_machine_next((struct drive_machine){from, RAMP_NONE, from}, drive_command_of(word), &options);
            machine = drive_machine_next(machine, EVENT_STANDSTILL, &options);
            assert_int_equal(drive_state_bits(machine.state), table[row][1 + column]);
        }
    }
}

static void it_is_enabled_by_pdo_and_sends_each_state(void **state)
{
    (void)state;
    stand_up("cia402");
    assert_send("000#0101", "181#5002");
    static const char *const steps[][2] = {
        {"201#0600", "181#3102"}, {"201#0700", "181#3302"}, {"201#0F00", "181#3702"}, {"201#0000", "181#5002"}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        stand_pass(MILLISECOND);
        assert_send(steps[i][0], steps[i][1]);
    }
}

static void a_pdo_is_taken_whole_before_its_controlword_acts(void **state)
{
    (void)state;
    run("send 000#0101\nsend 301#060001\nsend 201#0F00\nsend 401#1F0088130000\n"
        "wait 1s\nexpect node 1 6064:0 == 5000\n");
}

/* From 50,000 counts/s, coasting takes 500 ms, the normal ramp 250 ms here, and the quick ramp 50 ms. */
static void the_option_codes_choose_how_it_stops(void **state)
{
    (void)state;
    static const struct {
        const char *option;
        unsigned control;
        unsigned at_once, stop_time, finally;
    } cases[] = {
        {"605A:0 0", 0x02, 0x40, 500, 0x40}, {"605A:0 1", 0x02, 0x07, 250, 0x40},
        {"605A:0 2", 0x02, 0x07, 50, 0x40},  {"605A:0 5", 0x02, 0x07, 250, 0x07},
        {"605A:0 6", 0x02, 0x07, 50, 0x07},  {"605B:0 0", 0x06, 0x21, 500, 0x21},
        {"605B:0 1", 0x06, 0x27, 250, 0x21}, {"605C:0 0", 0x07, 0x23, 500, 0x23},
        {"605C:0 1", 0x07, 0x27, 250, 0x23}, {"605D:0 1", 0x10F, 0x27, 250, 0x27},
        {"605D:0 2", 0x10F, 0x27, 50, 0x27}, {"605A:0 2", 0x00, 0x40, 500, 0x40},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct strbuf text = {0};
        strbuf_addf(&text,
                    SET("6084:0", 200000) SPIN(50000) "node 1 set %s\nnode 1 set 6040:0 %u\n"
                    "expect node 1 6041:0 & 0x6F == %u and not shaft main stopped for %u.9ms\n"
                    "wait 0.2ms\nexpect shaft main stopped and node 1 6041:0 & 0x6F == %u\n",
                    cases[i].option, cases[i].control, cases[i].at_once, cases[i].stop_time - 1, cases[i].finally);
        run(text.data);
        strbuf_free(&text);
    }
}

static void only_a_quick_stop_that_stays_can_be_left_by_enabling(void **state)
{
    (void)state;
    run(SET("605A:0", 6) SPIN(50000) CONTROL(0x02) "wait 1s\n" EXPECT("node 1 drive quick-stop") CONTROL(0x0F)
        "wait 1s\n" EXPECT("node 1 drive enabled and node 1 606C:0 == 50000"));
    run(SPIN(50000) CONTROL(0x02) CONTROL(0x0F) "wait 1s\n" EXPECT("node 1 drive disabled"));
    assert_contains(stand_log(), "does nothing in Quick stop active: only with 605Ah from 5 to 8");
}

static void a_controlword_that_does_nothing_says_why(void **state)
{
    (void)state;
    run(CONTROL(0x0F) EXPECT("node 1 drive disabled"));
    assert_contains(stand_log(), "000Fh (Enable operation) does nothing in Switch on disabled: send Shutdown");
    run(CONTROL(0x86) EXPECT("node 1 drive disabled"));
    assert_contains(stand_log(), "no other command counts while bit 7 is set");
    run(CONTROL(0x06) EXPECT("node 1 drive ready") CONTROL(0x17) EXPECT("node 1 drive on"));
    assert_contains(stand_log(), "bit 4 of the controlword starts nothing in Switched on");
    run(ENABLE(0) CONTROL(0x1F));
    assert_contains(stand_log(), "choose a mode in 6060h first");
    run(CONTROL(0x80) CONTROL(0) ENABLE(1) MOVE(100, 0x1F) CONTROL(0x07) CONTROL(0) EXPECT("node 1 refusals == 0"));
}

static void reset_node_disables_and_reset_communication_does_not(void **state)
{
    (void)state;
    run(SPIN(10000) "send 000#8201\nwait 100ms\n" EXPECT("node 1 drive enabled and node 1 606C:0 == 10000")
        "send 000#8101\nwait 200ms\n" EXPECT("node 1 drive disabled and shaft main stopped and node 1 6061:0 == 0"));
    run(SPIN(10000) SET("1010:1", save) "node 1 power cycle\nwait 200ms\n"
        EXPECT(STATUS(0x0250) " and node 1 6040:0 == 0 and node 1 60FF:0 == 0"));
}

static void modes_that_it_lacks_are_refused(void **state)
{
    (void)state;
    stand_up("cia402");
    for (int mode = -2; mode <= 12; mode++) {
        bool exists = mode >= 0 && mode <= 9 && mode != 4 && mode != 5;
        assert_int_equal(stand_write(0x6060, 0, mode), exists ? 0 : 0x06090030);
        if (exists)
            assert_reads(0x6061, 0, mode);
    }
}

static void an_idle_drive_has_no_deadline(void **state)
{
    (void)state;
    for (int mode = 0; mode <= 9; mode += mode == 3 ? 3 : 1) {
        stand_up("cia402 --autostart");
        assert_int_equal(rig_deadline(stand_rig()), NEVER);
        assert_writes(0x6060, 0, mode);
        assert_writes(0x6040, 0, 0x06);
        assert_writes(0x6040, 0, 0x0F);
        assert_writes(0x60FF, 0, 20000);
        stand_pass(SECOND);
        assert_int_equal(rig_deadline(stand_rig()), NEVER);
    }
}

static void the_master_is_judged_by_the_rules_for_drives(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"201#0F00", "drive-sequence", "no Shutdown (0006h) before it"},
        {"301#000004", "drive-mode", "the mode 4 (profile torque), which 6502h does not offer"},
        {"301#060008 401#0F0010270000 080#", "drive-enable-target", "with the target 10000, but the drive is at 0"},
        {"301#060003 501#0F00E8030000", "drive-enable-target", "enables profile velocity with the target 1000"},
        {"301#060001 401#0F0010270000 201#1F00 201#0F00 201#1F00 201#0F00 201#1F00", "drive-set-point", "bit 12 of 6041h is still set"},
        {"301#060001 201#0F00 201#3F00 201#0F00 201#3F00 401#3F0010270000", "drive-set-point", "only after it has raised bit 4"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_up("cia402");
        stand_send("000#0101");
        stand_send(cases[i][0]);
        char *command = xasprintf("expect bus can0 violations %s == 0", cases[i][1]);
        assert_contains(stand_command(command), cases[i][2]);
        free(command);
    }
}

static void a_speed_after_enabling_or_under_halt_breaks_no_rule(void **state)
{
    (void)state;
    static const char *const cases[] = {"301#060003 201#0F00 501#0F00E8030000", "301#060003 501#0F01E8030000 201#0F00"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_up("cia402");
        stand_send("000#0101");
        stand_send(cases[i]);
        stand_pass(SECOND);
        assert_string_equal(stand_command("expect node 1 606C:0 == 1000"), "");
        assert_string_equal(stand_command("expect bus can0 violations drive-enable-target == 0"), "");
    }
}

static void send_syncs(int count, nanos period)
{
    while (count--) {
        stand_pass(period);
        stand_send("080#");
    }
}

static void syncs_must_keep_the_period_of_60c2h(void **state)
{
    (void)state;
    static const struct {
        nanos period;
        const char *count;
    } cases[] = {{7 * MILLISECOND, "1\n"}, {7500 * MICROSECOND, "0\n"}, {10 * MILLISECOND, "0\n"},
                 {12500 * MICROSECOND, "0\n"}, {13 * MILLISECOND, "1\n"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_up("cia402 --set 60C2:1=10");
        stand_send("000#0101 301#060008 401#0F0000000000");
        send_syncs(20, cases[i].period);
        assert_prints("print bus can0 violations drive-cycle", cases[i].count);
        assert_prints("print bus can0 violations", "0\n");
    }

    /* Five wrong periods in a row are allowed, and the sixth gives the note. */
    stand_up("cia402 --set 60C2:1=10");
    stand_send("000#0101 301#060008 401#0F0000000000 080#");
    send_syncs(5, 20 * MILLISECOND);
    send_syncs(1, 10 * MILLISECOND);
    send_syncs(5, 20 * MILLISECOND);
    assert_prints("print bus can0 violations drive-cycle", "0\n");
    send_syncs(1, 20 * MILLISECOND);
    assert_contains(stand_command("expect bus can0 violations drive-cycle == 0"),
                    "sends a SYNC each 20 ms, but 60C2h gives a period of 10 ms");
}
// clang-format on

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_controlword_leads_where_the_table_says),
        stand_test(it_is_enabled_by_pdo_and_sends_each_state),
        stand_test(a_pdo_is_taken_whole_before_its_controlword_acts),
        stand_test(the_option_codes_choose_how_it_stops),
        stand_test(only_a_quick_stop_that_stays_can_be_left_by_enabling),
        stand_test(a_controlword_that_does_nothing_says_why),
        stand_test(reset_node_disables_and_reset_communication_does_not),
        stand_test(modes_that_it_lacks_are_refused),
        stand_test(an_idle_drive_has_no_deadline),
        stand_test(the_master_is_judged_by_the_rules_for_drives),
        stand_test(a_speed_after_enabling_or_under_halt_breaks_no_rule),
        stand_test(syncs_must_keep_the_period_of_60c2h),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
