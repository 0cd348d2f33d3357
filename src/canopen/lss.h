/* The layer setting services, as a slave: CiA 305. */
#pragma once

#include "canopen/node.h"

struct lss {
    bool configuring;   /* it is in the configuration state, not the waiting state */
    uint8_t selected;   /* the parts of the address that "switch state selective" has matched so far */
    uint8_t identified; /* the same for "identify remote slave" */
    uint8_t fastscan_part;
    nanos silent_until; /* the end of a change of the bit rate */
};

void lss_reset(struct node *node);
void lss_receive(struct node *node, const struct frame *request);
/* Sends the reply to "store configuration" that has waited for a save. */
void lss_stored(struct node *node, bool durable);
