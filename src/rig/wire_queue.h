/* The frames that wait for a simulated wire, in the order of canopen/send_order.h. */
#pragma once

#include "rig/rig.h"

enum {
    WIRE_NODE_QUEUE_MAX = 256,    /* twice a block of SDO segments */
    WIRE_CLIENT_QUEUE_MAX = 1024, /* for each sender from outside */
    WIRE_OUTSIDE_MAX = 65536,     /* for all of those together, also the ones that have gone */
};

/* A frame with its sender, as in `struct bus_event`. */
struct wire_frame {
    struct frame frame;
    enum traffic traffic;
    const struct device *device;
    const void *source;
    uint32_t rank;     /* the sender's place in node order; senders from outside come last */
    uint32_t replaced; /* how many older frames it stands for */
    nanos since;       /* when it, or the first of those, began to wait */
};

enum wire_push {
    WIRE_QUEUED,
    WIRE_QUEUED_FIRST, /* it would now win the arbitration */
    WIRE_REPLACED,     /* it took the place of a PDO or heartbeat that had not gone */
    WIRE_FULL,
};

struct wire_queue;

struct wire_queue *wire_queue_new(void);
void wire_queue_free(struct wire_queue *queue);

enum wire_push wire_queue_push(struct wire_queue *queue, const struct wire_frame *frame);

/* The frame that would win the arbitration now, or NULL. It is valid until the queue changes. */
const struct wire_frame *wire_queue_first(const struct wire_queue *queue);
/* The next one after `frame` among those that take part in the arbitration, or NULL. */
const struct wire_frame *wire_queue_next(const struct wire_frame *frame);

/* Removes the first frame, and the other senders' frames that equal it. */
void wire_queue_pop(struct wire_queue *queue);

/* `sender` is a frame's device, or else its source. */
size_t wire_queue_length(const struct wire_queue *queue, const void *sender);
/* Drops a node's frames. Those of a sender from outside stay, and lose their source. */
void wire_queue_forget(struct wire_queue *queue, const void *sender);

bool wire_frames_are_equal(const struct wire_frame *a, const struct wire_frame *b);
