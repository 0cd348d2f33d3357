/* What CiA 406 derives from the position: offsets, signed presets, acceleration, jerk and operating time. */
#include "eds_text.h"
#include "scratch.h"
#include "stand.h"

static void the_offset_is_what_the_preset_added(void **state)
{
    (void)state;
    stand_up("-m 'hold 3rev' cia406");
    assert_reads(0x6509, 0, 0);
    assert_writes(0x6003, 0, 20000);
    assert_reads(0x6509, 0, 20000 - 3 * 4096);
    assert_writes(0x6001, 0, 100);
    assert_writes(0x6003, 0, 10);
    assert_reads(0x6509, 0, -290);
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_reads(0x6509, 0, -290);
    assert_reads(0x6004, 0, 10);

    stand_up("--set 6509:0=-96 -m 'hold 1rev' cia406");
    assert_reads(0x6004, 0, 4000);
    assert_reads(0x6509, 0, -96);

    stand_up("-m 'hold 3rev' wv5800m");
    assert_writes(0x2002, 0, 1);
    assert_reads(0x6509, 0, 3 * 16384);
}

static void each_sensor_has_its_own_offset_and_sign(void **state)
{
    (void)state;
    scratch_write("in.eds", ENCODER ARRAY("6010", "4", "rw", "", "") ARRAY("6020", "4", "ro", "", "")
                                ARRAY("650C", "4", "ro", "", ""));
    stand_up("-m 'hold 1rev' in.eds");
    assert_writes(0x6010, 1, 96);
    assert_writes(0x6010, 2, -4);
    assert_reads(0x650C, 1, -4000);
    assert_reads(0x650C, 2, -4100);
    assert_command("shaft main hold 0rev", "");
    assert_reads(0x6020, 1, 16777216 - 4000);
    assert_reads(0x6020, 2, -4100);
}

static void a_negative_preset_centres_the_range(void **state)
{
    (void)state;
    scratch_write("in.eds", VARIABLE("1000", "7", "ro", "0x20196") VARIABLE("6001", "7", "rw", "100")
                                VARIABLE("6002", "7", "rw", "1000") VARIABLE("6003", "4", "rw", "0")
                                    VARIABLE("6004", "4", "ro", "") VARIABLE("6008", "0x1B", "ro", "")
                                        VARIABLE("6509", "4", "ro", "") STORAGE);
    stand_up("-m 'hold 3rev' in.eds");
    assert_refuses(0x6003, 0, -501, 0x06090030);
    assert_refuses(0x6003, 0, 1000, 0x06090030);
    assert_writes(0x6003, 0, -500);
    assert_reads(0x6004, 0, -500);
    assert_reads(0x6509, 0, -800);
    assert_string_equal(stand_command("node 1 get 6008:0"), "500\n");
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_reads(0x6004, 0, -500);
    assert_command("shaft main hold 2.99rev", "");
    assert_reads(0x6004, 0, 499);
    assert_writes(0x6003, 0, 999);
    assert_reads(0x6004, 0, 999);
}

static void a_preset_that_the_position_cannot_hold_is_refused(void **state)
{
    (void)state;
    scratch_write("in.eds", ENCODER VARIABLE("6003", "4", "rw", "-1"));
    stand_up("in.eds");
    assert_refuses(0x6003, 0, -1, 0x06090030);
    scratch_write("in.eds", VARIABLE("1000", "7", "ro", "0x80196") VARIABLE("6004", "3", "ro", "")
                                VARIABLE("6003", "4", "rw", ""));
    stand_up("in.eds");
    assert_refuses(0x6003, 0, 32768, 0x06090030);
    assert_writes(0x6003, 0, -32768);
    assert_reads(0x6004, 0, -32768);
}

static void at_the_sensors_end_the_position_jumps_or_goes_on(void **state)
{
    (void)state;
    stand_up("--set 6001:0=100 --set 6002:0=300 -m 'hold 4096.5rev' cia406");
    assert_reads(0x6004, 0, 50);
    scratch_write("mine.cfg", "base = \"cia406\"; sensor_end = \"endless\";\n");
    stand_up("--set 6001:0=100 --set 6002:0=300 -m 'hold 4096.5rev' mine.cfg");
    assert_reads(0x6004, 0, 150);
    assert_reads(0x600C, 0, 2048);
    assert_writes(0x6003, 0, 7);
    assert_writes(0x1010, 1, SAVE);
    stand_restart(NULL);
    assert_reads(0x6004, 0, 7);
    assert_command("shaft main hold -0.5rev", "");
    assert_reads(0x6004, 0, 107);
}

static void acceleration_and_jerk_are_changes_over_the_integration_time(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_command("shaft main spin 117.1875rpm", ""); /* 8000 steps a second */
    stand_pass(25 * MILLISECOND);
    assert_reads(0x6030, 1, 2000);
    assert_reads(0x6040, 1, 20000);
    assert_reads(0x6050, 1, 32767);
    stand_pass(172 * MILLISECOND);
    assert_reads(0x6040, 1, 2400);
    assert_reads(0x6050, 1, -32768);
    stand_pass(103 * MILLISECOND);
    assert_reads(0x6040, 1, 0);
    assert_reads(0x6050, 1, 0);

    assert_writes(0x6031, 2, 1000);
    assert_command("shaft main spin -600rpm accel 60rpm/s", "");
    stand_pass(3 * SECOND);
    assert_command("shaft main spin -700rpm accel 60rpm/s", "");
    assert_in_range(-stand_value(0x6040, 1), 4095, 4097);
    assert_in_range(stand_value(0x6050, 1) + 3, 0, 6);
}

static void the_jerk_looks_back_over_many_commands(void **state)
{
    (void)state;
    stand_up("--set 6031:2=1000 cia406");
    assert_command("repeat\nshaft main spin 60rpm\nwait 50ms\nshaft main spin 120rpm\nwait 50ms\nend", "");
    stand_pass(10 * SECOND);
    assert_reads(0x6030, 1, 6144);
    assert_reads(0x6040, 1, 0);
    assert_reads(0x6050, 1, 0);
}

static void a_pdo_of_the_acceleration_follows_it_to_rest(void **state)
{
    (void)state;
    stand_up("--set 1A00:1=0x60400110 -m 'spin 117.1875rpm' cia406");
    assert_send("000#0101", "181#0000");
    assert_command("shaft main stop", "");
    stand_pass(150 * MILLISECOND);
    stand_frames();
    stand_pass(SECOND);
    const char *frames = stand_frames();
    assert_string_equal(frames + strlen(frames) - strlen(" 181#0000"), " 181#0000");
}

static void the_operating_time_counts_tenths_of_an_hour_under_power(void **state)
{
    (void)state;
    stand_up("--set 6508:0=7 cia406");
    stand_pass(358 * SECOND);
    assert_reads(0x6508, 0, 7);
    assert_command("node 1 power off", "");
    stand_pass(3600 * SECOND);
    assert_command("node 1 power on", "");
    stand_pass(SECOND - 1);
    assert_reads(0x6508, 0, 7);
    stand_pass(1);
    assert_reads(0x6508, 0, 8);

    stand_up("cia406");
    stand_pass(3600 * SECOND);
    assert_reads(0x6508, 0, 0xFFFFFFFF);
    stand_up("--set 6508:0=7 wv5800m");
    stand_pass(3600 * SECOND);
    assert_reads(0x6508, 0, 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_offset_is_what_the_preset_added),
        stand_test(each_sensor_has_its_own_offset_and_sign),
        stand_test(a_negative_preset_centres_the_range),
        stand_test(a_preset_that_the_position_cannot_hold_is_refused),
        stand_test(at_the_sensors_end_the_position_jumps_or_goes_on),
        stand_test(acceleration_and_jerk_are_changes_over_the_integration_time),
        stand_test(the_jerk_looks_back_over_many_commands),
        stand_test(a_pdo_of_the_acceleration_follows_it_to_rest),
        stand_test(the_operating_time_counts_tenths_of_an_hour_under_power),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
