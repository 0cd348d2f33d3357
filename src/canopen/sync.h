/* The SYNC consumer and producer (1005h, 1006h, 1007h, 1019h): CiA 301 7.2.5. */
#pragma once

#include "canopen/node.h"

struct sync {
    uint32_t frame_id;
    uint8_t overflow; /* 1019h; 0 for a SYNC without a counter */
    uint8_t counter;  /* in the last SYNC produced */
    nanos period;     /* 0 unless the node is the producer */
    nanos at;
    nanos last_at; /* when the last SYNC came; NEVER if none has since the reset */
};

/* Reads the objects, and starts or stops the producer as the NMT state allows. */
void sync_configure(struct node *node);
void sync_receive(struct node *node, const struct frame *frame);
/* Returns whether the window that 1007h opens at each SYNC has closed. */
bool sync_window_closed(const struct node *node);
/* Produces a SYNC, which the node's own PDOs follow too. */
void sync_run(struct node *node);
uint64_t sync_skip(struct node *node, nanos now);

abort_code sync_check_cob_id(const struct node *node, const struct write *write, struct problem *why);
abort_code sync_check_overflow(const struct node *node, const struct write *write, struct problem *why);
void sync_written(struct node *node, const struct entry *entry);
