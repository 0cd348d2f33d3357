/* Sends a node's frames, at once or at a later time. */
#pragma once

#include "canopen/node.h"

enum queued_service {
    QUEUED_SDO,
    QUEUED_SRDO,
};

struct queued_frame {
    nanos time;
    struct frame frame;
    enum queued_service service;
};

struct send_queue {
    struct queued_frame *frames; /* by time, and then in the order in which they were added */
    size_t count;
};

/* Sends the frame now, unless the node is mute, cut off from the bus or changing its bit rate. */
void node_send(struct node *node, const struct frame *frame, enum traffic traffic);
/* Sends the frame at `time`, or now if that has come. A full queue drops it. */
void send_queue_add(struct node *node, nanos time, const struct frame *frame, enum queued_service service);
void send_queue_cancel(struct node *node, enum queued_service service);
void send_queue_run(struct node *node);
