/* Receive PDOs, which write into the dictionary: CiA 301 7.2.2. */
#pragma once

#include "canopen/pdo.h"

struct rpdo {
    struct pdo pdo;
    bool buffered; /* `data` waits for the next SYNC */
    uint64_t data;
    nanos overdue_at; /* NEVER until its first frame, and without an event timer */
    bool too_short;   /* these two errors last until a good frame comes */
    bool overdue;
};

void rpdo_init(struct node *node);
/* Reads the objects again and drops buffered data, after a reset or a change of the NMT state. */
void rpdo_reset(struct node *node);
void rpdo_written(struct node *node, const struct entry *entry);
void rpdo_receive(struct node *node, const struct frame *frame);
void rpdo_sync(struct node *node);
void rpdo_run(struct node *node);
