/* Hands a frame to the nodes that listen to its id, without asking the others. */
#pragma once

#include "canopen/traits.h"
#include "rig/rig.h"

/* Who listens to which frame id. */
struct dispatch {
    bool is_stale;
    struct listening *listenings; /* sorted by id, then in node order */
    size_t count;
    uint64_t heard[2 * (FRAME_STANDARD_MASK + 1) / 64]; /* a bit for each 11-bit id, data or remote */
    uint8_t places[NODE_ID_MAX + 1]; /* by node id: the place of the first such node in the bus's nodes */
};

/* Returns false only if no node listens to the id. */
bool dispatch_may_be_heard(const struct dispatch *dispatch, uint32_t frame_id);
/* `sender` does not receive its own frame. It is NULL for a frame from outside. */
void dispatch_frame(struct bus *bus, const struct frame *frame, const struct device *sender);
