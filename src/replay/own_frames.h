/* Tells which frames of a recorded conversation were sent by the devices that our nodes now stand in for. */
#pragma once

#include "canopen/protocol.h"
#include "rig/rig.h"

enum {
    OWN_FRAME_SLOTS = FRAME_STANDARD_MASK + 1,
    SDO_WRITE_CONFIRMED = 0x60, /* the first byte of the reply */
};

/* For each id, or the low bits of a long one: the node that last seemed to send it. */
struct own_frames {
    const struct device *senders[OWN_FRAME_SLOTS];
};

void own_frames_init(struct own_frames *own, const struct rig *rig, const struct bus *bus);

/* Takes down all ids that the node now sends on. */
void own_frames_note_node(struct own_frames *own, const struct device *device);

/* Call this for each frame that a node sends. A boot-up or a confirmed write may have moved its ids. */
static inline void own_frames_note(struct own_frames *own, const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    own->senders[frame->id % OWN_FRAME_SLOTS] = event->sender;
    if (event->traffic != TRAFFIC_SERVICE)
        return;
    bool confirms_write = frame->data[0] == SDO_WRITE_CONFIRMED && le_get(frame->data + 1, 2) < INDEX_PDO_END;
    if (confirms_write || (frame->length == 1 && frame->data[0] == NMT_INITIALISING))
        own_frames_note_node(own, event->sender);
}

/* Gives the node that sends frames with this id, or NULL. */
const struct device *own_frames_sender(const struct own_frames *own, const struct frame *frame);
