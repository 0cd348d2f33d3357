/* The queue in which frames wait for the wire. */
#include "unit.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/random.h"
#include "rig/wire_queue.h"

/* The queue against a plain array that is searched whole, for senders 0 to 3 as nodes and 4 to 7 as clients.
 */
struct model {
    struct wire_frame frames[4096];
    size_t count;
};

static bool model_contends(const struct model *model, size_t at)
{
    const struct wire_frame *frame = &model->frames[at];
    for (size_t i = 0; i < at; i++)
        if (model->frames[i].rank == frame->rank &&
            (!frame->device || model->frames[i].frame.id == frame->frame.id))
            return false;
    return true;
}

static void model_push(struct model *model, const struct wire_frame *frame)
{
    size_t last = model->count;
    for (size_t i = 0; i < model->count; i++)
        if (model->frames[i].rank == frame->rank && model->frames[i].frame.id == frame->frame.id)
            last = i;
    if (last < model->count && frame->traffic == TRAFFIC_CYCLIC &&
        model->frames[last].traffic == TRAFFIC_CYCLIC)
        model->frames[last] = *frame;
    else
        model->frames[model->count++] = *frame;
}

static struct wire_frame model_pop(struct model *model)
{
    struct wire_frame best = model->frames[0];
    for (size_t i = 0; i < model->count; i++) {
        const struct wire_frame *frame = &model->frames[i];
        if (model_contends(model, i) &&
            (frame->frame.id != best.frame.id ? frame->frame.id < best.frame.id : frame->rank < best.rank))
            best = *frame;
    }
    for (size_t i = model->count; i--;)
        if (model_contends(model, i) && wire_frames_are_equal(&model->frames[i], &best))
            memmove(&model->frames[i], &model->frames[i + 1], (--model->count - i) * sizeof best);
    return best;
}

static const char clients[8];

static void the_queue_agrees_with_a_plain_model(void **state)
{
    (void)state;
    struct model *model = xcalloc(1, sizeof *model);
    struct wire_queue *queue = wire_queue_new();
    uint64_t seed = 7;
    for (int step = 0; step < 40000; step++) {
        uint64_t chance = random_next(&seed);
        if (model->count && (chance >> 40) % 100 < (step / 100 % 2 ? 75U : 25U)) {
            struct wire_frame expected = model_pop(model);
            assert_int_equal(wire_queue_first(queue)->rank, expected.rank);
            assert_true(wire_frames_are_equal(wire_queue_first(queue), &expected));
            wire_queue_pop(queue);
            continue;
        }
        struct wire_frame frame = {.frame = {(chance >> 8) % 4, 1, {(chance >> 16) % 2}}, .rank = chance % 8};
        if (frame.rank < 4) {
            frame.device = (const void *)&clients[frame.rank];
            frame.traffic = (chance >> 24) % 2 ? TRAFFIC_CYCLIC : TRAFFIC_SERVICE;
        } else {
            frame.source = &clients[frame.rank];
        }
        model_push(model, &frame);
        assert_int_not_equal(wire_queue_push(queue, &frame), WIRE_FULL);
    }
    wire_queue_free(queue);
    free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_queue_agrees_with_a_plain_model),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
