/*
 * Position and speed, from what the sensor sees. The pages in docs/devices have the formulas.
 *
 * The count is the sensor's steps, signed by the counting direction and never wrapped. The raw position is
 * the count wrapped into the sensor's range, unless the scale is endless. The position is that after scaling
 * and calibration.
 */
#pragma once

#include "device/encoder/encoder.h"

/* This many steps, times any resolution, fit into 63 bits. */
#define POSITION_STEPS_MAX (INT64_C(1) << 30)

enum {
    POSITION_ORDER_MAX = 2, /* of position_derivative() */
};

struct position_scale;

struct position_state {
    nanos sampled_at;
    int64_t sample;
    nanos held_until; /* the end of a slow write, during which the position does not change */
    int64_t held_position;
    bool stands_still; /* a fault keeps `sample` as it is */
};

int64_t position_count(struct encoder *encoder, nanos time);
/* Returns the count at a time in the recent past, as a starting point for measuring a movement. */
int64_t position_count_before(struct encoder *encoder, nanos time);
int64_t position_raw(const struct encoder *encoder, int64_t count);
int64_t position_scaled(const struct encoder *encoder, int64_t raw);
/* Returns what 600Ch reads, which wraps at the sensor's end even if the scale is endless. */
int64_t position_of_sensor(const struct encoder *encoder, int64_t count);
/* Does what position_scaled() does, with the scale of another channel. */
int64_t position_scaled_by(const struct encoder *encoder, const struct position_scale *scale, int64_t raw);
/* Returns the position that the present scaling would give without any preset or offset. */
int64_t position_uncalibrated(const struct encoder *encoder, int64_t raw);
/*
 * Returns how many counts the sensor must move from `count` until the position has changed by `steps` or has
 * jumped at an end of its range. Above POSITION_STEPS_MAX the result may be too low. It is INT64_MAX if an
 * end stop comes first.
 */
int64_t position_counts_to(const struct encoder *encoder, const struct position_scale *scale, int64_t count,
                           int64_t steps, bool upwards);
/* Returns what the position object reads, faults and slow writes included. */
int64_t position_at(struct encoder *encoder, nanos now);
/* Returns the raw position that a write calibrates on. For --set, that is the one with the shaft at 0. */
int64_t position_raw_for(struct encoder *encoder, const struct write *write, nanos now);

/* Returns the speed that the device reports when its count changes by so much in one integration time. */
int64_t position_speed_of_change(const struct encoder *encoder, int64_t change);
int64_t position_speed(struct encoder *encoder, nanos now);
/*
 * Returns the speed for `order` 0, the acceleration for 1 and the jerk for 2. Each is the change of the one
 * before it over an integration time, for each second.
 */
int64_t position_derivative(struct encoder *encoder, nanos now, unsigned order);

/* Drops the cached count, because the motion or the settings have changed. */
void position_invalidate(struct encoder *encoder);
/* Keeps the position at its present value until `until`. A time that has passed ends the hold. */
void position_hold(struct encoder *encoder, nanos now, nanos until);
/* Stops the count where it is, or lets it follow the sensor again. */
void position_stand_still(struct encoder *encoder, nanos now, bool stands_still);
