/* A node from another vendor's file offers what the file has, and says what it does not simulate. */
#include <stdio.h>

#include "base/alloc.h"
#include "eds_text.h"
#include "scratch.h"
#include "stand.h"

#define NAMED(index, name, access) "[" index "]\nParameterName=" name "\nDataType=5\nAccessType=" access "\n"
#define MAPPED_TPDO                                                                                    \
    TPDO("$NODEID+0x80000180")                                                                         \
    "[1A00]\nObjectType=9\n" VARIABLE("1A00sub0", "5", "rw", "0") VARIABLE("1A00sub1", "7", "rw", "0") \
        VARIABLE("2000", "7", "rw", "0") "PDOMapping=1\n"

static void start(const char *eds)
{
    scratch_write("in.eds", eds);
    stand_up("in.eds:5");
}

static void start_with_profile(const char *eds, const char *lines)
{
    char *text = xasprintf("base = \"in.eds\";\n%s\n", lines);
    scratch_write("mine.cfg", text);
    free(text);
    scratch_write("in.eds", eds);
    stand_up("mine.cfg:5");
}

static void assert_boots_as(const char *command, const char *boot_up)
{
    if (strchr(command, '#'))
        stand_send(command);
    else
        assert_command(command, "");
    assert_after(100, boot_up);
}

static void the_node_id_is_found_by_its_name(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        bool is_id;
    } names[] = {
        {"Node-ID", true},          {"NodeID", true},          {"node_id", true},
        {"CAN Open Node ID", true}, {"CANNodeId", true},       {"canopennodeid", true},
        {"Node number", true},      {"Node No.", true},        {"NODE ADDRESS", true},
        {"Knotennummer", true},     {"Node idle time", false}, {"Anode id", false},
        {"Node notes", false},      {"Master node id", true},  {"Node guarding", false},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char text[256];
        snprintf(text, sizeof text, NAMED("2101", "%s", "rw"), names[i].name);
        start(text);
        if (stand_value(0x2101, 0) != (names[i].is_id ? 5 : 0))
            fail_msg("\"%s\" is misjudged", names[i].name);
    }
    start(NAMED("2101", "Node id", "rw") NAMED("2102", "Node id", "ro") NAMED("6101", "Node id", "rw"));
    assert_reads(0x2101, 0, 5);
    start(NAMED("2101", "Node id", "rw") NAMED("2102", "Second node id", "rw"));
    assert_reads(0x2101, 0, 0);
}

static void the_node_id_takes_hold_at_a_reset_and_lasts_if_saved(void **state)
{
    (void)state;
    start(STORAGE NAMED("2101", "Node-ID", "rw"));
    assert_refuses(0x2101, 0, 128, 0x06090030);
    assert_writes(0x2101, 0, 21);
    assert_boots_as("000#8205", "715#00");
    assert_boots_as("000#8115", "705#00");
    assert_writes(0x2101, 0, 22);
    assert_writes(0x1010, 1, SAVE);
    assert_boots_as("node 5 power cycle", "716#00");
}

static void a_profile_outranks_the_name(void **state)
{
    (void)state;
    const char *eds = NAMED("2101", "Node-ID", "rw") NAMED("2102", "Station", "rw");
    start_with_profile(eds, "objects = ({ index = 0x2102; role = \"node-id\"; });");
    assert_reads(0x2101, 0, 0);
    assert_reads(0x2102, 0, 5);
    start_with_profile(eds, "objects = ({ index = 0x2101; role = \"inert\"; });");
    assert_reads(0x2101, 0, 0);
}

static void a_profile_gives_an_offset_codes_and_a_save_object(void **state)
{
    (void)state;
    start_with_profile(
        STORAGE NAMED("3000", "Node number", "rw") NAMED("3001", "Baud rate", "rw")
            VARIABLE("3002", "7", "rw", "0"),
        "canopen = { node_id_offset = 1; bitrate_codes = [\"1M\", \"-\", \"250k\", \"20k\"]; };\n"
        "objects = ({ index = 0x3001; role = \"bitrate\"; }, { index = 0x3002; role = \"save\"; });");
    assert_reads(0x3000, 0, 4);
    assert_reads(0x3001, 0, 2);
    assert_refuses(0x3001, 0, 1, 0x06090030);
    assert_refuses(0x3001, 0, 4, 0x06090030);
    assert_writes(0x3000, 0, 0);
    assert_writes(0x1010, 1, SAVE);
    assert_boots_as("node 5 power cycle", "705#00");
    assert_writes(0x3000, 0, 0);
    assert_writes(0x3002, 0, SAVE);
    assert_boots_as("node 5 power cycle", "701#00");

    scratch_write("mine.cfg", "base = \"cia406\";\ncanopen = { bitrate_codes = [\"-\"]; };\n");
    assert_contains(stand_try("mine.cfg"), "mine.cfg:2: bitrate_codes: list the rate of each code");
}

static void only_the_services_of_the_file_answer(void **state)
{
    (void)state;
    const char *eds = ENCODER VARIABLE("1005", "7", "rw", "0x80");
    start(eds);
    assert_send("705#R", "");
    assert_refuses(0x1005, 0, 0x40000080, 0x06090030);
    start_with_profile(eds, "canopen = { guarding = true; sync_producer_needs_period = false; };");
    assert_send("705#R", "705#7F");
    assert_writes(0x1005, 0, 0x40000080);
    start_with_profile(eds, "objects = ({ index = 0x100C; type = \"u16\"; });");
    assert_send("705#R", "705#7F");
}

static void granularity_and_dummies_limit_a_mapping(void **state)
{
    (void)state;
    const char *eds = "[DeviceInfo]\nGranularity=16\n[DummyUsage]\nDummy0006=1\nDummy0007=0\n" MAPPED_TPDO;
    start(eds);
    assert_refuses(0x1A00, 1, 0x20000008, 0x06040041);
    assert_writes(0x1A00, 1, 0x20000010);
    assert_writes(0x1A00, 1, 0x00060010);
    assert_refuses(0x1A00, 1, 0x00070020, 0x06040041);
    assert_writes(0x1800, 1, 0x185);
    assert_refuses(0x1A00, 1, 0x20000010, 0x06010000);
    start_with_profile(eds,
                       "canopen = { granularity = 0; tpdo_dummies = [\"u32\"]; remaps_valid_pdo = true; };");
    assert_writes(0x1800, 1, 0x185);
    assert_writes(0x1A00, 1, 0x20000007);
    assert_writes(0x1A00, 1, 0x00070020);
    assert_refuses(0x1A00, 1, 0x00060010, 0x06040041);
}

static void a_further_sdo_server_without_a_default_is_off(void **state)
{
    (void)state;
    start(ENCODER ARRAY("1201", "7", "rw", "", "0"));
    assert_contains(stand_log(), "1 further SDO server");
    assert_reads(0x1201, 1, 0x80000000);
    assert_writes(0x1201, 1, 0x6C0);
    assert_writes(0x1201, 2, 0x6C1);
    assert_send("6C0#4000100000000000", "6C1#4300100096010200");
}

static void load_replaces_what_a_dcf_configures_with_its_defaults(void **state)
{
    (void)state;
    scratch_write("in.dcf",
                  ENCODER TPDO("$NODEID+0x180") "ParameterValue=7\n" CONFIGURED(
                      "1014", "7", "$NODEID+0x80", "0xF0") CONFIGURED("2000", "3", "1", "0x-64")
                      CONFIGURED("2001", "9", "old", "new") CONFIGURED("2002", "5", "", "9")
                          CONFIGURED("6003", "7", "0", "1000") VARIABLE("6200", "6", "rw", "")
                              ARRAY("1010", "7", "rw", "0", "1") "ParameterValue=0x65766173\n" ARRAY(
                                  "1011", "7", "rw", "0x64616F6C", "1"));
    stand_up("in.dcf:5");
    assert_reads(0x1010, 1, 1);
    assert_reads(0x1010, 2, 1);
    assert_reads(0x1011, 1, 1);
    for (int loaded = 0; loaded <= 1; loaded++) {
        stand_restart("000#8105");
        assert_reads(0x1014, 0, loaded ? 0x85 : 0xF0);
        assert_reads(0x2000, 0, loaded ? 1 : -100);
        assert_string_equal(stand_command("node 5 get 2001:0"), loaded ? "old\n" : "new\n");
        assert_reads(0x2002, 0, 9);
        assert_reads(0x6004, 0, loaded ? 0 : 1000);
        assert_reads(0x6200, 0, loaded ? 100 : 7);
        assert_writes(0x1011, 1, LOAD);
    }
    scratch_write("mine.cfg", "base = \"in.dcf\"; objects = ({ index = 0x2000; default = 3; });\n");
    stand_up("mine.cfg");
    assert_reads(0x2000, 0, 3);
}

static void the_first_write_to_what_is_not_simulated_says_so(void **state)
{
    (void)state;
    start(ENCODER NAMED("2100", "Baudrate", "rw") NAMED("6999", "Filter", "rw")
              NAMED("2200", "Colour", "rw"));
    stand_log();
    assert_writes(0x2100, 0, 3);
    assert_contains(stand_log(), "objects = ({ index = 0x2100; role = \"bitrate\"; });");
    assert_writes(0x6999, 0, 3);
    assert_contains(stand_log(), "6999h:0 (Filter) only holds a value");
    assert_writes(0x6999, 0, 4);
    assert_writes(0x2200, 0, 4);
    assert_string_equal(stand_log(), "");
}

static void an_unusable_default_cob_id_is_warned_of(void **state)
{
    (void)state;
    start(TPDO("0x701"));
    assert_contains(stand_log(), "in.eds:14: the COB-ID 1800h:1 is 701h, which CiA 301 has reserved");
    start(TPDO("$NODEID+0x680"));
    assert_contains(stand_log(), "is 6E0h for node 96, which CiA 301 has reserved");
    start(VARIABLE("1014", "7", "rw", "$NODEID+0x1080"));
    assert_contains(stand_log(), "is 1081h for node 1, which is too wide");
    start(TPDO("0x80000701") VARIABLE("1014", "7", "rw", "0x20001080") VARIABLE("1005", "7", "rw", "0x80"));
    assert_null(strstr(stand_log(), "COB-ID"));
}

static void one_bad_value_does_not_cost_the_file(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        const char *warning;
        uint16_t index;
        uint8_t sub;
        int64_t value;
    } files[] = {
        {VARIABLE("2000", "7", "UNKNOWN", "3"), "in.eds:4: \"UNKNOWN\" is not an AccessType", 0x2000, 0, 3},
        {VARIABLE("2000", "word", "rw", "3"), "in.eds:3: \"word\" is not a DataType", 0x2000, 0, 3},
        {VARIABLE("1000", "7", "ro", "see manual") VARIABLE("6004", "7", "ro", ""),
         "in.eds:5: \"see manual\" is not a value", 0x1000, 0, 0x20196},
        {TPDO("$MY_NODE_ID+0x200"), "is taken as $NODEID+0x200", 0x1800, 1, 0x205},
        {TPDO("0x80000180 + $(ID)"), "is taken as 0x80000180 + $NODEID", 0x1800, 1, 0x80000185},
        {TPDO("\\+384"), "in.eds:14: \"\\+384\" is not a value", 0x1800, 1, 0x185},
        {TPDO("tbd"), "in.eds:14: \"tbd\" is not a value", 0x1800, 1, 0x185},
        {CONFIGURED("1017", "6", "0x7530", "often"), "the ParameterValue of 1017h:0 counts as empty", 0x1017,
         0, 30000},
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        start(files[i].text);
        assert_contains(stand_log(), files[i].warning);
        assert_reads(files[i].index, files[i].sub, files[i].value);
    }
}

static void xml_is_told_from_an_eds(void **state)
{
    (void)state;
    static const char *const names[] = {"in.xdd", "in.XDC", "in.eds", "in.xml"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        scratch_write(names[i], "\xEF\xBB\xBF<?xml version=\"1.0\"?>\r\n<ISO15745ProfileContainer/>\r\n");
        assert_contains(stand_try(names[i]), "XDD or XDC device description");
    }
    scratch_write("in.eds", "\n<!DOCTYPE html>\n");
    assert_contains(stand_try("in.eds"), "in.eds:2: this is a web page");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(the_node_id_is_found_by_its_name),
        stand_test(the_node_id_takes_hold_at_a_reset_and_lasts_if_saved),
        stand_test(a_profile_outranks_the_name),
        stand_test(a_profile_gives_an_offset_codes_and_a_save_object),
        stand_test(only_the_services_of_the_file_answer),
        stand_test(granularity_and_dummies_limit_a_mapping),
        stand_test(a_further_sdo_server_without_a_default_is_off),
        stand_test(load_replaces_what_a_dcf_configures_with_its_defaults),
        stand_test(the_first_write_to_what_is_not_simulated_says_so),
        stand_test(an_unusable_default_cob_id_is_warned_of),
        stand_test(one_bad_value_does_not_cost_the_file),
        stand_test(xml_is_told_from_an_eds),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
