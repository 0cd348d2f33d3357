/* Tells which frames of a recorded conversation were sent by the devices that our nodes now stand in for. */
#pragma once

#include "rig/rig.h"

enum {
    OWN_FRAME_SLOTS = FRAME_STANDARD_MASK + 1,
};

/* For each id, or the low bits of a long one: the node that last seemed to send it. */
struct own_frames {
    const struct device *senders[OWN_FRAME_SLOTS];
};

void own_frames_init(struct own_frames *own, const struct rig *rig, const struct bus *bus);

/* For each frame that a node sends: a master may have moved its ids. */
static inline void own_frames_note(struct own_frames *own, const struct bus_event *event)
{
    own->senders[event->frame->id % OWN_FRAME_SLOTS] = event->sender;
}

/* The node that sends frames with this id, or NULL. */
const struct device *own_frames_sender(const struct own_frames *own, const struct frame *frame);
