/*
 * Implements "save" (1010h) and "load" (1011h), and reloads values at a reset: CiA 301 7.5.2.13 and 7.5.2.14.
 * The host may take time to make a save durable. Until it has, the reply and further requests wait.
 */
#pragma once

#include "canopen/node.h"

/* The service whose reply waits for the save in progress. */
enum store_client {
    STORE_FOR_NOBODY,
    STORE_FOR_SDO,
    STORE_FOR_LSS,
};

struct storage {
    uint8_t restored_groups; /* "load" was written for these, and no reset has shown it yet */
    uint64_t tickets;        /* the last one given to the host */
    uint64_t awaited;        /* the ticket of the save in progress, or 0 */
    enum store_client client;
    struct frame *backlog; /* the requests that came meanwhile */
    size_t backlog_count;
};

/* `groups` is a mask of enum group. Reloading also activates the pending node id. */
void storage_reload(struct node *node, unsigned groups);
abort_code storage_save(struct node *node, unsigned groups, struct problem *why);
/* Carries out a write to 1010h, 1011h or the ROLE_SAVE object. */
abort_code storage_command(struct node *node, const struct write *write, struct problem *why);
/* Follows every other write. It clears 1020h, and saves the change on a device that stores at once. */
abort_code storage_written(struct node *node, const struct write *write, struct problem *why);
void storage_save_history(struct node *node);

/* Returns true if a save is in progress. The client then gets its sdo_stored() or lss_stored() later. */
bool storage_await(struct node *node, enum store_client client);
/* Returns true if the frame has to wait for the save in progress, and keeps it until then. */
bool storage_defers(struct node *node, const struct frame *frame);
/* After a reset nobody waits for the save in progress. Without power, the backlog is lost too. */
void storage_reset(struct node *node);
