/* The SGH10's own objects. */
#include <stdio.h>

#include "stand.h"

static void objects(void **state)
{
    (void)state;
    stand_up("sgh10");
    assert_reads(0x1000, 0, 0x000A0196);
    assert_reads(0x1009, 0, 0x30303156);
    assert_reads(0x1A01, 1, 0x60200120);
    assert_reads(0x6501, 0, 100000);
    assert_reads(0x650A, 2, -20478);
    assert_reads(0x650A, 3, 30717);
    assert_reads(0x6506, 0, 0);
    assert_send("601#4008100000000000 601#6000000000000000", "581#4108100005000000 581#0553474831300000");
    static const uint16_t absent[] = {0x2001, 0x2002, 0x6001, 0x6003, 0x6004, 0x600C, 0x6031, 0x650D};
    for (size_t i = 0; i < sizeof absent / sizeof *absent; i++)
        assert_unreadable(absent[i], 0, 0x06020000);
}

static void ranges(void **state)
{
    (void)state;
    stand_up("sgh10");
    assert_refuses(0x6000, 0, 5, 0x06090030);
    assert_writes(0x6002, 0, 10239);
    assert_refuses(0x6002, 0, 10240, 0x06090030);
    assert_writes(0x6005, 2, 100);
    assert_refuses(0x6005, 1, 10000, 0x06090030);
    assert_refuses(0x6010, 1, -10240, 0x06090030);
    assert_refuses(0x6401, 1, -20479, 0x06090030);
    assert_writes(0x6402, 2, 40956);
    assert_writes(0x1801, 2, 0xFD);
    assert_refuses(0x1801, 2, 0xFC, 0x06090030);
}

static void every_typed_step_reads_as_itself(void **state)
{
    (void)state;
    stand_up("sgh10");
    for (int step = 0; step < 10240; step++) {
        char command[48];
        snprintf(command, sizeof command, "shaft main hold %d.%dmm", step / 10, step % 10);
        assert_command(command, "");
        assert_reads(0x6020, 1, step);
    }
}

static void end_stops_and_speed(void **state)
{
    (void)state;
    stand_up("-m 'spin 700mm/s' sgh10");
    assert_reads(0x6030, 1, 700);
    assert_after(1000, "");
    assert_reads(0x6020, 1, 10239);
    assert_reads(0x6030, 1, 0);
    assert_command("shaft main hold -5mm", "");
    assert_reads(0x6020, 1, 0);
}

static void direction_and_calibration(void **state)
{
    (void)state;
    stand_up("-m 'hold 100mm' sgh10");
    assert_writes(0x6000, 0, 12);
    assert_reads(0x6020, 1, 9239);
    assert_writes(0x6010, 1, -20);
    assert_reads(0x650C, 1, 9239);
    assert_writes(0x1010, 3, SAVE);
    stand_restart(NULL);
    assert_command("shaft main spin 50mm/s", "");
    assert_after(1000, "");
    assert_reads(0x6020, 1, -520);
    assert_reads(0x6030, 1, -50);
}

static void a_work_area_out_of_reach_is_not_watched(void **state)
{
    (void)state;
    stand_up("--set 6401:1=-5 --set 6402:1=20000 -m 'spin 100mm/s' sgh10");
    assert_int_equal(rig_deadline(stand_rig()), NEVER);
    assert_writes(0x6402, 1, 2000);
    assert_after(1000, "");
    assert_after(2, "081#15FF810000000000");
    assert_reads(0x6400, 1, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(objects),
        stand_test(ranges),
        stand_test(every_typed_step_reads_as_itself),
        stand_test(end_stops_and_speed),
        stand_test(direction_and_calibration),
        stand_test(a_work_area_out_of_reach_is_not_watched),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
