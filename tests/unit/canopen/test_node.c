/* A node alone, with a host of the test's own: slow saves, memory from earlier runs, and stalls. */
#include "custom.h"

#include "base/alloc.h"
#include "can/candump.h"
#include "formats/profile/catalog.h"

static struct {
    struct profile *profile;
    struct node *node;
    nanos now;
    enum store_result store_result;
    uint64_t ticket;
    struct strbuf frames;
    struct strbuf log;
} host;

static void on_send(void *context, const struct frame *frame, enum traffic traffic)
{
    (void)context, (void)traffic;
    char text[CANDUMP_FRAME_ROOM + 1];
    *candump_put_frame(text, frame) = '\0';
    strbuf_addf(&host.frames, "%s%s", host.frames.length ? " " : "", text);
}

static void on_refuse(void *context, const char *reason)
{
    (void)context;
    strbuf_addf(&host.log, "%s\n", reason);
}

static void on_remark(void *context, enum severity severity, const char *text)
{
    (void)severity;
    on_refuse(context, text);
}

static void on_changed(void *context, enum node_change change)
{
    (void)context, (void)change;
}

static enum store_result on_store(void *context, uint64_t ticket)
{
    (void)context;
    host.ticket = ticket;
    return host.store_result;
}

static int remove_node(void **state)
{
    (void)state;
    node_free(host.node);
    profile_free(host.profile);
    strbuf_free(&host.frames);
    strbuf_free(&host.log);
    memset(&host, 0, sizeof host);
    return 0;
}

#undef stand_test
#define stand_test(test) cmocka_unit_test_teardown(test, remove_node)

static void create(const char *name)
{
    remove_node(NULL);
    struct problem problem;
    host.profile = catalog_load(name, NULL, NULL, &problem);
    if (!host.profile) {
        fail_msg("%s", problem.text);
        return;
    }
    host.node = node_new(&(struct node_setup){.dictionary = host.profile->dictionary,
                                              .traits = &host.profile->traits,
                                              .ports = {.send = on_send,
                                                        .refuse = on_refuse,
                                                        .changed = on_changed,
                                                        .store = on_store,
                                                        .remark = on_remark},
                                              .id = 1,
                                              .bitrate = 250000});
}

#define assert_sent(expected) \
    (assert_string_equal(strbuf_text(&host.frames), expected), strbuf_clear(&host.frames))

static void run_until(nanos time)
{
    while (node_deadline(host.node) <= time)
        node_run(host.node, host.now = later(host.now, node_deadline(host.node)));
    host.now = time;
}

static void switch_on(void)
{
    node_power(host.node, host.now, true);
    run_until(host.now);
    strbuf_clear(&host.frames);
}

static void receive(const char *text)
{
    char line[64];
    snprintf(line, sizeof line, "(0.0) can0 %s", text);
    struct candump_record record;
    struct problem problem;
    assert_true(candump_parse(line, &record, &problem));
    node_receive(host.node, host.now, &record.frame);
    run_until(host.now);
}

static void start_slow_save(void)
{
    create("cia406");
    switch_on();
    host.store_result = STORE_PENDING;
    receive("601#2F0D100007000000");
    receive("601#2310100173617665");
    assert_sent("581#600D100000000000");
}

static uint64_t saved_bits(uint16_t index, uint8_t sub)
{
    return node_saved_value(host.node, dictionary_find(host.profile->dictionary, index, sub)).bits;
}

static enum recall recall(uint16_t index, uint8_t sub, enum data_type type, uint64_t bits)
{
    return node_recall(host.node,
                       &(struct memory_item){.index = index, .sub = sub, .type = type, .bits = bits});
}

static enum recall recall_named(const char *name, uint64_t bits)
{
    struct memory_item item = {.name = xstrdup(name), .type = TYPE_U8, .bits = bits};
    enum recall outcome = node_recall(host.node, &item);
    free(item.name);
    return outcome;
}

static void create_with_vendor_objects(void)
{
    scratch_write("vendor.eds",
                  "[DeviceInfo]\nLSS_Supported=1\n[1000]\nDataType=7\nAccessType=ro\n"
                  "[2100]\nParameterName=Baudrate\nDataType=5\nAccessType=rw\n"
                  "[2101]\nParameterName=Node-ID\nDataType=5\nAccessType=rw\nDefaultValue=127\n");
    scratch_write("vendor.cfg",
                  "format = 1; base = \"vendor.eds\";\n"
                  "canopen = { node_id_offset = 1; bitrate_codes = [\"500k\", \"250k\", \"20k\"]; };\n"
                  "objects = ({ index = 0x2100; role = \"bitrate\"; });\n");
    create("./vendor.cfg");
}

static void a_save_is_confirmed_once_it_is_durable_and_requests_wait_for_it(void **state)
{
    (void)state;
    start_slow_save();
    receive("601#400D100000000000");
    receive("000#0201");
    receive("701#R");
    assert_sent("701#7F");
    node_stored(host.node, 0, host.ticket - 1, true);
    assert_sent("");
    node_stored(host.node, 0, host.ticket, true);
    assert_sent("581#6010100100000000 581#4F0D100007000000");
    assert_int_equal(node_state(host.node), NMT_STOPPED);
    assert_int_equal(saved_bits(0x100D, 0), 7);
    node_stored(host.node, 0, host.ticket, true);
    assert_sent("");
}

static void a_save_that_fails_is_undone(void **state)
{
    (void)state;
    start_slow_save();
    node_stored(host.node, 0, host.ticket, true);
    receive("601#2F0D100008000000");
    receive("601#2310100173617665");
    strbuf_clear(&host.frames);
    uint64_t ticket = host.ticket;
    node_stored(host.node, 0, ticket, false);
    assert_sent("581#8010100120000008");
    assert_int_equal(saved_bits(0x100D, 0), 7);
    assert_int_equal(host.ticket, ticket);
    host.store_result = STORE_FAILED;
    receive("601#2310100173617665");
    assert_sent("581#8010100120000008");
    assert_int_equal(saved_bits(0x100D, 0), 7);
}

static void an_image_made_during_a_failed_save_is_replaced(void **state)
{
    (void)state;
    create("wv5800m");
    switch_on();
    host.store_result = STORE_PENDING;
    receive("601#2310100173617665");
    uint64_t ticket = host.ticket;
    node_set_error(host.node, 0, 0, 0x5000, true);
    node_stored(host.node, 0, ticket, false);
    assert_int_equal(host.ticket, ticket + 2);
}

static void a_device_that_stores_at_once_undoes_a_write_that_it_cannot_store(void **state)
{
    (void)state;
    create("wv58m");
    switch_on();
    host.store_result = STORE_FAILED;
    receive("601#2B17100064000000");
    run_until(SECOND);
    receive("601#4017100000000000");
    assert_sent("581#8017100020000008 581#4217100000000000");
    host.store_result = STORE_DONE;
    receive("601#2B17100000000000");
    run_until(2 * SECOND);
    uint64_t ticket = host.ticket;
    receive("601#2B17100000000000");
    assert_int_equal(ticket, 2);
    assert_int_equal(host.ticket, 2);
}

static void at_most_32_requests_wait_and_those_for_others_do_not(void **state)
{
    (void)state;
    start_slow_save();
    for (int i = 0; i < 32; i++) {
        receive("000#0102");
        receive("000#8000");
    }
    assert_int_equal(node_refusal_count(host.node), 0);
    receive("7E5#0401000000000000");
    assert_int_equal(node_refusal_count(host.node), 1);
}

static void nobody_waits_for_a_save_after_a_loss_of_power(void **state)
{
    (void)state;
    start_slow_save();
    receive("601#400D100000000000");
    node_power(host.node, 0, false);
    switch_on();
    node_stored(host.node, 0, host.ticket, true);
    assert_sent("");
}

static void the_log_says_when_a_master_gives_up_on_a_save(void **state)
{
    (void)state;
    start_slow_save();
    run_until(30 * MILLISECOND);
    receive("601#400D100000000000");
    assert_string_equal(strbuf_text(&host.log), "");
    receive("601#8010100100000405");
    assert_contains(strbuf_text(&host.log), "the master gave up on its write to 1010h:1 after 30 ms");
}

static void lss_waits_for_its_save_too(void **state)
{
    (void)state;
    for (int durable = 0; durable < 2; durable++) {
        create("cia406");
        switch_on();
        host.store_result = STORE_PENDING;
        receive("7E5#0401000000000000");
        receive("7E5#1700000000000000");
        assert_sent("");
        node_stored(host.node, 0, host.ticket, durable);
        assert_sent(durable ? "7E4#1700000000000000" : "7E4#1702000000000000");
        assert_int_equal(node_refusal_count(host.node), !durable);
    }
}

static void only_values_that_fit_are_recalled(void **state)
{
    (void)state;
    create("cia406");
    struct problem problem;
    assert_true(node_apply_setting(host.node, 0x100D, 0, &(struct value){.bits = 3}, &problem));
    assert_true(node_apply_setting(host.node, 0x100C, 0, &(struct value){.bits = 3}, &problem));
    assert_int_equal(recall(0x100C, 0, TYPE_U16, 3), RECALL_TAKEN);
    assert_int_equal(recall(0x100D, 0, TYPE_U8, 255), RECALL_OVERRIDES_SETTING);
    assert_int_equal(recall(0x100D, 0, TYPE_U8, 256), RECALL_MISFIT);
    assert_int_equal(recall(0x100D, 0, TYPE_U16, 1), RECALL_MISFIT);
    assert_int_equal(recall(0x1019, 0, TYPE_U8, 1), RECALL_MISFIT);
    assert_int_equal(recall(0x1000, 0, TYPE_U32, 1), RECALL_MISFIT);
    assert_int_equal(recall(0x7000, 0, TYPE_U8, 1), RECALL_MISFIT);
    assert_int_equal(
        node_recall(host.node, &(struct memory_item){.index = 0x100D, .type = TYPE_U8, .follows_id = true}),
        RECALL_MISFIT);
    assert_int_equal(recall_named("nothing", 1), RECALL_MISFIT);
    assert_int_equal(recall_named("node-id", 9), RECALL_TAKEN);
    switch_on();
    receive("609#400D100000000000");
    assert_sent("589#4F0D1000FF000000");
}

static void an_exported_image_brings_the_same_node_back(void **state)
{
    (void)state;
    create("wv5800m");
    switch_on();
    receive("601#2300180181010080");
    receive("601#2F0A5F0109000000");
    receive("601#2310100173617665");
    node_set_error(host.node, 0, 0, 0x5000, true);
    node_set_error(host.node, 0, 1, 0x5001, true);
    struct memory_image image = {0};
    node_export_memory(host.node, &image);
    create("wv5800m");
    for (size_t i = 0; i < image.item_count; i++)
        assert_int_equal(node_recall(host.node, &image.items[i]), RECALL_TAKEN);
    node_recall_history(host.node, image.history, image.history_count);
    memory_image_clear(&image);
    switch_on();
    receive("609#4000180100000000");
    receive("609#4003100000000000");
    receive("609#4003100200000000");
    assert_sent("589#4300180189010080 589#4F03100002000000 589#4303100200500000");
}

static void an_id_object_that_was_saved_as_a_plain_value_does_not_renumber_the_node(void **state)
{
    (void)state;
    create_with_vendor_objects();
    assert_int_equal(recall(0x2101, 0, TYPE_U8, 127), RECALL_TAKEN);
    switch_on();
    assert_int_equal(node_id(host.node), 1);
}

static void what_lss_stored_goes_into_the_objects_that_are_bound_later(void **state)
{
    (void)state;
    create_with_vendor_objects();
    assert_int_equal(recall_named("node-id", 0), RECALL_MISFIT);
    assert_int_equal(recall_named("bitrate", 0), RECALL_MISFIT);
    assert_int_equal(recall_named("bitrate", 4), RECALL_MISFIT);
    assert_int_equal(recall_named("node-id", 9), RECALL_TAKEN);
    assert_int_equal(recall_named("bitrate", 3), RECALL_TAKEN);
    switch_on();
    assert_int_equal(node_bitrate(host.node), 500000);
    receive("609#4001210000000000");
    assert_sent("589#4F01210008000000");

    receive("7E5#0401000000000000");
    receive("7E5#1700000000000000");
    struct memory_image image = {0};
    node_export_memory(host.node, &image);
    assert_int_equal(image.item_count, 2);
    assert_int_equal(image.items[1].index, 0);
    assert_string_equal(image.items[1].name, "node-id");
    assert_int_equal(image.items[1].bits, 9);
    memory_image_clear(&image);
}

static void after_a_stall_the_timers_go_on_in_phase(void **state)
{
    (void)state;
    create("cia406");
    switch_on();
    receive("601#2B17100064000000");
    receive("601#2B00180532000000");
    receive("601#2306100050C30000");
    receive("601#2301180181020080");
    receive("601#2305100080000040");
    receive("000#0101");
    strbuf_clear(&host.frames);
    assert_int_equal(node_skip_cycles(host.node, 50 * MILLISECOND), 0);
    assert_int_equal(node_skip_cycles(host.node, 250 * MILLISECOND), 2 + 4 + 4);
    assert_int_equal(node_skip_cycles(host.node, 250 * MILLISECOND + 1), 2);
    assert_int_equal(node_deadline(host.node), 300 * MILLISECOND);
    run_until(300 * MILLISECOND);
    assert_sent("080# 181#00000000 701#05");
}

static void a_bus_rate_within_one_percent_is_heard(void **state)
{
    (void)state;
    create("cia406");
    switch_on();
    node_set_bus_bitrate(host.node, 0, 252501);
    receive("701#R");
    assert_sent("");
    node_set_bus_bitrate(host.node, 0, 252500);
    receive("701#R");
    assert_sent("701#7F");
    node_adopt_bitrate(host.node, 20050);
    assert_int_equal(node_bitrate(host.node), 20000);
    node_adopt_bitrate(host.node, 33333);
    assert_int_equal(node_bitrate(host.node), 20000);
}

static void the_kinds_of_wire_errors_are_ranked(void **state)
{
    (void)state;
    create("wv5800m");
    struct entry ranking = {0};
    for (size_t i = 0; i < dictionary_slot_count(host.profile->dictionary); i++)
        if (dictionary_slots(host.profile->dictionary)[i].entry->role == ROLE_ERROR_RANKING)
            ranking = *dictionary_slots(host.profile->dictionary)[i].entry;
    assert_int_not_equal(ranking.index, 0);
    node_count_wire_error(host.node, WIRE_FORM);
    switch_on();
    node_count_wire_error(host.node, WIRE_ACK);
    node_count_wire_error(host.node, WIRE_CRC);
    node_count_wire_error(host.node, WIRE_CRC);
    struct value value;
    struct problem problem;
    assert_int_equal(node_read(host.node, 0, ranking.index, ranking.sub, &value, &problem), 0);
    assert_int_equal(value.bits, 0x00040003);
    node_power(host.node, 0, false);
    switch_on();
    assert_int_equal(node_read(host.node, 0, ranking.index, ranking.sub, &value, &problem), 0);
    assert_int_equal(value.bits, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(a_save_is_confirmed_once_it_is_durable_and_requests_wait_for_it),
        stand_test(a_save_that_fails_is_undone),
        stand_test(an_image_made_during_a_failed_save_is_replaced),
        stand_test(a_device_that_stores_at_once_undoes_a_write_that_it_cannot_store),
        stand_test(at_most_32_requests_wait_and_those_for_others_do_not),
        stand_test(nobody_waits_for_a_save_after_a_loss_of_power),
        stand_test(the_log_says_when_a_master_gives_up_on_a_save),
        stand_test(lss_waits_for_its_save_too),
        stand_test(only_values_that_fit_are_recalled),
        stand_test(an_exported_image_brings_the_same_node_back),
        stand_test(an_id_object_that_was_saved_as_a_plain_value_does_not_renumber_the_node),
        stand_test(what_lss_stored_goes_into_the_objects_that_are_bound_later),
        stand_test(after_a_stall_the_timers_go_on_in_phase),
        stand_test(a_bus_rate_within_one_percent_is_heard),
        stand_test(the_kinds_of_wire_errors_are_ranked),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
