/* Vendors' files that are given a class, and those that are not. */
#include "../encoder/eds_text.h"
#include "scratch.h"
#include "stand.h"

#define MODULE \
    VARIABLE("1000", "7", "ro", "0x30191") ARRAY("6000", "5", "ro", "", "") ARRAY("6200", "5", "rw", "", "")
#define DRIVE(device_type) \
    VARIABLE("1000", "7", "ro", device_type) VARIABLE("6040", "6", "rw", "0") VARIABLE("6041", "6", "ro", "0")

static void without_a_class_a_file_stays_plain_and_the_log_suggests_one(void **state)
{
    (void)state;
    scratch_write("drive.eds", DRIVE(""));
    scratch_write("io.eds", MODULE);
    stand_up("drive.eds:1 io.eds:2");
    const char *log = stand_log();
    assert_contains(log, "The file describes a CiA 402 drive; to simulate one, write drive=drive.eds");
    assert_contains(log, "write io=io.eds");
    assert_writes(0x6040, 0, 6);
    assert_reads(0x6041, 0, 0);
    assert_contains(stand_log(), "6040h:0 (x) only holds a value. The file describes a CiA 402 drive");
    assert_contains(stand_command("node 2 input 1 on"),
                    "since it is a plain CANopen node. The file describes a CiA 401");
}

static void a_class_can_stand_in_an_argument_a_configuration_or_a_profile(void **state)
{
    (void)state;
    static const char *const arguments[] = {"drive=drive.eds", "DRIVE=./drive.eds:1", "-c rig.conf",
                                            "./key.cfg",       "./base.cfg",          "drive=./none.cfg"};
    scratch_write("drive.eds", DRIVE("0x20192"));
    scratch_write("rig.conf", "nodes = ({ profile = \"drive.eds\"; class = \"drive\"; });");
    scratch_write("key.cfg", "base = \"drive.eds\"; class = \"drive\";");
    scratch_write("base.cfg", "base = \"drive=drive.eds\";");
    scratch_write("none.cfg", "base = \"drive.eds\"; resolution = 500;");
    for (size_t i = 0; i < sizeof arguments / sizeof *arguments; i++) {
        stand_up(arguments[i]);
        assert_writes(0x6040, 0, 6);
        assert_prints("expect node 1 drive ready", "");
        assert_contains(stand_log(), i == 5 ? "a CiA 402 drive of 500 counts" : "a CiA 402 drive of");
        stand_down(NULL);
    }
}

static void one_file_can_run_with_and_without_its_class(void **state)
{
    (void)state;
    scratch_write("io.eds", MODULE);
    stand_up("io.eds:1 io=io.eds:2");
    assert_prints("node 2 input 16 on\nprint node 2 6000:2 node 1 6000:2", "128 0\n");
}

static void a_wrong_class_is_explained(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"io=drive.eds",
         "drive.eds: this is a CiA 402 drive, not a CiA 401 I/O module; its class is \"drive\""},
        {"drive=io.eds", "this is a CiA 401 I/O module, not a CiA 402 drive"},
        {"io=encoder.eds", "this is a CiA 406 encoder, not a CiA 401 I/O module"},
        {"encoder=io.eds", "this is a CiA 401 I/O module, not a CiA 406 encoder"},
        {"io=other.eds", "this is no CiA 401 I/O module"},
        {"drive=other.eds", "no CiA 402 drive"},
        {"drive=cia401", "its class is \"io\""},
        {"motor=drive.eds", "there is no class \"motor\"; the classes are plain, encoder, drive and io"},
        {"./wrong.cfg", "wrong.cfg:2: class: this is a CiA 401 I/O module"},
        {"./keys.cfg", "keys.cfg:3:"},
        {"-c wrong.conf", "wrong.conf:2:"},
    };
    scratch_write("drive.eds", DRIVE("0x20192"));
    scratch_write("io.eds", MODULE);
    scratch_write("encoder.eds", ENCODER ARRAY("6401", "4", "rw", "0", "0"));
    scratch_write("other.eds", VARIABLE("1000", "7", "ro", "0x19A"));
    scratch_write("wrong.cfg", "base = \"io.eds\";\nclass = \"drive\";");
    scratch_write("keys.cfg", "base = \"io.eds\";\nclass = \"io\";\nturns = 4;");
    scratch_write("wrong.conf", "nodes = ({ profile = \"io.eds\";\nclass = \"input\"; });");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *failure = stand_try(cases[i][0]);
        assert_non_null(failure);
        assert_contains(failure, cases[i][1]);
        stand_down(NULL);
    }
}

static void objects_of_all_widths_show_the_same_channels(void **state)
{
    (void)state;
    scratch_write("io.eds", MODULE ARRAY("6100", "6", "ro", "", "") ARRAY("6300", "6", "rw", "", "")
                                ARRAY("6220", "1", "rw", "", "") ARRAY("6102", "6", "rw", "0x8000", "0"));
    stand_up("io=io.eds");
    assert_prints("node 1 input 9 on\nnode 1 input 32 on", "");
    assert_reads(0x6000, 2, 0x81);
    assert_reads(0x6100, 1, 0x8100);
    assert_reads(0x6100, 2, 0x8000);
    assert_writes(0x6300, 1, 0x0201);
    assert_writes(0x6220, 2, 1);
    assert_reads(0x6200, 1, 3);
    assert_reads(0x6300, 1, 0x0203);
    assert_prints("expect node 1 output 10 and node 1 output 2", "");
}

static void an_empty_default_is_the_standards(void **state)
{
    (void)state;
    scratch_write("io.eds", MODULE ARRAY("6208", "5", "rw", "", "0") ARRAY("6412", "4", "rw", "", ""));
    stand_up("io=io.eds");
    assert_reads(0x6208, 1, 0xFF);
    assert_reads(0x6208, 2, 0);
    assert_writes(0x6412, 2, 100000);
    assert_prints("print node 1 analog-output 2", "100000\n");
    assert_contains(stand_command("node 1 analog 1 = 5"), "has no channel of the kind \"analog\"");
}

static void a_vendors_own_object_can_hold_the_channels(void **state)
{
    (void)state;
    scratch_write("own.eds", VARIABLE("1000", "7", "ro", "0") VARIABLE("2000", "6", "ro", "0"));
    scratch_write("own.cfg",
                  "base = \"own.eds\"; class = \"io\"; objects = ({ index = 0x2000; role = \"inputs\"; });");
    stand_up("./own.cfg");
    assert_prints("node 1 input 12 on", "");
    assert_reads(0x2000, 0, 0x800);
    assert_contains(stand_command("node 1 fault short 1"), "has no fault \"short\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(without_a_class_a_file_stays_plain_and_the_log_suggests_one),
        stand_test(a_class_can_stand_in_an_argument_a_configuration_or_a_profile),
        stand_test(one_file_can_run_with_and_without_its_class),
        stand_test(a_wrong_class_is_explained),
        stand_test(objects_of_all_widths_show_the_same_channels),
        stand_test(an_empty_default_is_the_standards),
        stand_test(a_vendors_own_object_can_hold_the_channels),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
