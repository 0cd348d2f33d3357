/* The trace's tables: each error code and abort code of CiA 301, and the form in which each object is shown.
 */
#include "../canopen/custom.h"
#include "base/alloc.h"
#include "trace/trace.h"
#include "trace/value.h"

struct meaning {
    uint32_t code;
    const char *words;
};

static struct strbuf text;

static int finish(void **state)
{
    strbuf_free(&text);
    return stand_down(state);
}

static void describe(struct trace *trace, uint32_t id, uint64_t data)
{
    struct frame frame = {.id = id, .length = FRAME_BYTES};
    le_put(frame.data, FRAME_BYTES, data);
    strbuf_clear(&text);
    trace_describe(
        trace,
        &(struct bus_event){
            .bus = rig_bus(stand_rig(), 0), .time = SECOND, .frame = &frame, .traffic = TRAFFIC_FOREIGN},
        &text);
}

static const char *words_for(uint32_t id, uint64_t data)
{
    struct trace *trace = trace_new(stand_rig());
    describe(trace, id, data);
    trace_free(trace);
    return text.data;
}

static void each_error_code(void **state)
{
    (void)state;
    static const struct meaning codes[] = {
        {0x1000, "generic error"},
        {0x2000, "current"},
        {0x2100, "input current"},
        {0x2200, "internal current"},
        {0x2300, "output current"},
        {0x3000, "voltage"},
        {0x3100, "mains voltage"},
        {0x3200, "internal voltage"},
        {0x3300, "output voltage"},
        {0x4000, "temperature"},
        {0x4100, "ambient temperature"},
        {0x4200, "device temperature"},
        {0x5000, "device hardware"},
        {0x6000, "device software"},
        {0x6100, "internal software"},
        {0x6200, "user software"},
        {0x6300, "data set"},
        {0x7000, "additional modules"},
        {0x8000, "monitoring"},
        {0x8100, "communication"},
        {0x8110, "CAN overrun"},
        {0x8120, "CAN error passive"},
        {0x8130, "life guard or heartbeat error"},
        {0x8140, "recovered from bus-off"},
        {0x8150, "CAN id collision"},
        {0x8200, "protocol error"},
        {0x8210, "PDO too short"},
        {0x8220, "PDO too long"},
        {0x8230, "MPDO's object not available"},
        {0x8240, "unexpected SYNC length"},
        {0x8250, "RPDO time-out"},
        {0x9000, "external error"},
        {0xF000, "additional functions"},
        {0xFF00, "device-specific error"},
        {0x42FF, "device temperature"},
        {0x4FFF, "temperature"},
        {0xA000, "unknown error"},
    };
    stand_up("cia406");
    for (size_t i = 0; i < COUNT_OF(codes); i++) {
        char expected[128];
        snprintf(expected, sizeof expected, "node 9 EMCY %04Xh: %s; error register 00h", codes[i].code,
                 codes[i].words);
        assert_string_equal(words_for(0x89, codes[i].code), expected);
    }
}

static void each_abort_code(void **state)
{
    (void)state;
    static const struct meaning codes[] = {
        {0x05030000, "toggle"},
        {0x05040000, "timed out"},
        {0x05040001, "unknown command"},
        {0x05040002, "block size"},
        {0x05040003, "sequence number"},
        {0x05040004, "CRC"},
        {0x05040005, "out of memory"},
        {0x06010000, "unsupported access"},
        {0x06010001, "write-only"},
        {0x06010002, "read-only"},
        {0x06020000, "no such object"},
        {0x06040041, "cannot be mapped"},
        {0x06040042, "too long for a PDO"},
        {0x06040043, "do not fit together"},
        {0x06040047, "internal"},
        {0x06060000, "hardware"},
        {0x06070010, "wrong size"},
        {0x06070012, "too many bytes"},
        {0x06070013, "too few bytes"},
        {0x06090011, "no such sub-index"},
        {0x06090030, "out of range"},
        {0x06090031, "too high"},
        {0x06090032, "too low"},
        {0x06090036, "below minimum"},
        {0x060A0023, "no SDO connection"},
        {0x08000000, "general error"},
        {0x08000020, "or stored"},
        {0x08000021, "local control"},
        {0x08000022, "in this state"},
        {0x08000023, "no object dictionary"},
        {0x08000024, "no data"},
        {0x08000025, "unknown code"},
    };
    stand_up("cia406");
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        assert_contains(words_for(0x589, 0x80 | (uint64_t)codes[i].code << 32), codes[i].words);
}

static void each_object_is_shown_in_the_form_that_suits_it(void **state)
{
    (void)state;
    static const struct {
        uint16_t index;
        uint8_t sub;
        const char *shown; /* of the value 18 */
    } cases[] = {
        {0x1000, 0, "00000012h"},     {0x1001, 0, "12h"},
        {0x1006, 0, "18 us"},         {0x1017, 0, "18 ms"},
        {0x1FFF, 0, "00000012h"},     {0x2000, 0, "18"},
        {0x13FE, 0, "12h"},           {0x13FF, 0, "18"},
        {0x13FF, 1, "0012h"},         {0x61FE, 0, "12h"},
        {0x61FF, 1, "0012h"},         {0x6000, 0, "0012h"},
        {0x6400, 1, "12h"},           {0x6503, 0, "0012h"},
        {0x6505, 0, "0012h"},         {0x6003, 0, "18 (0.40 deg)"},
        {0x2001, 0, "18 (0.40 deg)"}, {0x6401, 1, "18 (0.40 deg)"},
        {0x2003, 0, "18 (65.9 rpm)"}, {0x6030, 1, "18 (65.9 rpm)"},
    };
    stand_based_on(
        "wv58mr", "",
        "objects = ({ index = 0x1006; type = \"u32\"; unit = \"us\"; }, { index = 0x1FFF; type = \"u32\"; },"
        "{ index = 0x2000; type = \"u32\"; });");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct entry *entry =
            dictionary_find(node_dictionary(stand_node()), cases[i].index, cases[i].sub);
        assert_non_null(entry);
        strbuf_clear(&text);
        trace_value(&(struct trace_subject){.device = stand_device(), .time = SECOND}, entry,
                    &(struct value){.bits = 18}, &text);
        assert_string_equal(text.data, cases[i].shown);
    }
}

static void a_segment_belongs_only_to_a_transfer_that_is_open(void **state)
{
    (void)state;
    /* Node 9 gets the first frame and answers with the second. Then the master sends a segment. */
    static const struct {
        uint64_t request;
        uint64_t reply;
        const char *words;
    } cases[] = {
        {0x0000000700200021, 0x200060, "of 2000h:0"},
        {0x0000000700200023, 0x200060, "of no open transfer"},
        {0x0000000700200021, 0x0800000000200080, "of no open transfer"},
        {0x0000000000200040, 0x0000000700200041, "of no open transfer"},
    };
    stand_up("cia406");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct trace *trace = trace_new(stand_rig());
        const uint64_t data[] = {cases[i].request, cases[i].reply, 0};
        for (size_t k = 0; k < COUNT_OF(data); k++)
            describe(trace, k == 1 ? 0x589 : 0x609, data[k]);
        trace_free(trace);
        assert_contains(text.data, cases[i].words);
    }
}

static void a_signal_is_shown_only_on_its_own_bus(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_non_null(rig_add_bus(stand_rig(), "other", 0, &(struct problem){0}));
    assert_prints("signal here = frame can0/205 u8@0\nsignal there = frame other/205 u8@0", "");
    assert_string_equal(words_for(0x205, 7), "here = 7");
}

static void a_drive_follows_only_while_its_node_enables_it(void **state)
{
    (void)state;
    stand_up("cia406");
    assert_prints("shaft main follow 205 u8@0 speed 1rpm while node 1 100C:0 == 1", "");
    stand_send("205#07");
    assert_string_equal(words_for(0x205, 7), "shaft main does not follow 7 rpm: its \"while\" is false");
    assert_writes(0x100C, 0, 1);
    assert_string_equal(words_for(0x205, 7), "shaft main follows 7 rpm");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(each_error_code, finish),
        cmocka_unit_test_teardown(each_abort_code, finish),
        cmocka_unit_test_teardown(each_object_is_shown_in_the_form_that_suits_it, finish),
        cmocka_unit_test_teardown(a_segment_belongs_only_to_a_transfer_that_is_open, finish),
        cmocka_unit_test_teardown(a_signal_is_shown_only_on_its_own_bus, finish),
        cmocka_unit_test_teardown(a_drive_follows_only_while_its_node_enables_it, finish),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
