/*
 * The cams of CiA 406 (6300h to 6337h). Because of its hysteresis, a cam's state depends on the way that the
 * position has come, so the cams follow the shaft whether or not anybody reads them. They do so once a
 * millisecond near a switching point, and sleep while the bounds of the shaft's speed keep them away from
 * one.
 */
#pragma once

#include "device/encoder/encoder.h"

struct cam_state {
    nanos deadline;   /* when cams_run() is next due */
    nanos updated_at; /* the time for which the channels hold their state; NEVER while the node is off */
    struct cam_channel *channels;
    size_t channel_count;
};

/* Makes a channel for each entry that has the role ENCODER_CAM_STATE. */
void cams_init(struct encoder *encoder);
void cams_free(struct encoder *encoder);

/* Brings the state up to `now`. Call it before the settings change, while the old ones still apply. */
void cams_advance(struct encoder *encoder, nanos now);
/* Loads the present limits and scaling, and makes cams_run() due at once. */
void cams_configure(struct encoder *encoder);
/* Makes cams_run() due at once, because the motion or the power has changed. */
void cams_recheck(struct encoder *encoder);
/* Brings the state up to `now`, tells the node if a cam has switched, and sets the deadline. */
void cams_run(struct encoder *encoder, nanos now);

/* Returns what an entry of 6300h reads. Reading never changes how the cams switch later. */
uint8_t cams_read(struct encoder *encoder, const struct entry *entry, nanos now);
/* Fills in the cams of the first channel. */
void cams_reading(struct encoder *encoder, nanos now, struct reading *reading);
