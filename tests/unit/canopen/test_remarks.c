/* What the log says of objects that only hold a value. */
#include "custom.h"

#define OBJECT(index, name) "[" index "]\nParameterName=" name "\nDataType=5\nAccessType=rw\n"

static void start(void)
{
    scratch_write("a.eds",
                  "[DeviceInfo]\nBaudRate_125=1\nBaudRate_250=1\n[1000]\nDataType=7\nAccessType=ro\n" OBJECT(
                      "1FFF", "Odd") OBJECT("2000", "Filter") OBJECT("2100", "CAN Bit-Rate")
                      OBJECT("6000", "Output") "[3000]\nParameterName=Setup\nObjectType=9\n" OBJECT(
                          "3000sub0", "Count") OBJECT("3000sub2", "BAUD"));
    stand_up("./a.eds");
    stand_log();
}

static void the_first_write_to_a_standard_object_is_logged(void **state)
{
    (void)state;
    start();
    assert_writes(0x6000, 0, 1);
    assert_logged("6000h:0 (Output) only holds a value");
    assert_writes(0x1FFF, 0, 1);
    assert_logged("objects = ({ index = 0x1FFF; role = \"ROLE\"; });");
    stand_restart(NULL);
    assert_writes(0x6000, 0, 2);
    assert_writes(0x1FFF, 0, 2);
    assert_writes(0x2000, 0, 1);
    assert_nothing_logged();
}

static void the_lines_in_the_log_bind_the_bit_rate(void **state)
{
    (void)state;
    for (int in_record = 0; in_record < 2; in_record++) {
        uint16_t index = in_record ? 0x3000 : 0x2100;
        uint8_t sub = in_record ? 2 : 0;
        start();
        assert_writes(index, sub, 0);
        const char *log = stand_log();
        assert_contains(log, "looks like the bit rate");
        char lines[512];
        snprintf(lines, sizeof lines, "%s", strstr(log, "canopen = "));
        assert_writes(index, sub, 0);
        assert_nothing_logged();

        stand_based_on("a.eds", "", lines);
        assert_reads(index, sub, 1);
        assert_writes(index, sub, 0);
        assert_writes(in_record ? 0x2100 : 0x3000, in_record ? 0 : 2, 0);
        assert_nothing_logged();
        stand_restart("000#8201");
        assert_int_equal(node_bitrate(stand_node()), 125000);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_first_write_to_a_standard_object_is_logged),
        stand_test(the_lines_in_the_log_bind_the_bit_rate),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
