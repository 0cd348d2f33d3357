/* Vendors' files, and the keys of a drive's profile. */
#include "drive_stand.h"
#include "scratch.h"

// clang-format off
#define VARIABLE(index, type, access, value) \
    "[" #index "]\nParameterName=x\nDataType=" #type "\nAccessType=" #access "\nDefaultValue=" #value "\n"
#define PAIR(index, first, second)                                                   \
    "[" #index "]\nParameterName=x\nObjectType=8\nSubNumber=3\n" VARIABLE(index##sub0, 5, ro, 2) \
        VARIABLE(index##sub1, 7, rw, first) VARIABLE(index##sub2, 7, rw, second)
#define LEAST VARIABLE(1000, 7, ro, 0x192) VARIABLE(6040, 6, rw, 0) VARIABLE(6041, 6, ro, )
#define POSITIONING LEAST VARIABLE(6060, 2, rw, 0) VARIABLE(6064, 4, ro, ) VARIABLE(607A, 4, rw, 0)

static void run_file(const char *eds, const char *commands)
{
    scratch_write("vendor.eds", eds);
    run_on("drive=vendor.eds", commands);
}

static void run_keys(const char *keys, const char *commands)
{
    struct strbuf text = {0};
    strbuf_addf(&text, "base = \"cia402\";\n%s\n", keys);
    scratch_write("mine.cfg", text.data);
    strbuf_free(&text);
    run_on("./mine.cfg", commands);
}

static void the_file_gives_the_scale(void **state)
{
    (void)state;
#define TURNS(target, turns) ENABLE(1) MOVE(target, 0x1F) "wait 1s\n" EXPECT("shaft main position == " #turns "rev and " BITS(0x400))
    run_file(POSITIONING, TURNS(20000, 2));
    run_file(POSITIONING PAIR(608F, 1, 1) PAIR(6092, 1, 1), TURNS(20000, 2));
    run_file(POSITIONING PAIR(608F, 4096, 2) PAIR(6092, 1, 1), TURNS(2048, 1) CONTROL(0) SET("608F:2", 1) EXPECT("node 1 6064:0 == 4096"));
    run_file(POSITIONING PAIR(608F, 4096, 1) PAIR(6091, 10, 1) PAIR(6092, 360, 1), TURNS(360, 10));
    assert_contains(device_profile(stand_device())->remark, "36 counts a turn (from 6092h and 6091h)");
    run_file(POSITIONING VARIABLE(60FF, 4, rw, 0) VARIABLE(60A9, 7, rw, 0xB44700),
             ENABLE(3) SET("60FF:0", 90) EXPECT("shaft main speed == 90rpm"));
}

static void the_targets_give_the_modes_if_6502h_does_not(void **state)
{
    (void)state;
    run_file(POSITIONING VARIABLE(6502, 7, ro, ), EXPECT("node 1 6502:0 == 0x81"));
    assert_refuses(0x6060, 0, 3, 0x06090030);
    run_file(POSITIONING VARIABLE(6502, 7, ro, 0x209), "");
    assert_refuses(0x6060, 0, 4, 0x06090030);
    assert_refuses(0x6060, 0, 8, 0x06090030);
    /* An inverter has one mode, and no object to choose it. */
    run_file(LEAST VARIABLE(6042, 3, rw, 0), SET("6042:0", -75) CONTROL(0x06) CONTROL(0x7F) EXPECT("shaft main speed == -75rpm"));
}

static void odd_types_keep_the_standards_meaning(void **state)
{
    (void)state;
    run_file(VARIABLE(6040, 3, rw, 0) VARIABLE(6041, 7, ro, ) VARIABLE(6060, 5, rw, 0) VARIABLE(6064, 0x15, ro, )
             VARIABLE(607A, 7, rw, 0) VARIABLE(6065, 4, rw, -1) VARIABLE(6083, 8, rw, 1.5) VARIABLE(6840, 6, rw, 0),
             SET("6840:0", 6) EXPECT("node 1 drive disabled") ENABLE(1) MOVE(0xFFFFFF00, 0x1F) "wait 1s\n"
             EXPECT("node 1 6064:0 == -256"));
}

static void a_period_without_its_exponent_is_measured(void **state)
{
    (void)state;
    run_file(POSITIONING "[60C2]\nParameterName=x\nObjectType=9\nSubNumber=3\n" VARIABLE(60C2sub0, 5, ro, 2)
             VARIABLE(60C2sub1, 5, rw, 8) VARIABLE(60C2sub2, 2, rw, ),
             "send 000#0101\n" ENABLE(8) "send 080#\nwait 4ms\n" SET("607A:0", 100) "send 080#\nwait 2ms\n"
             EXPECT("node 1 6064:0 == 50"));
}

static void a_file_that_is_no_drive_is_refused(void **state)
{
    (void)state;
    scratch_write("vendor.eds", VARIABLE(1000, 7, ro, 0x192) VARIABLE(6040, 6, rw, 0));
    assert_contains(stand_try("drive=vendor.eds"), "6041h");
}

static void the_keys_change_what_vendors_differ_in(void **state)
{
    (void)state;
    run_keys("following_error_is_fault = false;", ENABLE(1) "node 1 fault blocked\n" MOVE(50000, 0x1F) "wait 2s\n"
             EXPECT("node 1 drive enabled and " BITS(0x2000)));
    run_keys("quick_stop_ends = false;", ENABLE(1) CONTROL(0x02) "wait 1s\n" CONTROL(0x0F) EXPECT("node 1 drive quick-stop"));
    run_keys("fault_reset = \"level\";", "node 1 fault overheat\n" CONTROL(0x80) EXPECT("node 1 drive fault")
             "node 1 clear\n" EXPECT("node 1 drive disabled"));
    run_keys("home_offset_sign = \"minus\"; reached_after_homing = false;",
             SET("607C:0", 5) ENABLE(6) CONTROL(0x1F) "wait 4ms\n" EXPECT("node 1 6064:0 == -5 and " BITS(0x1000)));
    run_keys("transition_time = \"20ms\";", ENABLE(1) "wait 1s\n" EXPECT("node 1 drive disabled")
             CONTROL(0x06) AFTER(19.5, "node 1 drive ready") CONTROL(0x0F) AFTER(19.5, "node 1 drive enabled"));
    run_keys("resolution = 100; speed_unit = \"0.1rpm\";", SPIN(600) "wait 1ms\n" EXPECT("shaft main speed == 60rpm"));
}

static void a_profiles_error_is_a_fault_or_a_warning(void **state)
{
    (void)state;
    run_keys("errors = ({ name = \"resolver\"; code = 0x7303; }, { name = \"warm\"; code = 0x4300; warnings = 1; });",
             ENABLE(0) "node 1 fault warm\n" EXPECT(STATUS(0x2B7)) "node 1 fault resolver\n" CONTROL(0x80)
             EXPECT("node 1 drive fault and node 1 603F:0 == 0x7303") "node 1 clear\n" CONTROL(0) CONTROL(0x80) EXPECT(STATUS(0x250)));
}
// clang-format on

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_file_gives_the_scale),
        stand_test(the_targets_give_the_modes_if_6502h_does_not),
        stand_test(odd_types_keep_the_standards_meaning),
        stand_test(a_period_without_its_exponent_is_measured),
        stand_test(a_file_that_is_no_drive_is_refused),
        stand_test(the_keys_change_what_vendors_differ_in),
        stand_test(a_profiles_error_is_a_fault_or_a_warning),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
