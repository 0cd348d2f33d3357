/* Cams at the end of the range: they switch there, and nothing polls if they cannot. */
#include "stand.h"

/* Cam 1 is enabled, and TPDO1 carries only the cams. */
#define CAM_PDO "--set 6301:1=1 --set 1A00:1=0x63000108 "

static void a_shaft_that_swings_around_0_is_not_polled_for_a_distant_cam(void **state)
{
    (void)state;
    stand_up(CAM_PDO "--set 6310:1=100000 --set 6320:1=200000 cia406");
    assert_send("000#0101", "181#00");
    assert_command("shaft main sine 1deg period 1s", "");
    nanos end = rig_now(stand_rig()) + 60 * SECOND;
    unsigned wakeups = 0;
    for (; rig_deadline(stand_rig()) <= end; wakeups++)
        rig_run(stand_rig(), rig_deadline(stand_rig()));
    assert_in_range(wakeups, 0, 2);
    assert_frames("");
}

static void a_cam_just_past_the_end_of_the_range_switches_in_time(void **state)
{
    (void)state;
    stand_up(CAM_PDO "--set 6002:0=4096 --set 6310:1=3000 --set 6320:1=3072 cia406");
    assert_send("000#0101", "181#00");
    assert_command("shaft main spin -60rpm", "");
    assert_after(249.7, "");
    assert_after(1.2, "181#01");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_shaft_that_swings_around_0_is_not_polled_for_a_distant_cam),
        stand_test(a_cam_just_past_the_end_of_the_range_switches_in_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
