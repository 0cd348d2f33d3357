/* The WV5800M's own objects. */
#include "stand.h"

static void the_four_ranges(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        int64_t turns;
    } ranges[] = {
        {"wv5800m-st", 1}, {"WH5800M-4", 16}, {"wv5800m-8", 256}, {"wv5800m", 4096}, {"wv58mr-4", 16}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++) {
        int64_t steps = 16384 * ranges[i].turns;
        stand_up(ranges[i].name);
        assert_reads(0x1000, 0, ranges[i].turns == 1 ? 0x10196 : 0x20196);
        assert_reads(0x6001, 0, 16384);
        assert_reads(0x6002, 0, steps);
        assert_reads(0x6501, 0, 16384);
        assert_reads(0x6502, 0, ranges[i].turns);
        assert_reads(0x650A, 3, steps - 1);
        assert_writes(0x2001, 0, steps - 1);
        assert_writes(0x2001, 0, -steps);
        assert_refuses(0x2001, 0, steps, 0x06090030);
        assert_refuses(0x2001, 0, -steps - 1, 0x06090030);
        assert_command("shaft main hold -0.01deg", "");
        assert_reads(0x6004, 0, steps - 1);
    }
}

static void defaults(void **state)
{
    (void)state;
    static const uint32_t defaults[][3] = {
        {0x1002, 0, 0},          {0x1005, 0, 0x80},       {0x100A, 0, 0x30303156}, {0x1010, 0, 4},
        {0x1010, 4, 1},          {0x1011, 1, 1},          {0x1014, 0, 0x85},       {0x1018, 1, 0x195},
        {0x1018, 3, 0xFFFFFFFF}, {0x1018, 4, 5},          {0x1200, 0, 2},          {0x1800, 0, 5},
        {0x1800, 2, 0xFE},       {0x1801, 1, 0x285},      {0x1801, 5, 0},          {0x1A00, 1, 0x60040020},
        {0x1A01, 2, 0x60300110}, {0x5000, 0, 0},          {0x5F0A, 1, 5},          {0x5F0A, 2, 5},
        {0x6031, 1, 2},          {0x6031, 2, 100},        {0x6500, 0, 4},          {0x6504, 0, 0x3001},
        {0x6506, 0, 1},          {0x6507, 0, 0x01000302}, {0x6508, 0, 0xFFFFFFFF}, {0x650B, 0, 5},
        {0x650D, 0, 8},          {0x650E, 0, 2},
    };
    stand_up("wv5800m:5");
    for (size_t i = 0; i < sizeof defaults / sizeof *defaults; i++)
        assert_reads((uint16_t)defaults[i][0], (uint8_t)defaults[i][1], defaults[i][2]);
}

static void scaling_bounds_the_other_objects(void **state)
{
    (void)state;
    stand_up("wv5800m");
    assert_refuses(0x6000, 0, 0, 0x06090030);
    assert_refuses(0x6001, 0, 0, 0x06090030);
    assert_refuses(0x6001, 0, 65536, 0x06090030);
    assert_writes(0x6001, 0, 65535);
    assert_reads(0x650A, 3, 268431359);
    assert_writes(0x6001, 0, 10);
    assert_writes(0x6002, 0, 40960);
    assert_refuses(0x6002, 0, 20480, 0x06090030);
    assert_writes(0x6003, 0, 40959);
    assert_refuses(0x6003, 0, 40960, 0x06090030);
    assert_refuses(0x6003, 0, -1, 0x06090030);
    assert_refuses(0x6401, 2, 40960, 0x06090030);
    assert_refuses(0x6031, 2, 200, 0x06010002);
    assert_refuses(0x6031, 3, 2, 0x06090030);
}

static void calibration_is_saved_with_the_application(void **state)
{
    (void)state;
    stand_up("-m 'hold 3rev' wv5800m");
    assert_writes(0x6003, 0, 1000);
    assert_refuses(0x2002, 0, 0, 0x06090030);
    assert_reads(0x6004, 0, 49152);
    assert_writes(0x2002, 0, 1);
    assert_writes(0x6003, 0, 5);
    assert_writes(0x2001, 0, -1001);
    assert_reads(0x6004, 0, 67108863);
    assert_reads(0x650A, 1, -1001);
    assert_reads(0x600C, 0, 49152);
    assert_writes(0x1010, 3, SAVE);
    stand_restart(NULL);
    assert_reads(0x6004, 0, 1000);
    assert_reads(0x6509, 0, 49152);
}

static void speed_is_unharmed_by_wrap_around(void **state)
{
    (void)state;
    stand_up("-m 'spin -468.75rpm' wv5800m-st");
    for (int i = 0; i < 300; i++, stand_pass(MILLISECOND))
        assert_reads(0x6030, 1, -128);
    assert_writes(0x6000, 0, 5);
    assert_writes(0x6001, 0, 10);
    assert_reads(0x6030, 1, 128);
    assert_command("shaft main stop", "");
    assert_after(50, "");
    assert_reads(0x6030, 1, 64);
    assert_command("shaft main hold 77rev", "");
    assert_reads(0x6030, 1, 0);
}

static void overspeed(void **state)
{
    (void)state;
    stand_up("-m 'spin 6000rpm' wv5800m");
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
    assert_reads(0x6505, 0, 0);
    assert_command("shaft main spin -12000rpm", "");
    assert_after(66, "");
    assert_after(2, "081#12FF810000000000");
    assert_reads(0x6505, 0, 1);
    assert_string_equal(stand_leds(), "run=flashing error=off overspeed=on");
    assert_command("shaft main hold 0rev", "081#0000000000000000");
}

static void speed_limits(void **state)
{
    (void)state;
    stand_up("-m 'spin 468.75rpm' wv5800m");
    assert_writes(0x2004, 0, 128);
    assert_writes(0x2003, 0, 128);
    assert_after(200, "");
    assert_writes(0x2004, 0, 127);
    assert_frames("081#14FF810000000000");
    assert_writes(0x2004, 0, 500);
    assert_writes(0x2003, 0, 64);
    assert_command("shaft main stop", "081#0000000000000000");
    assert_after(50, "");
    assert_after(2, "081#13FF810000000000");
    stand_pass(SECOND);
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
}

static void work_areas(void **state)
{
    (void)state;
    stand_up("--set 6401:2=16384 --set 6402:2=32768 --set 6402:1=40000 -m 'hold 1rev' wv5800m");
    assert_reads(0x6400, 2, 0);
    assert_command("shaft main spin 60rpm", "");
    assert_after(1000, "");
    assert_after(1.07, "081#16FF810000000000");
    assert_reads(0x6400, 2, 3);
    assert_after(500, "081#15FF810000000000");
    assert_reads(0x6503, 0, 0x3000);
    assert_command("shaft main hold 0rev", "081#0000810000000000");
    assert_reads(0x6400, 2, 5);
    stand_send("000#8101");
    assert_after(50, "701#00 081#16FF810000000000");
}

static void a_limit_costs_few_wake_ups(void **state)
{
    (void)state;
    stand_up("--set 6402:1=1638400 -m 'spin 1rpm' wv5800m");
    int wake_ups = 0;
    for (; !*stand_frames(); wake_ups++)
        rig_run(stand_rig(), rig_deadline(stand_rig()));
    assert_in_range(wake_ups, 1, 20);
    nanos crossing = 6000 * SECOND + 60 * SECOND / 16384;
    assert_in_range(rig_now(stand_rig()), crossing, crossing + MILLISECOND + 1);
}

static void exact_after_a_year_at_full_speed(void **state)
{
    (void)state;
    stand_up("-m 'spin 6000rpm' wv5800m");
    stand_pass(SECOND * 3600 * 24 * 365 + 7 * MILLISECOND);
    int64_t milliseconds = rig_now(stand_rig()) / MILLISECOND;
    assert_reads(0x6004, 0, milliseconds * 16384 / 10 % 67108864);
    assert_reads(0x6030, 1, 1638);
    assert_frames("");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_four_ranges),
        stand_test(defaults),
        stand_test(scaling_bounds_the_other_objects),
        stand_test(calibration_is_saved_with_the_application),
        stand_test(speed_is_unharmed_by_wrap_around),
        stand_test(overspeed),
        stand_test(speed_limits),
        stand_test(work_areas),
        stand_test(a_limit_costs_few_wake_ups),
        stand_test(exact_after_a_year_at_full_speed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
