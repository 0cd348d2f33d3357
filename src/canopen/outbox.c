/* Frames on their way out, now or later. */
#include <string.h>

#include "base/alloc.h"
#include "canopen/services.h"

enum {
    LETTERS_MAX = 1024,
};

void node_send(struct node *node, const struct frame *frame, enum traffic traffic)
{
    if (!node->faults.mute && !node->controller.cut_off && node->now >= node->lss.silent_until)
        node->ports.send(node->ports.context, frame, traffic);
}

static enum traffic traffic_of(enum errand errand)
{
    return errand == ERRAND_SRDO ? TRAFFIC_CYCLIC : TRAFFIC_SERVICE;
}

void outbox_post(struct node *node, nanos time, const struct frame *frame, enum errand errand)
{
    struct outbox *outbox = &node->outbox;
    if (time <= node->now) {
        node_send(node, frame, traffic_of(errand));
        return;
    }
    if (outbox->count == LETTERS_MAX)
        return;
    outbox->letters = array_grow(outbox->letters, outbox->count, sizeof *outbox->letters);
    size_t place = outbox->count++;
    for (; place && outbox->letters[place - 1].time > time; place--)
        outbox->letters[place] = outbox->letters[place - 1];
    outbox->letters[place] = (struct letter){time, *frame, errand};
}

void outbox_cancel(struct node *node, enum errand errand)
{
    struct outbox *outbox = &node->outbox;
    size_t kept = 0;
    for (size_t i = 0; i < outbox->count; i++)
        if (outbox->letters[i].errand != errand)
            outbox->letters[kept++] = outbox->letters[i];
    outbox->count = kept;
}

void outbox_run(struct node *node)
{
    struct outbox *outbox = &node->outbox;
    size_t due = 0;
    for (; due < outbox->count && outbox->letters[due].time <= node->now; due++)
        node_send(node, &outbox->letters[due].frame, traffic_of(outbox->letters[due].errand));
    outbox->count -= due;
    memmove(outbox->letters, outbox->letters + due, outbox->count * sizeof *outbox->letters);
}
