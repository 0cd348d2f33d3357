/* The frames that wait for a CAN interface, in the order of canopen/send_order.h. It has no socket. */
#pragma once

#include "can/frame.h"

enum {
    TX_QUEUE_CAPACITY = 2048, /* an SRDO counts as one */
    /* A service frame goes next once this many have left before it, which is two PDOs of each node. */
    TX_QUEUE_WAIT_MAX = 256,
};

struct tx_frame {
    struct frame frame;
    enum traffic traffic;
    const void *sender; /* compared with other senders, and never dereferenced */
};

struct tx_queue;

/* It adds each frame that it drops to `*dropped`. */
struct tx_queue *tx_queue_new(uint64_t *dropped);
void tx_queue_free(struct tx_queue *queue);

bool tx_queue_is_empty(const struct tx_queue *queue);

/*
 * A cyclic frame or SRDO takes the place of its sender's stale one. In a full queue, foreign frames give way
 * first, then cyclic ones, then answers, then EMCYs; each only to a frame later in this list, or to a
 * boot-up.
 */
void tx_queue_push(struct tx_queue *queue, const struct tx_frame *outgoing);

/* Copies the next frames, at most `limit`, and returns their number. */
size_t tx_queue_peek(const struct tx_queue *queue, struct frame *frames, size_t limit);
/* Takes off that many of the frames just peeked at. */
void tx_queue_pop(struct tx_queue *queue, size_t count);

/*
 * While the link is offline, only each node's latest boot-up and its EMCYs since then are kept. Old
 * positions, answers that nobody waits for and a master's old commands would do harm when the link is back.
 */
void tx_queue_set_offline(struct tx_queue *queue, bool offline);
