/*
 * Position and speed, from what the sensor sees. The pages in docs/devices have the formulas.
 *
 * The count is the sensor's steps, signed by the counting direction and never wrapped. The raw position is
 * the count wrapped into the sensor's range. The position is that after scaling and calibration.
 */
#pragma once

#include "encoder/encoder.h"

struct position_state {
    nanos sampled_at;
    int64_t sample;
    nanos held_until; /* the end of a slow write, during which the position does not change */
    int64_t held_position;
    bool stands_still; /* a fault keeps `sample` as it is */
};

int64_t position_count(struct encoder *encoder, nanos time);
int64_t position_raw(const struct encoder *encoder, int64_t count);
int64_t position_scaled(const struct encoder *encoder, int64_t raw);
/* Scales a raw position with `shift` in place of the calibration. */
int64_t position_shifted(const struct encoder *encoder, int64_t raw, int64_t shift);
/* Returns what the position object reads, faults and slow writes included. */
int64_t position_at(struct encoder *encoder, nanos now);
/* Returns the raw position that a write calibrates on. For --set, that is the one with the shaft at 0. */
int64_t position_raw_for(struct encoder *encoder, const struct write *write, nanos now);

/* Returns the speed that the device reports when its count changes by so much in one integration time. */
int64_t position_speed_of_change(const struct encoder *encoder, int64_t change);
int64_t position_speed(struct encoder *encoder, nanos now);

/* Drops the cached count, because the motion or the settings have changed. */
void position_invalidate(struct encoder *encoder);
/* Keeps the position at its present value until `until`. A time that has passed ends the hold. */
void position_hold(struct encoder *encoder, nanos now, nanos until);
/* Stops the count where it is, or lets it follow the sensor again. */
void position_stand_still(struct encoder *encoder, nanos now, bool stands_still);
