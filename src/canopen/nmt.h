/* The NMT state machine: CiA 301 7.3.2. Only nmt.c writes the node's `state`, `id` and `boot_at`. */
#pragma once

#include "canopen/node.h"

/* The sub-indices of 1029h. */
enum error_class {
    BEHAVIOUR_COMMUNICATION = 1,
    BEHAVIOUR_DEVICE = 2,
};

void nmt_receive(struct node *node, const struct frame *frame);
/* A `full` reset is Reset Node, and the other one Reset Communication. */
void nmt_reset(struct node *node, bool full);
/* Makes the node silent with its values as they are, and boots it after `delay`. */
void nmt_reboot(struct node *node, nanos delay);
/* Ends the initialisation when `boot_at` has come. */
void nmt_boot(struct node *node);
/* Schedules a boot-up that could not be sent when it was due. */
void nmt_retry_boot(struct node *node);
/* Returns the id that the ROLE_NODE_ID entry holds for the next reset. */
uint64_t nmt_pending_id(const struct node *node);
bool nmt_takes_id(const struct node *node, uint64_t id);
/* Makes the pending node id the active one. */
void nmt_activate_id(struct node *node);
/* Changes the state as 1029h asks for this class of error. */
void nmt_react_to_error(struct node *node, enum error_class error_class);

abort_code nmt_check_node_id(const struct node *node, const struct write *write, struct problem *why);
abort_code nmt_check_behaviour(const struct node *node, const struct write *write, struct problem *why);
