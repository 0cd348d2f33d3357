/* EDS files: ours must load again as they are, and other vendors' in all their dialects. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "eds_text.h"
#include "formats/eds/eds.h"
#include "formats/profile/catalog.h"
#include "formats/profile/object_table.h"
#include "scratch.h"
#include "stand.h"

static void assert_same_entry(const struct entry *a, const struct entry *b)
{
    assert_string_equal(a->name, b->name);
    assert_int_equal(ADDRESS(a->index, a->sub), ADDRESS(b->index, b->sub));
    assert_int_equal(a->type, b->type);
    assert_int_equal(a->access, b->access);
    assert_int_equal(a->mappable, b->mappable);
    assert_int_equal(a->id_factor, b->id_factor);
    assert_int_equal(a->range_count, b->range_count);
    if (a->range_count)
        assert_memory_equal(a->ranges, b->ranges, a->range_count * sizeof *a->ranges);
    if (!value_equal(a->type, &a->factory, &b->factory))
        fail_msg("%04X:%X has another default", a->index, a->sub);
}

static void export_and_load(void *context, const char *name, const char *description)
{
    (void)description;
    ++*(int *)context;
    struct problem problem;
    struct profile *ours = catalog_load(name, NULL, NULL, &problem);
    struct strbuf text = {0};
    eds_write(ours, &text);
    scratch_write("out.eds", text.data);
    strbuf_free(&text);
    struct profile *again = catalog_load("out.eds", NULL, NULL, &problem);
    assert_non_null(again);
    const struct object *theirs = dictionary_next(again->dictionary, 0);
    for (const struct object *object = dictionary_next(ours->dictionary, 0); object;
         object = dictionary_next(ours->dictionary, object->index)) {
        assert_non_null(theirs);
        assert_int_equal(object->code, theirs->code);
        assert_int_equal(object->entry_count, theirs->entry_count);
        for (size_t i = 0; i < object->entry_count; i++)
            assert_same_entry(&object->entries[i], &theirs->entries[i]);
        theirs = dictionary_next(again->dictionary, theirs->index);
    }
    assert_null(theirs);
    profile_free(again);
    profile_free(ours);
}

static void every_export_loads_again_with_the_same_dictionary(void **state)
{
    (void)state;
    int count = 0;
    struct problem problem;
    assert_true(catalog_list(export_and_load, &count, &problem));
    assert_int_equal(count, 34);
}

static void markup_in_a_name_stays_text_in_the_table(void **state)
{
    (void)state;
    scratch_write("in.eds", "[2000]\nParameterName=*a* [b](c) <d> `e` \\| _f_ g_h &lt; & i\nDataType=5\n");
    struct problem problem;
    struct profile *profile = catalog_load("in.eds", NULL, NULL, &problem);
    struct strbuf table = {0};
    object_table_write(profile, &table);
    assert_contains(table.data, "| \\*a\\* \\[b\\](c) \\<d\\> \\`e\\` \\\\\\| \\_f\\_ g_h \\&lt; & i |");
    strbuf_free(&table);
    profile_free(profile);
}

static void dialects(void **state)
{
    (void)state;
    scratch_write(
        "in.eds",
        "; Gr\xFC\xDF"
        "e\r\n[deviceinfo]\r\nvendorname = M\xFCller\r\n"
        "[optionalobjects]\nSupportedObjects=9\n1=0x2000\n"
        "[2000]\nparametername=a\ndatatype=0X0007\naccesstype=RW\ndefaultvalue=0x180+$NodeID ; id\n"
        "LowLimit=0\nHighLimit=0\n"
        "[2001]\nParameterName=b\nDataType=3\nAccessType=rww\nDefaultValue=017\nLowLimit=-5\nHighLimit=20\n"
        "[2002]\nParameterName=c\nDataType=7\nAccessType=ro\nDefaultValue=1\nParameterValue=$NODEID + 384\n"
        "[2003]\nParameterName=d\nObjectType=8\nDataType=5\nAccessType=rw\nCompactSubObj=3\nDefaultValue=4\n"
        "[2a0A]\nParameterName=e\nDataType=8\nAccessType=rw\nDefaultValue=1.5\n");
    stand_up("in.eds:5");
    assert_contains(stand_log(), "a plain CANopen node");
    assert_reads(0x2000, 0, 0x185);
    assert_writes(0x2000, 0, 0xFFFFFFFF);
    assert_reads(0x2001, 0, 15);
    assert_refuses(0x2001, 0, -6, 0x06090030);
    assert_reads(0x2002, 0, 389);
    assert_reads(0x2003, 0, 3);
    assert_reads(0x2003, 3, 4);
    assert_reads(0x2A0A, 0, 0x3FC00000);
    assert_contains(stand_command("node 5 fault slip 1%"), "has no fault");
}

static void every_basic_type_goes_both_ways(void **state)
{
    (void)state;
    static const char *const values[TYPE_LIMIT] = {
        [TYPE_BOOLEAN] = "1",
        [TYPE_I8] = "-128",
        [TYPE_I24] = "-8388608",
        [TYPE_I40] = "-549755813888",
        [TYPE_I64] = "-1",
        [TYPE_U24] = "16777215",
        [TYPE_U56] = "72057594037927935",
        [TYPE_U64] = "18446744073709551615",
        [TYPE_REAL32] = "-1.5",
        [TYPE_REAL64] = "0.25",
        [TYPE_VISIBLE_STRING] = "text",
        [TYPE_OCTET_STRING] = "00FF10",
        [TYPE_DOMAIN] = "0102",
    };
    for (unsigned type = 0; type < TYPE_LIMIT; type++) {
        char text[160];
        if (!values[type])
            continue;
        snprintf(text, sizeof text, VARIABLE("2000", "%u", "rw", ""), type);
        scratch_write("in.eds", text);
        stand_up("in.eds");
        snprintf(text, sizeof text, "node 1 set 2000:0 %s\nnode 1 get 2000:0", values[type]);
        assert_memory_equal(stand_command(text), values[type], strlen(values[type]));
    }
}

static void the_resolution_comes_from_the_best_source(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        const char *remark;
        int64_t position;
    } files[] = {
        {ENCODER VARIABLE("6501", "7", "ro", "8191") VARIABLE("6502", "6", "ro", "16"),
         "8192 steps (from 6501h", 8192},
        {ENCODER VARIABLE("6501", "7", "ro", "0") VARIABLE("6001", "7", "rw", "1000")
             VARIABLE("6002", "7", "rw", "8000"),
         "1000 steps (from 6001h) by 8 turns (from 6002h)", 1000},
        {ENCODER, "4096 steps (assumed) by 4096 turns (assumed)", 4096},
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        scratch_write("in.eds", files[i].text);
        stand_up("-m 'hold 1rev' in.eds");
        assert_contains(stand_log(), files[i].remark);
        assert_reads(0x6004, 0, files[i].position);
        stand_up("--set 6501:0=512 --set 6502:0=2 -m 'hold 3rev' in.eds");
        assert_reads(0x6004, 0, 512);
    }
}

static void a_profile_corrects_an_eds_and_binds_its_objects(void **state)
{
    (void)state;
    scratch_write("in.eds", ENCODER VARIABLE("2100", "3", "ro", ""));
    scratch_write("mine.cfg", "base = \"in.eds\"; resolution = 360; speed_unit = \"rpm\";\n"
                              "objects = ({ index = 0x2100; role = \"speed\"; });");
    stand_up("-m 'spin 120rpm' mine.cfg");
    assert_reads(0x6004, 0, 720);
    assert_reads(0x6501, 0, 360);
    assert_reads(0x2100, 0, 120);
    assert_contains(stand_log(), "a rotary encoder of 360 steps by 4096 turns; alive: position, speed, NMT");
}

static void a_range_beyond_32_bits_saturates_6002h(void **state)
{
    (void)state;
    stand_up("--set 6501:0=1048576 -m 'hold -1deg' cia406");
    assert_reads(0x6002, 0, 0xFFFFFFFF);
    assert_writes(0x6002, 0, 0xFFFFFFFF);
    assert_writes(0x6003, 0, 0xFFFFFFFF);
    assert_reads(0x6004, 0, 0xFFFFFFFF);
}

static void what_a_dcf_configures_acts(void **state)
{
    (void)state;
    scratch_write("in.dcf",
                  ENCODER TPDO("$NODEID+0x180") CONFIGURED("6200", "6", "100", "50")
                      CONFIGURED("6001", "7", "8192", "360") CONFIGURED("6002", "7", "33554432", "3600")
                          CONFIGURED("6003", "7", "0", "1000"));
    stand_up("-m 'hold 90deg' in.dcf");
    assert_reads(0x1800, 5, 50);
    assert_reads(0x6501, 0, 8192);
    assert_reads(0x6502, 0, 4096);
    assert_reads(0x6004, 0, 1090);
    assert_writes(0x6001, 0, 8192);

    scratch_write("in.dcf", ENCODER TPDO("$NODEID+0x180") "ParameterValue=0\n" VARIABLE(
                                "6200", "6", "rw", "100") CONFIGURED("6003", "7", "0", "0xFFFFFFFF"));
    stand_up("in.dcf");
    assert_reads(0x6200, 0, 0);
    assert_reads(0x6004, 0, 0);
}

static void each_sensor_has_its_own_preset(void **state)
{
    (void)state;
    scratch_write("in.eds", ENCODER ARRAY("1010", "7", "rw", "1", "1") ARRAY("6010", "4", "rw", "", "")
                                ARRAY("6020", "4", "ro", "", ""));
    stand_up("-m 'hold 1rev' in.eds");
    assert_writes(0x6010, 2, 200);
    assert_reads(0x6020, 1, 4096);
    assert_writes(0x6010, 1, 100);
    assert_writes(0x1010, 1, SAVE);
    stand_restart("000#8101");
    assert_command("shaft main hold 2rev", "");
    assert_reads(0x6020, 1, 4196);
    assert_reads(0x6020, 2, 4296);
}

static void a_linear_encoder_scales_by_6005h(void **state)
{
    (void)state;
    scratch_write("in.eds", VARIABLE("1000", "7", "ro", "0x80196") VARIABLE("6004", "4", "ro", "")
                                ARRAY("6005", "7", "rw", "1000", "10") ARRAY("6030", "3", "ro", "", ""));
    stand_up("-m 'hold 1900mm' -m 'spin 100mm/s' in.eds");
    assert_reads(0x6004, 0, 2000000);
    assert_reads(0x6030, 1, 1000);
    assert_writes(0x6005, 1, 100000);
    assert_writes(0x6005, 2, 100);
    assert_reads(0x6004, 0, 20000);
    assert_reads(0x6030, 1, 100);
    assert_refuses(0x6005, 1, 0, 0x06090030);

    stand_up("--set 6501:0=50000 -m 'hold 1mm' in.eds");
    assert_reads(0x6005, 1, 50000);
    assert_reads(0x6004, 0, 20);
}

static void the_objects_outweigh_a_wrong_device_type(void **state)
{
    (void)state;
    scratch_write("in.eds", VARIABLE("1000", "7", "ro", "0x406") VARIABLE("6000", "6", "rw", "")
                                VARIABLE("6004", "7", "ro", "") VARIABLE("6501", "7", "ro", "100"));
    stand_up("-m 'hold 1rev' in.eds");
    assert_contains(stand_log(), "in.eds:5: 1000h does not end in 0196h");
    assert_reads(0x6004, 0, 100);

    scratch_write("in.eds", VARIABLE("1000", "7", "ro", "0xA0196") VARIABLE("6001", "7", "rw", "100")
                                VARIABLE("6004", "7", "ro", "") ARRAY("6005", "7", "rw", "0", "0"));
    stand_up("-m 'hold 1rev' in.eds");
    assert_reads(0x6004, 0, 100);
}

static void a_flawed_tpdo_is_mended_or_named(void **state)
{
    (void)state;
    static const char *const files[] = {TPDO("$NODEID"), TPDO("$NODEID+0x180h")};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        scratch_write("in.eds", files[i]);
        stand_up("in.eds:3");
        assert_contains(stand_log(), "TPDO1 can never be sent, since 1A00h:0 is missing");
        assert_reads(0x1800, 1, 0x183);
    }
}

static void a_dcf_names_its_node(void **state)
{
    (void)state;
    scratch_write("in.dcf", "[DeviceComissioning]\nNodeID=0x12\n" ENCODER);
    assert_null(stand_try("in.dcf"));
    assert_frames("712#00");
}

static void a_flaw_names_its_line(void **state)
{
    (void)state;
    scratch_write("in.eds", "\n" VARIABLE("2000", "7", "rw", "twelve"));
    stand_up("in.eds");
    assert_contains(stand_log(), "in.eds:6: \"twelve\" is not a value of type");
    scratch_write("in.eds", "\n" VARIABLE("1017", "6", "rw", "twelve"));
    stand_up("in.eds");
    assert_contains(stand_log(), "in.eds:6: \"twelve\" is not a value of type");
    assert_reads(0x1017, 0, 0);
    scratch_write("in.eds", "[FileInfo]\n");
    assert_contains(stand_try("in.eds"), "in.eds:");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(every_export_loads_again_with_the_same_dictionary),
        stand_test(dialects),
        stand_test(markup_in_a_name_stays_text_in_the_table),
        stand_test(every_basic_type_goes_both_ways),
        stand_test(the_resolution_comes_from_the_best_source),
        stand_test(a_profile_corrects_an_eds_and_binds_its_objects),
        stand_test(a_range_beyond_32_bits_saturates_6002h),
        stand_test(what_a_dcf_configures_acts),
        stand_test(each_sensor_has_its_own_preset),
        stand_test(a_linear_encoder_scales_by_6005h),
        stand_test(the_objects_outweigh_a_wrong_device_type),
        stand_test(a_flawed_tpdo_is_mended_or_named),
        stand_test(a_dcf_names_its_node),
        stand_test(a_flaw_names_its_line),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
