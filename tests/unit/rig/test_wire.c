#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/random.h"
#include "can/candump.h"
#include "can/frame_length.h"
#include "rig/wire_queue.h"
#include "stand.h"

/* At this rate a bit takes a microsecond. */
#define WIRE "--wire --bitrate 1M "

static struct frame frame_of(const char *text)
{
    char line[64];
    snprintf(line, sizeof line, "(0.0) can0 %s", text);
    struct candump_record record;
    struct problem problem;
    assert_true(candump_parse(line, &record, &problem));
    return record.frame;
}

static size_t put_bits(bool *bits, size_t count, uint32_t value, unsigned width)
{
    while (width--)
        bits[count++] = value >> width & 1;
    return count;
}

static uint16_t crc_bit_by_bit(const bool *bits, size_t count)
{
    unsigned crc = 0;
    for (size_t i = 0; i < count; i++)
        crc = (crc << 1 ^ (bits[i] != (crc >> 14 & 1) ? 0x4599U : 0)) & 0x7FFF;
    return (uint16_t)crc;
}

/* Writes the frame out as ISO 11898-1 describes it. */
static unsigned length_bit_by_bit(const struct frame *frame)
{
    bool bits[160];
    uint32_t id = frame->id & FRAME_EXTENDED_MASK;
    bool remote = frame->id & FRAME_REMOTE;
    size_t count = put_bits(bits, 0, 0, 1);
    if (frame->id & FRAME_EXTENDED)
        count = put_bits(bits, put_bits(bits, put_bits(bits, count, id >> 18, 11), 3, 2), id, 18);
    else
        count = put_bits(bits, count, id, 11);
    count = put_bits(bits, put_bits(bits, put_bits(bits, count, remote, 1), 0, 2), frame->length, 4);
    for (size_t i = 0; !remote && i < frame->length; i++)
        count = put_bits(bits, count, frame->data[i], 8);
    count = put_bits(bits, count, crc_bit_by_bit(bits, count), 15);
    unsigned length = 13;
    unsigned run = 0;
    bool level = true;
    for (size_t i = 0; i < count; i++, length++) {
        run = bits[i] == level ? run + 1 : 1;
        level = bits[i];
        if (run == 5) {
            length++;
            level = !level;
            run = 1;
        }
    }
    return length;
}

static void frames_have_their_known_lengths(void **state)
{
    (void)state;
    static const struct {
        const char *frame;
        unsigned bits;
    } known[] = {{"000#", 53},
                 {"080#", 51},
                 {"701#00", 59},
                 {"701#R1", 51},
                 {"601#4004600000000000", 123},
                 {"7FF#FFFFFFFFFFFFFFFF", 126}};
    struct frame_length_tables tables;
    frame_length_init(&tables);
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        struct frame frame = frame_of(known[i].frame);
        assert_int_equal(frame_length(&tables, &frame), known[i].bits);
    }
    bool bits[72];
    for (size_t i = 0; i < 9; i++)
        put_bits(bits, 8 * i, (uint32_t)('1' + i), 8);
    assert_int_equal(crc_bit_by_bit(bits, 72), 0x059E);

    uint64_t seed = 1;
    for (int round = 0; round < 50000; round++) {
        uint64_t chance = random_next(&seed);
        struct frame frame = {.id = (uint32_t)chance & (FRAME_EXTENDED | FRAME_REMOTE),
                              .length = (uint8_t)(chance % 9)};
        frame.id |= (uint32_t)(chance >> 32) &
                    (frame.id & FRAME_EXTENDED ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK);
        le_put(frame.data, 8, round % 2 ? random_next(&seed) : chance & chance >> 7 & chance >> 19);
        assert_int_equal(frame_length(&tables, &frame), length_bit_by_bit(&frame));
    }
}

/* All frames of the bus, each as "ID@MICROSECONDS" from the time when listen() was called. */
static struct {
    struct tap tap;
    struct strbuf text;
    nanos start;
    const void *last_source;
} heard;

static void on_frame(void *context, const struct bus_event *event)
{
    (void)context;
    uint32_t id = event->frame->id;
    strbuf_addf(&heard.text, "%s%0*X%s@%d", heard.text.length ? " " : "", id & FRAME_EXTENDED ? 8 : 3,
                id & FRAME_EXTENDED_MASK, id & FRAME_REMOTE ? "R" : "",
                (int)((event->time - heard.start) / MICROSECOND));
    heard.last_source = event->source;
}

static struct bus *bus(void)
{
    return rig_bus(stand_rig(), 0);
}

static void listen(const char *arguments)
{
    stand_up(arguments);
    heard.tap.frame = on_frame;
    heard.start = rig_now(stand_rig());
    bus_add_tap(bus(), &heard.tap);
}

static int stop_listening(void **state)
{
    strbuf_free(&heard.text);
    return stand_down(state);
}

#define wire_test(test) cmocka_unit_test_teardown(test, stop_listening)

static const char clients[8];

static void send_from(size_t client, const char *text)
{
    struct frame frame = frame_of(text);
    bus_receive(bus(), rig_now(stand_rig()), &frame, &clients[client]);
}

static struct wire_statistics statistics(void)
{
    struct wire_statistics result;
    assert_true(bus_wire_statistics(bus(), &result));
    return result;
}

static void a_frame_is_heard_when_its_time_ends(void **state)
{
    (void)state;
    listen(WIRE "wv5800m");
    send_from(0, "601#4004600000000000");
    stand_pass(123 * MICROSECOND - 1);
    assert_int_equal(heard.text.length, 0);
    stand_pass(MILLISECOND);
    assert_string_equal(heard.text.data, "601@123 581@246");
    assert_int_equal(statistics().longest_wait, 0);
}

static void arbitration_is_that_of_can(void **state)
{
    (void)state;
    listen(WIRE "wv5800m");
    const char *frames[] = {"101#", "04000001#", "04000000#R", "04000000#", "100#R", "100#", "03FFFFFF#"};
    for (size_t i = 0; i < COUNT_OF(frames); i++)
        send_from(i, frames[i]);
    stand_pass(MILLISECOND);
    const char *order[] = {"03FFFFFF@",   " 100@",      " 100R@", " 04000000@",
                           " 04000000R@", " 04000001@", " 101@"};
    const char *rest = heard.text.data;
    for (size_t i = 0; i < COUNT_OF(order); i++)
        assert_non_null(rest = strstr(rest, order[i]));
}

static void a_frame_that_has_begun_is_not_overtaken(void **state)
{
    (void)state;
    listen(WIRE "wv5800m");
    send_from(0, "7FF#FFFFFFFFFFFFFFFF");
    stand_pass(1);
    send_from(1, "080#");
    stand_pass(126 * MICROSECOND - 1);
    /* This one comes in the instant when the bus is free, and so takes part. */
    send_from(2, "000#");
    stand_pass(MILLISECOND);
    assert_string_equal(heard.text.data, "7FF@126 000@179 080@230");
    assert_int_equal(statistics().longest_wait, 179 * MICROSECOND - 1);
}

static void a_client_keeps_its_order_even_after_it_has_gone(void **state)
{
    (void)state;
    listen(WIRE "wv5800m");
    send_from(0, "7FF#FFFFFFFFFFFFFFFF");
    send_from(0, "000#");
    send_from(1, "080#");
    bus_forget_sender(bus(), &clients[0]);
    assert_int_equal(bus_room(bus(), &clients[0]), WIRE_CLIENT_QUEUE_MAX);
    stand_pass(MILLISECOND);
    assert_string_equal(heard.text.data, "080@51 7FF@177 000@230");
    assert_null(heard.last_source);
}

static void equal_frames_are_one_and_different_ones_get_a_warning(void **state)
{
    (void)state;
    stand_up(WIRE "wv5800m:1-3");
    stand_send("7E5#0401000000000000 7E5#5A00000000000000");
    assert_after(5, "7E4#5A95010000000000");
    assert_null(strstr(stand_log(), "different data"));
    stand_send("7E5#5E00000000000000");
    assert_after(5, "7E4#5E01000000000000 7E4#5E02000000000000 7E4#5E03000000000000");
    assert_contains(stand_log(), "node 1 and node 2 send different data under the id 7E4h");
}

static void block_the_bus(nanos time)
{
    bus_set_load(bus(), rig_now(stand_rig()), 1000, 0x001);
    stand_pass(time);
    bus_set_load(bus(), rig_now(stand_rig()), 0, 0);
}

static void a_stale_pdo_is_replaced_and_a_starved_node_is_named(void **state)
{
    (void)state;
    stand_up(WIRE "--set 6200:0=10 wv5800m");
    stand_send("000#0101");
    stand_pass(MILLISECOND);
    block_the_bus(95 * MILLISECOND);
    assert_frames("");
    assert_null(strstr(stand_log(), "starved"));
    assert_int_equal(statistics().replaced, 8);
    assert_in_range(statistics().longest_wait, 85 * MILLISECOND, 86 * MILLISECOND);
    stand_command("shaft main hold 90deg\n");
    block_the_bus(100 * MILLISECOND);
    assert_after(2, "181#001000000000");
    assert_contains(stand_log(), "node 1 is starved: its frame 181h has waited 1");
}

static void other_frames_wait_in_order_and_queues_are_bounded(void **state)
{
    (void)state;
    stand_up(WIRE "wv5800m");
    for (int i = 0; i < WIRE_CLIENT_QUEUE_MAX + 5; i++)
        send_from(0, "7FF#");
    assert_int_equal(bus_room(bus(), &clients[0]), 0);
    assert_int_equal(statistics().dropped, 5);
    assert_contains(stand_log(), "more than 1000 kbit/s can carry; its queue is limited to 1024 frames");
    bus_reset(bus());
    assert_int_equal(bus_room(bus(), &clients[0]), WIRE_CLIENT_QUEUE_MAX);

    bus_set_load(bus(), rig_now(stand_rig()), 1000, 0x001);
    for (int i = 0; i < WIRE_NODE_QUEUE_MAX / 2 + 3; i++) {
        stand_command("node 1 fault emcy 0x1000\n");
        stand_command("node 1 clear\n");
    }
    assert_int_equal(statistics().dropped, 6);
    bus_set_load(bus(), rig_now(stand_rig()), 0, 0);
    stand_pass(SECOND);
    const char *frames = stand_frames();
    assert_int_equal(strlen(frames) + 1, WIRE_NODE_QUEUE_MAX * sizeof "081#0000000000000000");
    assert_memory_equal(frames, "081#0010", 8);
    assert_null(strchr(frames, 'x'));
}

static void clients_that_come_and_go_cannot_fill_the_memory(void **state)
{
    (void)state;
    stand_up(WIRE "wv5800m");
    for (int i = 0; i < WIRE_OUTSIDE_MAX + 7; i++) {
        send_from(0, "7FF#");
        if (i % 1000 == 0)
            bus_forget_sender(bus(), &clients[0]);
    }
    assert_int_equal(statistics().dropped, 7);
}

static void a_node_that_is_switched_off_sends_nothing_more(void **state)
{
    (void)state;
    stand_up(WIRE "wv5800m:1-3");
    stand_command("node all fault emcy 0x1000\n");
    stand_pass(10 * MICROSECOND);
    stand_command("node 1,3 power off\n");
    stand_pass(MILLISECOND);
    const char *frames = stand_frames();
    assert_memory_equal(frames, "082#0010", 8);
    assert_null(strchr(frames, ' '));
}

static void swapped_srdo_frames_stay_swapped(void **state)
{
    (void)state;
    stand_up(WIRE "--arm-safety wv58mr");
    stand_command("node 1 fault srdo-order\n");
    stand_send("000#0101");
    stand_pass(30 * MILLISECOND);
    assert_memory_equal(stand_frames(), "102#", 4);
}

static void added_load_takes_its_share(void **state)
{
    (void)state;
    struct problem problem;
    stand_up("wv5800m");
    assert_false(bus_check_load(bus(), &problem));
    assert_contains(problem.text, "--wire");
    stand_up("--wire --bitrate 250k wv5800m");
    assert_true(bus_check_load(bus(), &problem));
    bus_set_load(bus(), SECOND, 700, BUS_LOAD_DEFAULT_ID);
    stand_pass(2 * SECOND);
    assert_in_range(bus_load(bus(), 3 * SECOND).fraction * 10000, 6994, 7006);
    bus_set_load(bus(), 3 * SECOND, 0, 0);
    stand_pass(2 * SECOND);
    assert_int_equal(bus_load(bus(), 5 * SECOND).frames_per_second, 0);
}

static void a_real_interface_is_not_paced(void **state)
{
    (void)state;
    stand_up(WIRE "wv5800m");
    bus_set_real_wire(bus(), true);
    assert_send("601#4004600000000000", "581#4304600000000000");
    assert_false(bus_wire_statistics(bus(), &(struct wire_statistics){0}));
}

static void a_rate_within_one_percent_is_the_same_rate(void **state)
{
    (void)state;
    stand_up("--bitrate 500k wv5800m");
    bus_set_bitrate(bus(), SECOND, 499999);
    assert_send("601#4004600000000000", "581#4304600000000000");
    bus_set_bitrate(bus(), SECOND, 490000);
    assert_send("601#4004600000000000", "");
}

static nanos time_of(const char *frame)
{
    send_from(0, frame);
    nanos time = rig_deadline(stand_rig()) - rig_now(stand_rig());
    stand_pass(time);
    return time;
}

static void a_time_on_the_wire_is_rounded_to_the_nanosecond(void **state)
{
    (void)state;
    stand_up("--wire wv5800m");
    bus_set_bitrate(bus(), SECOND, 300000);
    assert_int_equal(time_of("000#"), 176667);
    assert_int_equal(time_of("080#"), 170000);
    assert_int_equal(time_of("001#"), 166667);
}

static void a_frame_on_the_wire_forgets_only_its_own_sender(void **state)
{
    (void)state;
    listen(WIRE "wv5800m");
    for (size_t gone = 0; gone < 2; gone++) {
        send_from(0, "7FF#");
        stand_pass(1);
        bus_forget_sender(bus(), &clients[gone]);
        stand_pass(MILLISECOND);
        assert_ptr_equal(heard.last_source, gone ? &clients[0] : NULL);
    }
}

static void each_of_many_clients_has_its_own_queue(void **state)
{
    (void)state;
    static const char many[2000];
    stand_up(WIRE "wv5800m");
    for (size_t i = 0; i < sizeof many; i++)
        for (size_t count = 0; count <= i % 2; count++)
            bus_receive(bus(), SECOND, &(struct frame){.id = FRAME_EXTENDED | (uint32_t)i}, &many[i]);
    for (size_t i = 0; i < sizeof many; i++)
        assert_int_equal(bus_room(bus(), &many[i]), WIRE_CLIENT_QUEUE_MAX - 1 - i % 2);
    stand_pass(SECOND);
    assert_int_equal(bus_load(bus(), 2 * SECOND).frames_per_second, 3000);
}

static void a_frame_that_is_not_replaced_starves_after_a_second(void **state)
{
    (void)state;
    stand_up(WIRE "wv5800m:1-3");
    bus_set_load(bus(), SECOND, 1000, 0x001);
    stand_pass(MILLISECOND);
    stand_command("node all fault position");
    stand_pass(999 * MILLISECOND);
    assert_string_equal(stand_log(), "");
    stand_pass(200 * MILLISECOND);
    const char *log = stand_log();
    assert_contains(log, "can0: node 1 is starved: its frame 081h has waited 10");
    assert_contains(log, " ms for the bus, and so have 2 frames with higher ids; ");
    assert_string_equal(strchr(log, '\n'), "\n");
    stand_pass(59 * SECOND);
    assert_string_equal(stand_log(), "");
    stand_pass(SECOND + 52 * MILLISECOND);
    assert_contains(stand_log(), "starved");
}

static void a_pdo_that_was_replaced_only_once_is_not_starved_yet(void **state)
{
    (void)state;
    stand_up(WIRE "--autostart --set 6200:0=300 wv5800m");
    bus_set_load(bus(), SECOND, 1000, 0x001);
    stand_pass(800 * MILLISECOND);
    assert_int_equal(statistics().replaced, 1);
    assert_string_equal(stand_log(), "");
    stand_pass(110 * MILLISECOND);
    assert_contains(stand_log(), "starved");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_have_their_known_lengths),
        wire_test(a_frame_is_heard_when_its_time_ends),
        wire_test(arbitration_is_that_of_can),
        wire_test(a_frame_that_has_begun_is_not_overtaken),
        wire_test(a_client_keeps_its_order_even_after_it_has_gone),
        wire_test(equal_frames_are_one_and_different_ones_get_a_warning),
        wire_test(a_stale_pdo_is_replaced_and_a_starved_node_is_named),
        wire_test(other_frames_wait_in_order_and_queues_are_bounded),
        wire_test(clients_that_come_and_go_cannot_fill_the_memory),
        wire_test(a_node_that_is_switched_off_sends_nothing_more),
        wire_test(swapped_srdo_frames_stay_swapped),
        wire_test(added_load_takes_its_share),
        wire_test(a_real_interface_is_not_paced),
        wire_test(a_rate_within_one_percent_is_the_same_rate),
        wire_test(a_time_on_the_wire_is_rounded_to_the_nanosecond),
        wire_test(a_frame_on_the_wire_forgets_only_its_own_sender),
        wire_test(each_of_many_clients_has_its_own_queue),
        wire_test(a_frame_that_is_not_replaced_starves_after_a_second),
        wire_test(a_pdo_that_was_replaced_only_once_is_not_starved_yet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
