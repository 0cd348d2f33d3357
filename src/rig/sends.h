/*
 * Frames of the rig's own, such as a limit switch's. Taps see them as foreign frames whose source is the rig.
 */
#pragma once

#include "rig/rig.h"

enum {
    SENDS_MAX = 256, /* frames that repeat */
};

#define SEND_PERIOD_MIN (100 * MICROSECOND)

void sends_once(struct rig *rig, struct bus *bus, nanos now, const struct frame *frame);
/* Sends the frame now, and then in each period. It takes the place of one with the same id. */
bool sends_repeat(struct rig *rig, struct bus *bus, nanos now, const struct frame *frame, nanos period,
                  struct problem *problem);

/* A repeating frame, as it was at one time. */
struct saved_send {
    struct frame frame;
    nanos period; /* 0 if no frame with that id was repeating */
    nanos next;
};

struct saved_send sends_save(const struct rig *rig, const struct bus *bus, uint32_t frame_id);
/* Puts the saved frame in the place of the one with its id, or only ends that. It keeps the saved phase. */
void sends_restore(struct rig *rig, struct bus *bus, nanos now, const struct saved_send *saved);

/* Ends the repeating of this id, whether it is a data frame or a remote one. */
void sends_stop(struct rig *rig, const struct bus *bus, uint32_t frame_id);
/* Ends all repeating on one bus, or with NULL on all. */
void sends_stop_all(struct rig *rig, const struct bus *bus);
