#include "canopen/send_queue.h"

#include <string.h>

#include "base/alloc.h"
#include "canopen/node_state.h"

enum {
    QUEUED_MAX = 1024,
};

void node_send(struct node *node, const struct frame *frame, enum traffic traffic)
{
    if (!node->controller.cut_off && node->now >= node->lss.silent_until &&
        !(node->faults && faults_use(node, FAULT_MUTE)))
        node->ports.send(node->ports.context, frame, traffic);
}

static enum traffic traffic_of(enum queued_service service)
{
    return service == QUEUED_SRDO ? TRAFFIC_CYCLIC : TRAFFIC_SERVICE;
}

void send_queue_add(struct node *node, nanos time, const struct frame *frame, enum queued_service service)
{
    struct send_queue *queue = &node->send_queue;
    if (time <= node->now) {
        node_send(node, frame, traffic_of(service));
        return;
    }
    if (queue->count == QUEUED_MAX)
        return;
    queue->frames = array_grow(queue->frames, queue->count, sizeof *queue->frames);
    size_t place = queue->count++;
    for (; place && queue->frames[place - 1].time > time; place--)
        queue->frames[place] = queue->frames[place - 1];
    queue->frames[place] = (struct queued_frame){time, *frame, service};
}

void send_queue_cancel(struct node *node, enum queued_service service)
{
    struct send_queue *queue = &node->send_queue;
    size_t kept = 0;
    for (size_t i = 0; i < queue->count; i++)
        if (queue->frames[i].service != service)
            queue->frames[kept++] = queue->frames[i];
    queue->count = kept;
}

void send_queue_run(struct node *node)
{
    struct send_queue *queue = &node->send_queue;
    size_t due = 0;
    for (; due < queue->count && queue->frames[due].time <= node->now; due++)
        node_send(node, &queue->frames[due].frame, traffic_of(queue->frames[due].service));
    queue->count -= due;
    memmove(queue->frames, queue->frames + due, queue->count * sizeof *queue->frames);
}
