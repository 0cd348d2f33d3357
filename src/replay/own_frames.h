/* Tells which frames of a recorded conversation were sent by the devices that the nodes now stand in for. */
#pragma once

#include "rig/rig.h"

enum {
    OWN_FRAME_SLOTS = FRAME_STANDARD_MASK + 1,
};

/* For each id, or the low bits of a long one: the node that last seemed to send it. */
struct own_frames {
    const struct rig *rig;
    const struct bus *bus;
    uint64_t generation; /* of the rig; after `rig reload` the nodes may be other ones */
    const struct device *senders[OWN_FRAME_SLOTS];
};

void own_frames_init(struct own_frames *own, const struct rig *rig, const struct bus *bus);

/* Call this for each frame that a node sends, since a master may have moved its ids. */
static inline void own_frames_note(struct own_frames *own, const struct bus_event *event)
{
    own->senders[event->frame->id % OWN_FRAME_SLOTS] = event->sender;
}

/*
 * Records all the ids that the sender transmits on, if its frame is a boot-up or confirms a write that may
 * have changed them. --compare needs this, since the real device may use a new id before the node does.
 */
void own_frames_note_changes(struct own_frames *own, const struct bus_event *event);

/* Gives the node that sends frames with this id, or NULL. */
const struct device *own_frames_sender(struct own_frames *own, const struct frame *frame);
