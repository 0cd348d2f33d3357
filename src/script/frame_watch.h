/* Tells its owner of the instants just before and just after each frame. */
#pragma once

#include "rig/rig.h"

enum frame_side {
    FRAME_JUST_BEFORE, /* the frame's last nanosecond on the wire, before anyone receives it */
    FRAME_JUST_AFTER,  /* the nodes have received it, and the master is about to */
    FRAME_SIDES,
};

/* It is a member of its owner. The owner sets the members above the blank line, and zeroes the rest. */
struct frame_watch {
    struct rig *rig;
    /* It must not act on the rig, nor stop the watch. `serial` is that of the last frame received. */
    void (*seen)(void *context, enum frame_side side, const struct bus *bus, const struct frame *frame,
                 uint64_t serial);
    void *context;

    bool is_on;
    struct tap tap;
};

/* It begins with the frames of the present instant whose serial numbers are above `past`. */
void frame_watch_start(struct frame_watch *watch, uint64_t past);
void frame_watch_stop(struct frame_watch *watch);
