/*
 * The latest frame of each id on each bus, and the frames of the present instant in their order. Every frame
 * has a serial number, counted from 1 over all buses.
 */
#pragma once

#include "rig/rig.h"

enum {
    /* For each bus. Beyond this, the id that has been silent the longest is forgotten. */
    LAST_FRAMES_EXTENDED_MAX = 1024,
    /* Beyond this, the older half of an instant's frames is forgotten. */
    LAST_FRAMES_INSTANT_MAX = 16384,
};

struct seen_frame {
    uint64_t serial; /* 0 if there is no frame */
    struct frame frame;
    nanos time;
    uint64_t count; /* of the data frames with its id, up to and with this one */
    /* Of the frames that no node has sent: how many were equal to the one before, and the last such gap. */
    uint64_t repeats;
    nanos cycle;
    uint8_t longest; /* the greatest length of the frames with its id */
};

struct last_frames;

struct last_frames *last_frames_new(void);
void last_frames_free(struct last_frames *last);
/* The rig's own, which sees every frame before the rig's other taps do. */
struct last_frames *rig_last_frames(const struct rig *rig);

void last_frames_add(struct last_frames *last, const struct bus_event *event);
/* Forgets the frames of one bus, or with NULL of all. The serial numbers go on. */
void last_frames_forget(struct last_frames *last, const struct bus *bus);

/* The serial number of the newest frame, and of the newest that no node sent. */
uint64_t last_frames_newest(const struct last_frames *last);
uint64_t last_frames_newest_foreign(const struct last_frames *last);

/* An instant's frames are kept only while somebody has asked for them. The calls are counted. */
void last_frames_keep_instant(struct last_frames *last, bool on);

/* Returns the first frame at the time `now` whose serial number is above `serial`, or NULL. */
const struct seen_frame *last_frames_next(const struct last_frames *last, nanos now, uint64_t serial,
                                          const struct bus **bus);

/* Returns the latest data frame with this id on this bus. It is valid until the next frame. Never NULL. */
const struct seen_frame *last_frames_latest(const struct last_frames *last, const struct bus *bus,
                                            uint32_t frame_id);

/*
 * Returns the latest data frame with this id, on `bus` or with NULL on any. Frames of the present instant
 * whose serial numbers are above `serial` do not count.
 */
struct seen_frame last_frames_find(const struct last_frames *last, const struct bus *bus, uint32_t frame_id,
                                   uint64_t serial);
