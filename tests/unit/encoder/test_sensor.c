/* The sensor's size, the roles of objects, older memory files, and what a person sees of an encoder. */
#include "../canopen/custom.h"
#include "base/alloc.h"
#include "device/encoder/encoder.h"
#include "device/encoder/roles.h"
#include "device/implemented.h"
#include "eds_text.h"
#include "formats/profile/catalog.h"

#define SIZED "resolution = 1024; turns = 4;\n"
#define UNSIZED SIZED "objects = ({ index = 0x6501; remove = true; }, { index = 0x6502; remove = true; });"
#define LINEAR VARIABLE("1000", "7", "ro", "0x80196") VARIABLE("6004", "7", "ro", "")

static struct reading reading(void)
{
    struct reading result;
    encoder_reading(device_class_state(stand_device()), rig_now(stand_rig()), &result);
    return result;
}

static void assert_near(double value, double expected)
{
    if (fabs(value - expected) > 1e-9 * fabs(expected))
        fail_msg("%.12g is not %.12g", value, expected);
}

static void a_setting_corrects_a_sensor_that_the_file_gets_wrong(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        const char *settings;
        int64_t steps_per_turn;
        int64_t turns;
    } cases[] = {
        {UNSIZED, "", 1024, 4},
        {UNSIZED, "--set 6001:0=512 ", 512, 4},
        {UNSIZED, "--set 6001:0=8192 --set 6002:0=81920 ", 8192, 10},
        {UNSIZED, "--set 6002:0=2048 ", 1024, 2},
        {SIZED, "--set 6001:0=2048 ", 2048, 4},
        {SIZED, "--set 6002:0=5120 ", 1024, 5},
        {SIZED, "--set 6501:0=100 --set 6502:0=7 ", 100, 7},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char arguments[128];
        snprintf(arguments, sizeof arguments, "%s-m 'hold -0.25rev' ", cases[i].settings);
        stand_custom(arguments, cases[i].lines);
        int64_t range = cases[i].steps_per_turn * cases[i].turns;
        assert_reads(0x6001, 0, cases[i].steps_per_turn);
        assert_reads(0x6002, 0, range);
        assert_reads(0x6004, 0, range - cases[i].steps_per_turn / 4);
        assert_refuses(0x6001, 0, cases[i].steps_per_turn + 1, 0x06090030);
        assert_refuses(0x6002, 0, range + 1, 0x06090030);
        assert_refuses(0x6002, 0, 0, 0x06090030);
        assert_writes(0x6002, 0, 1);
    }
    assert_contains(stand_try("--set 6501:0=0 cia406"), "must each be from 1 to 2^32");
    assert_contains(stand_try("--set 6502:0=0 cia406"), "must each be from 1 to 2^32");
}

static void a_setting_gives_a_linear_sensor_its_length_and_its_step(void **state)
{
    (void)state;
    scratch_write("a.eds", LINEAR VARIABLE("6002", "7", "rw", "1000") VARIABLE("6501", "7", "ro", "100000"));
    stand_up("-m 'hold 1m' a.eds");
    assert_reads(0x6004, 0, 999);
    stand_up("--set 6002:0=5000 -m 'hold 1m' a.eds");
    assert_reads(0x6004, 0, 4999);
    stand_up("--set 6501:0=50000 -m 'hold 10mm' a.eds");
    assert_reads(0x6004, 0, 200);
}

static void the_largest_sensor_has_2_to_the_60_steps(void **state)
{
    (void)state;
    const uint64_t most = UINT64_C(1) << 32;
    struct problem problem;
    assert_true(encoder_check_geometry(1, 1, &problem));
    assert_true(encoder_check_geometry(most, 1 << 28, &problem));
    assert_true(encoder_check_geometry(1 << 28, most, &problem));
    assert_false(encoder_check_geometry(most, (1 << 28) + 1, &problem));
    assert_false(encoder_check_geometry(most + 1, 1, &problem));
    assert_false(encoder_check_geometry(1, most + 1, &problem));
}

static void a_profile_that_cannot_work_is_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"objects = ({ index = 0x1017; role = \"speed\"; });", "belongs to the communication services"},
        {"objects = ({ index = 0x2000; role = \"speed\"; });", "its type must be an integer"},
        {"objects = ({ index = 0x2000; role = \"node-id\"; });", "its type must be an integer"},
        {"canopen = { bitrates = [\"125k\"]; factory_bitrate = \"250k\"; };", "250000 bit/s, is not among"},
        {"channels = 3; canopen = { highest_id = 2; };", "at least one for each channel"},
        {"channels = 2; canopen = { highest_id = 2; };", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256];
        int size = snprintf(text, sizeof text, "base = \"cia406\";\n%s\n", cases[i][0]);
        struct problem problem;
        struct profile *profile = catalog_parse("a.cfg", text, (size_t)size, &problem);
        assert_int_equal(!profile, cases[i][1] != NULL);
        if (!profile)
            assert_contains(problem.text, cases[i][1]);
        profile_free(profile);
    }
}

static void a_role_is_either_a_parameter_or_worked_out(void **state)
{
    (void)state;
    static const char worked_out[] =
        " position raw-position speed area-state alarms warnings lowest highest code-sequence position-byte "
        "position-byte-inverted speed-byte speed-byte-inverted acceleration jerk cam-state preset-offset ";
    for (enum encoder_role role = ENCODER_OPERATING; role < ENCODER_ROLES; role++) {
        char name[40];
        snprintf(name, sizeof name, " %s ", encoder_roles[role].name);
        assert_int_equal(encoder_role_is_computed(role), strstr(worked_out, name) != NULL);
    }
}

static void an_object_of_the_vendor_can_calibrate(void **state)
{
    (void)state;
    stand_custom("", "objects = ({ index = 0x2100; type = \"u8\"; access = \"rw\"; role = \"calibrate\"; },\n"
                     "{ index = 0x2101; type = \"i32\"; access = \"rw\"; role = \"offset\"; });");
    assert_writes(0x6003, 0, 100);
    assert_command("shaft main hold 1rev", "");
    assert_writes(0x2100, 0, 0);
    assert_reads(0x6004, 0, 4196);
    assert_writes(0x2100, 0, 1);
    assert_reads(0x6004, 0, 100);
    assert_writes(0x2101, 0, -30);
    assert_reads(0x6004, 0, 70);
}

static void a_cycle_timer_works_without_an_event_timer(void **state)
{
    (void)state;
    scratch_write(
        "a.eds",
        ENCODER VARIABLE("6200", "6", "rw", "20") ARRAY(
            "1A00", "7", "ro", "0x60040010",
            "0x60040008") "[1800]\nParameterName=x\nObjectType=9\nSubNumber=3\n" VARIABLE("1800sub0", "5",
                                                                                          "ro", "2")
            VARIABLE("1800sub1", "7", "rw", "0x181") VARIABLE("1800sub2", "5", "rw", "254"));
    stand_up("a.eds");
    stand_send("000#0101");
    stand_frames();
    assert_after(19.999, "");
    assert_after(40.001, "3x181#000000");
}

static void the_zero_point_of_an_older_memory_file_still_holds(void **state)
{
    (void)state;
    static const struct {
        struct memory_item item;
        int64_t position;
    } cases[] = {
        {{.index = 0x6509, .type = TYPE_I32, .bits = 1000}, 3096},
        {{.index = 0x6509, .type = TYPE_I32, .bits = (uint32_t)-1000}, 5096},
        {{.index = 0x650C, .sub = 2, .type = TYPE_I32, .bits = 1000}, 4096},
    };
    stand_custom("-m 'hold 1rev' ", "objects = ({ index = 0x650C; kind = \"array\"; type = \"i32\"; entries "
                                    "= ({ sub = \"1..2\"; }); });");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct memory_item item = cases[i].item;
        stand_restart_with(
            (struct device_plan){.memory = &(struct memory_image){.items = &item, .item_count = 1}});
        stand_pass(0);
        assert_nothing_logged();
        assert_reads(0x6004, 0, cases[i].position);
    }
}

static void a_reading_has_the_range_and_the_worth_of_a_step(void **state)
{
    (void)state;
    static const struct {
        const char *arguments;
        struct reading expected;
    } cases[] = {
        {"wv5800m", {.highest = 67108863, .step = 360.0 / 16384, .speed_step = 60000.0 / 16384}},
        {"--set 6000:0=5 --set 6001:0=360 wv5800m",
         {.highest = 1474559, .step = -1, .speed_step = -60000.0 / 16384}},
        {"--set 6031:3=2 --set 6031:4=8 cia406",
         {.highest = 16777215, .step = 360.0 / 4096, .speed_step = 240.0 / 4096}},
        {"--set 6002:0=8192 wv58m", {.lowest = -4096, .highest = 4095, .step = 360.0 / 4096}},
        {"--set 6010:1=5 sgh10",
         {.lowest = 5, .highest = 10244, .step = 0.1, .linear = true, .speed_step = 1}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_up(cases[i].arguments);
        const struct reading *expected = &cases[i].expected;
        assert_int_equal(reading().lowest, expected->lowest);
        assert_int_equal(reading().highest, expected->highest);
        assert_int_equal(reading().linear, expected->linear);
        assert_near(reading().step, expected->step);
        if (expected->speed_step != 0)
            assert_near(reading().speed_step, expected->speed_step);
    }
    stand_up("--set 6401:2=5 --set 6402:2=9 cia406");
    assert_false(reading().areas[0].on);
    assert_true(reading().areas[1].on && reading().areas[1].low == 5 && reading().areas[1].high == 9);
}

static void the_speed_comes_in_each_unit(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        int64_t speed;
    } cases[] = {
        {"speed_unit = \"steps/s\";", 20480},
        {"speed_unit = \"counts/ms\";", 20},
        {"speed_unit = \"rpm\";", 300},
        {"speed_unit = \"mm/s\";", 500},
        {"speed_unit = \"steps/s\"; step_length = 50000; resolution = 100000;", 10000},
        {"speed_unit = \"mm/s\"; step_length = 50000; resolution = 100000;", 500},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_custom("-m 'spin 300rpm' ", cases[i].lines);
        assert_reads(0x6030, 1, cases[i].speed);
    }
}

static void a_linear_device_at_its_end_has_no_speed(void **state)
{
    (void)state;
    stand_custom("--set 2101:0=50 --set 2102:0=500 -m 'spin 100mm/s' ",
                 "speed_unit = \"mm/s\"; step_length = 100000; resolution = 2000;\n"
                 "errors = ({ name = \"slow\"; cause = \"speed-low\"; code = 0xFF13; });\n"
                 "objects = ({ index = 0x2101; type = \"i16\"; access = \"rw\"; role = \"speed-low\"; },\n"
                 "{ index = 0x2102; type = \"i16\"; access = \"rw\"; role = \"speed-high\"; });");
    assert_after(1049, "");
    assert_after(3, "081#13FF810000000000");
}

static void a_cam_of_a_linear_device_switches_both_ways(void **state)
{
    (void)state;
    stand_custom("--set 6310:1=1500 --set 6320:1=1999 --set 6301:1=1 -m 'spin 100mm/s' ",
                 "step_length = 100000; resolution = 2000;");
    assert_prints("wait until node 1 6300:1 == 1\nprint on\nwait 1s\nshaft main spin -100mm/s\n"
                  "wait until node 1 6300:1 == 0\nprint off",
                  "");
    static const struct {
        nanos milliseconds;
        const char *output;
    } steps[] = {{499, ""}, {3, "on\n"}, {1997, "on\n"}, {6, "on\noff\n"}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        stand_pass(steps[i].milliseconds * MILLISECOND);
        assert_string_equal(stand_output(), steps[i].output);
    }
}

static void a_sensor_that_stands_still_has_no_speed_and_crosses_no_limit(void **state)
{
    (void)state;
    stand_custom(
        QUIET "--set 6000:0=5 -m 'spin -60rpm' ",
        "overspeed_rpm = 100;\nerrors = ({ name = \"stuck\"; code = 0; position = \"stands-still\"; },\n"
        "{ name = \"fast\"; cause = \"overspeed\"; code = 0xFF12; });");
    assert_command("node 1 fault stuck\nshaft main spin -120rpm", "");
    assert_after(1000, "");
    assert_reads(0x6004, 0, 4096);
    assert_reads(0x6030, 1, 0);
    assert_true(device_next_change(stand_device(), rig_now(stand_rig()),
                                   dictionary_find(node_dictionary(stand_node()), 0x6004, 0)) == NEVER);
    assert_command("node 1 clear", "081#12FF810000000000");
    assert_reads(0x6004, 0, 3 * 4096);
}

static void the_leds_follow_the_state(void **state)
{
    (void)state;
    static const char *const steps[][2] = {
        {"", "run=flashing error=off overspeed=off"},
        {"send 000#0101", "run=on error=off overspeed=off"},
        {"send 000#0201", "run=single-flash error=off overspeed=off"},
        {"node 1 fault error-passive", "run=single-flash error=single-flash overspeed=off"},
        {"send 7E5#0401000000000000", "run=flickering error=flickering overspeed=off"},
        {"node 1 clear\nnode 1 power off", "run=off error=off overspeed=off"},
        {"node 1 power on", "run=starting error=starting overspeed=starting"},
        {"node 1 fault bus-off", "run=off error=on overspeed=off"},
    };
    stand_up("wv5800m");
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        assert_prints(steps[i][0], "");
        assert_string_equal(stand_leds(), steps[i][1]);
    }
}

/* Gives a mark for each 50 ms of one round: # while it is lit. */
static const char *lit(enum blink blink)
{
    static char marks[64];
    size_t count = 0;
    for (size_t phase = 0; phase < 4; phase++) {
        unsigned milliseconds = leds_blink_pattern(blink)->milliseconds[phase];
        assert_int_equal(milliseconds % 50, 0);
        for (; milliseconds; milliseconds -= 50)
            marks[count++] = phase % 2 ? '.' : '#';
    }
    marks[count] = '\0';
    return marks;
}

static void the_leds_blink_in_the_times_of_cia_303(void **state)
{
    (void)state;
    assert_null(strchr(lit(BLINK_OFF), '#'));
    assert_null(strchr(lit(BLINK_ON), '.'));
    assert_string_equal(lit(BLINK_FLICKER), "#.");
    assert_string_equal(lit(BLINK_FLICKER_OPPOSITE), ".#");
    assert_string_equal(lit(BLINK_FLASHING), "####....");
    assert_string_equal(lit(BLINK_SINGLE_FLASH), "####....................");
    assert_string_equal(lit(BLINK_DOUBLE_FLASH), "####....####....................");
    assert_string_equal(lit(BLINK_FIRST_OF_THREE), "##....");
    assert_string_equal(lit(BLINK_SECOND_OF_THREE), "..##..");
    assert_string_equal(lit(BLINK_THIRD_OF_THREE), "....##");
    assert_string_equal(lit(BLINK_ONE_TO_FOUR), "####................");
    assert_string_equal(lit(BLINK_FAST), "##..");
}

static void the_check_lists_what_works_and_what_only_holds_a_value(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"base = \"cia406\";",
         "position, preset, scaling, direction, speed, acceleration, jerk, cams, work areas, alarms, cycle "
         "timer, "
         "NMT, SDO, 4 TPDOs, 1 RPDO, heartbeat, heartbeat consumer, guarding, EMCY, error behaviour, "
         "self-start, "
         "storage, LSS",
         NULL},
        {"base = \"wv58mr\";", "2 TPDOs, 2 SRDOs, heartbeat, guarding, EMCY, storage, LSS", NULL},
        {"canopen = { lss = \"none\"; };\nobjects = ({ index = 0x2000; name = \"A\"; type = \"u8\"; },\n"
         "{ index = 0x2001; name = \"B\"; type = \"u8\"; entries = ({ sub = \"1..2\"; name = \"b\"; }); },\n"
         "{ index = 0x2002; name = \"C\"; type = \"u8\"; access = \"rw\"; entries = ({ sub = 1; name = "
         "\"c\"; },\n"
         "  { sub = 2; name = \"d\"; role = \"node-id\"; }); });",
         "NMT, SDO, guarding", "  2000h A\n  2001h B\n  2002h:1 C: c\n"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct problem problem;
        struct profile *profile = catalog_parse("a.cfg", cases[i][0], strlen(cases[i][0]), &problem);
        if (!profile)
            fail_msg("%s", problem.text);
        struct strbuf text = {0};
        implemented_list(profile, &text);
        assert_true(text.length >= strlen(cases[i][1]));
        assert_string_equal(text.data + text.length - strlen(cases[i][1]), cases[i][1]);
        strbuf_clear(&text);
        implemented_list_only_stored(profile, &text);
        if (cases[i][2])
            assert_string_equal(text.data, cases[i][2]);
        strbuf_free(&text);
        profile_free(profile);
    }
}

static void noise_can_take_a_speed_back_under_its_limit(void **state)
{
    (void)state;
    /* In the 100 ms of the window, 6001 rpm go 0.6 degrees further than the limit allows. */
    static const char *const commands[] = {"shaft main spin 6001rpm", "shaft main spin -6001rpm",
                                           "shaft main spin 5999rpm", "shaft main spin -5999rpm"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        stand_up("wv5800m");
        stand_command(commands[i]);
        stand_command("node 1 fault noise 0.29deg");
        stand_pass(SECOND);
        assert_frames(i < 2 ? "081#12FF810000000000" : "");
        stand_command("node 1 fault noise 2deg");
        stand_pass(SECOND);
        stand_frames();
        stand_pass(SECOND);
        assert_contains(stand_frames(), "081#0000000000000000 081#12FF810000000000");
    }
}

static void under_noise_each_limit_agrees_with_the_values_that_are_read(void **state)
{
    (void)state;
    static const struct {
        const char *arguments;
        const char *error; /* holds while the limit is crossed */
        const char *beyond;
    } cases[] = {
        {"--set 2003:0=128 --set 2004:0=999 -m 'spin 475rpm'", "6505 != 0", "6030:1 < 128"},
        {"--set 2003:0=-999 --set 2004:0=128 -m 'spin 462rpm'", "6505 != 0", "6030:1 > 128"},
        {"--set 6000:0=5 --set 2003:0=-128 --set 2004:0=999 -m 'spin 462rpm'", "6505 != 0", "6030:1 < -128"},
        {"--set 6402:1=16800 -m 'hold 1rev'", "6503 != 0", "6004 > 16800"},
        {"--set 6401:2=16000 --set 6402:2=99999 -m 'hold 1rev'", "6503 != 0", "6004 < 16000"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[128];
        snprintf(text, sizeof text, "%s wv5800m", cases[i].arguments);
        stand_up(text);
        assert_prints("node 1 fault noise 20deg", "");
        stand_pass(200 * MILLISECOND);
        int crossed = 0;
        for (int round = 0; round < 200; round++, stand_pass(MILLISECOND)) {
            snprintf(text, sizeof text, "expect node 1 %s", cases[i].beyond);
            bool is_beyond = !*stand_command(text);
            snprintf(text, sizeof text, "expect node 1 %s", cases[i].error);
            assert_int_equal(!*stand_command(text), is_beyond);
            crossed += is_beyond;
        }
        assert_in_range(crossed, 1, 199);
    }
}

static void a_file_may_have_plain_variables_and_no_cam_enable(void **state)
{
    (void)state;
    scratch_write("a.eds", ENCODER VARIABLE("6030", "3", "ro", "0") VARIABLE("6300", "5", "ro", "0")
                               VARIABLE("6310", "4", "rw", "4000") VARIABLE("6320", "4", "rw", "6000")
                                   VARIABLE("600B", "7", "ro", "0"));
    stand_up("-m 'spin 75rpm' a.eds");
    assert_reads(0x6030, 0, 5120);
    assert_reads(0x600B, 0, 5120);
    assert_reads(0x6300, 0, 1);
}

static void the_first_error_of_a_profile_acts_like_any_other(void **state)
{
    (void)state;
    stand_custom("-m 'spin 200rpm' ",
                 "overspeed_rpm = 100; leds = [\"overspeed\"];\n"
                 "errors = ({ name = \"position\"; cause = \"overspeed\"; warnings = 2; });");
    assert_string_equal(stand_leds(), "overspeed=on");
    assert_reads(0x6503, 0, 1);
    assert_reads(0x6505, 0, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_setting_corrects_a_sensor_that_the_file_gets_wrong),
        stand_test(a_setting_gives_a_linear_sensor_its_length_and_its_step),
        stand_test(the_largest_sensor_has_2_to_the_60_steps),
        stand_test(a_profile_that_cannot_work_is_refused),
        stand_test(a_role_is_either_a_parameter_or_worked_out),
        stand_test(an_object_of_the_vendor_can_calibrate),
        stand_test(a_cycle_timer_works_without_an_event_timer),
        stand_test(the_zero_point_of_an_older_memory_file_still_holds),
        stand_test(a_reading_has_the_range_and_the_worth_of_a_step),
        stand_test(the_speed_comes_in_each_unit),
        stand_test(a_linear_device_at_its_end_has_no_speed),
        stand_test(a_cam_of_a_linear_device_switches_both_ways),
        stand_test(a_sensor_that_stands_still_has_no_speed_and_crosses_no_limit),
        stand_test(the_leds_follow_the_state),
        stand_test(the_leds_blink_in_the_times_of_cia_303),
        stand_test(the_check_lists_what_works_and_what_only_holds_a_value),
        stand_test(noise_can_take_a_speed_back_under_its_limit),
        stand_test(under_noise_each_limit_agrees_with_the_values_that_are_read),
        stand_test(a_file_may_have_plain_variables_and_no_cam_enable),
        stand_test(the_first_error_of_a_profile_acts_like_any_other),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
