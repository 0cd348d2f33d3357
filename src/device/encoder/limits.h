/*
 * Speed limits and work areas. A crossing is noticed within a millisecond, yet nothing is polled while the
 * bounds of the shaft's speed show that no limit is within reach.
 */
#pragma once

#include "device/encoder/encoder.h"

#define LIMITS_CHECK_PERIOD MILLISECOND

/* The values of 6400h. */
enum area_state {
    AREA_INSIDE = 0,
    AREA_ABOVE = 3,
    AREA_BELOW = 5,
};

enum area_state limits_area_state(const struct work_area *area, int64_t position);

/* Returns whether the cause is present, and lowers `next_check` to the first time when that can change. */
bool limits_crossed(struct encoder *encoder, enum cause cause, nanos now, nanos *next_check);

/*
 * Returns when to check again so as not to miss the count rising by `up`, or falling by `down`. Each is at
 * least 1, or INT64_MAX if nothing lies that way.
 */
nanos limits_next_check(struct encoder *encoder, nanos now, int64_t up, int64_t down);

/* Returns whether the sensor may have skipped counts within the last `window`, by noise or by a jump. */
bool limits_may_have_jumped(struct encoder *encoder, nanos now, nanos window);
