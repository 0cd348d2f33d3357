#include "unit.h"

#include <stdio.h>

#include "base/random.h"
#include "links/socketcan/tx_queue.h"

static struct tx_queue *queue;
static uint64_t dropped;
static const char senders[128];

static int set_up(void **state)
{
    (void)state;
    dropped = 0;
    queue = tx_queue_new(&dropped);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    tx_queue_free(queue);
    return 0;
}

static void push(unsigned sender, enum traffic traffic, uint32_t id, uint8_t mark)
{
    tx_queue_push(queue, &(struct tx_frame){{id, 1, {mark}}, traffic, &senders[sender]});
}

static void push_boot_up(unsigned node)
{
    push(node, TRAFFIC_SERVICE, 0x700 + node, 0);
}

static void push_srdo(unsigned node, uint8_t mark)
{
    push(node, TRAFFIC_PAIR_FIRST, 0xFF + 2 * node, mark);
    push(node, TRAFFIC_PAIR_SECOND, 0x100 + 2 * node, mark);
}

static struct frame take(void)
{
    struct frame frame;
    assert_int_equal(tx_queue_peek(queue, &frame, 1), 1);
    tx_queue_pop(queue, 1);
    return frame;
}

/* Empties the queue. `expected` has each frame as ID#MARK and a space. */
static void assert_leaves(const char *expected)
{
    char text[256] = "";
    for (size_t used = 0; !tx_queue_is_empty(queue); used = strlen(text)) {
        struct frame frame = take();
        snprintf(text + used, sizeof text - used, "%03X#%u ", frame.id, frame.data[0]);
    }
    assert_string_equal(text, expected);
}

static void frames_leave_as_arbitration_orders_them(void **state)
{
    (void)state;
    push(1, TRAFFIC_SERVICE, 0x581, 1);
    push(2, TRAFFIC_CYCLIC, FRAME_EXTENDED | 0x181 << 18, 2);
    push(3, TRAFFIC_FOREIGN, FRAME_REMOTE | 0x181, 3);
    push(1, TRAFFIC_CYCLIC, 0x181, 4);
    push(1, TRAFFIC_SERVICE, 0x581, 5);
    push(4, TRAFFIC_CYCLIC, FRAME_EXTENDED | 0x601, 6);
    push(1, TRAFFIC_SERVICE, 0x081, 7);
    assert_leaves("80000601#6 081#7 181#4 40000181#3 86040000#2 581#1 581#5 ");
    assert_int_equal(dropped, 0);
}

static void a_stale_pdo_gives_way_to_its_own_senders_fresh_one(void **state)
{
    (void)state;
    push(1, TRAFFIC_CYCLIC, 0x181, 1);
    push(2, TRAFFIC_CYCLIC, 0x181, 2);
    push(1, TRAFFIC_CYCLIC, 0x181, 3);
    assert_leaves("181#3 181#2 ");
    assert_int_equal(dropped, 1);
}

static void an_srdo_is_replaced_whole_and_never_parted(void **state)
{
    (void)state;
    push_srdo(1, 1);
    push_srdo(1, 2);
    assert_int_equal(dropped, 2);
    assert_int_equal(take().data[0], 2);
    push_srdo(1, 3);
    push(1, TRAFFIC_SERVICE, 0x081, 4);
    assert_leaves("102#2 081#4 101#3 102#3 ");
}

static void the_half_of_an_srdo_that_the_kernel_left_is_next(void **state)
{
    (void)state;
    push(1, TRAFFIC_PAIR_SECOND, 0x102, 1);
    push(1, TRAFFIC_SERVICE, 0x081, 2);
    assert_leaves("102#1 081#2 ");
}

static void nothing_passes_its_senders_boot_up_either_way(void **state)
{
    (void)state;
    push(1, TRAFFIC_CYCLIC, 0x181, 1);
    push(1, TRAFFIC_SERVICE, 0x7E4, 2);
    push_boot_up(1);
    push(1, TRAFFIC_SERVICE, 0x081, 3);
    push(1, TRAFFIC_CYCLIC, 0x701, 127);
    push(2, TRAFFIC_CYCLIC, 0x182, 4);
    assert_leaves("182#4 7E4#2 701#0 081#3 701#127 ");
}

static void a_client_keeps_its_own_order(void **state)
{
    (void)state;
    push(0, TRAFFIC_FOREIGN, 0x605, 1);
    push(0, TRAFFIC_FOREIGN, 0x000, 2);
    push(0, TRAFFIC_FOREIGN, 0x000, 3);
    assert_leaves("605#1 000#2 000#3 ");
}

static void a_full_queue_loses_the_least_needed(void **state)
{
    (void)state;
    push(0, TRAFFIC_FOREIGN, 0x000, 1);
    push_srdo(2, 2);
    for (int i = 0; i < TX_QUEUE_CAPACITY - 2; i++)
        push(1, TRAFFIC_SERVICE, 0x581, 3);
    assert_int_equal(dropped, 0);
    push(3, TRAFFIC_SERVICE, 0x583, 4);
    assert_int_equal(dropped, 1);
    push_srdo(4, 5);
    assert_int_equal(dropped, 3);
    push(3, TRAFFIC_SERVICE, 0x083, 6);
    assert_int_equal(dropped, 5);
    push_boot_up(5);
    assert_int_equal(dropped, 6);

    assert_int_equal(take().id, 0x083);
    for (int i = 0; i < TX_QUEUE_CAPACITY - 2; i++)
        assert_int_equal(take().id, 0x581);
    assert_leaves("705#0 ");
}

static void pdos_that_fill_the_bus_hold_up_an_answer_only_so_long(void **state)
{
    (void)state;
    push(2, TRAFFIC_SERVICE, 0x582, 1);
    push_boot_up(3);
    push(3, TRAFFIC_CYCLIC, 0x183, 2);
    push(2, TRAFFIC_CYCLIC, 0x182, 3);
    for (int i = 0; i < TX_QUEUE_WAIT_MAX; i++) {
        push(1, TRAFFIC_CYCLIC, 0x181, 4);
        assert_int_equal(take().id, 0x181);
    }
    push(1, TRAFFIC_CYCLIC, 0x181, 5);
    assert_leaves("582#1 703#0 183#2 181#5 182#3 ");
}

static void while_the_link_is_offline_only_boot_ups_and_emcys_are_kept(void **state)
{
    (void)state;
    push(1, TRAFFIC_CYCLIC, 0x181, 1);
    push(2, TRAFFIC_SERVICE, 0x082, 2);
    push(3, TRAFFIC_SERVICE, 0x083, 3);
    push_boot_up(3);
    tx_queue_set_offline(queue, true);
    push(1, TRAFFIC_SERVICE, 0x581, 4);
    push(0, TRAFFIC_FOREIGN, 0x000, 5);
    push_srdo(1, 6);
    push_boot_up(1);
    push(1, TRAFFIC_SERVICE, 0x081, 7);
    push_boot_up(1);
    push(1, TRAFFIC_SERVICE, 0x081, 8);
    tx_queue_set_offline(queue, false);
    assert_leaves("082#2 701#0 081#8 703#0 ");
    assert_int_equal(dropped, 8);
}

struct wire {
    uint64_t frames;
    uint8_t answers[8]; /* the mark that each node's next answer must have */
    struct frame previous;
};

static void check_next(struct wire *wire)
{
    struct frame frame = take();
    bool after_first_half = wire->previous.id >> 7 == 2 && wire->previous.id % 2;
    assert_int_equal(frame.id >> 7 == 2 && frame.id % 2 == 0, after_first_half);
    if (after_first_half) {
        assert_int_equal(frame.id, wire->previous.id + 1);
        assert_int_equal(frame.data[0], wire->previous.data[0]);
    }
    if (frame.id >> 7 == 0x580 >> 7)
        assert_int_equal(frame.data[0], wire->answers[frame.id - 0x580]++);
    wire->previous = frame;
    wire->frames++;
}

static void under_random_overload_answers_and_pairs_hold_and_the_count_adds_up(void **state)
{
    (void)state;
    uint64_t seed = 1, pushed = 0;
    uint8_t answers[8] = {0};
    struct wire wire = {0};
    for (int step = 0; step < 100000; step++) {
        unsigned node = 1 + (unsigned)(random_next(&seed) % 7);
        uint64_t choice = random_next(&seed) % 100;
        if (choice < 1)
            push_boot_up(node);
        else if (choice < 10)
            push(node, TRAFFIC_SERVICE, 0x580 + node, answers[node]++);
        else if (choice < 50)
            push(node, TRAFFIC_CYCLIC, 0x180 + node, (uint8_t)step);
        else
            push_srdo(node, (uint8_t)step);
        pushed += choice < 50 ? 1 : 2;
        if (step % 2)
            check_next(&wire);
    }
    while (!tx_queue_is_empty(queue))
        check_next(&wire);
    assert_memory_equal(wire.answers, answers, sizeof answers);
    assert_int_equal(wire.frames + dropped, pushed);
}

#define QUEUE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        QUEUE_TEST(frames_leave_as_arbitration_orders_them),
        QUEUE_TEST(a_stale_pdo_gives_way_to_its_own_senders_fresh_one),
        QUEUE_TEST(an_srdo_is_replaced_whole_and_never_parted),
        QUEUE_TEST(the_half_of_an_srdo_that_the_kernel_left_is_next),
        QUEUE_TEST(nothing_passes_its_senders_boot_up_either_way),
        QUEUE_TEST(a_client_keeps_its_own_order),
        QUEUE_TEST(a_full_queue_loses_the_least_needed),
        QUEUE_TEST(pdos_that_fill_the_bus_hold_up_an_answer_only_so_long),
        QUEUE_TEST(while_the_link_is_offline_only_boot_ups_and_emcys_are_kept),
        QUEUE_TEST(under_random_overload_answers_and_pairs_hold_and_the_count_adds_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
