/*
 * Speed limits and work areas. A crossing is noticed within a millisecond, yet nothing is polled while the
 * bounds of the shaft's speed show that no limit is within reach.
 */
#pragma once

#include "encoder/encoder.h"

/* The values of 6400h. */
enum area_state {
    AREA_INSIDE = 0,
    AREA_ABOVE = 3,
    AREA_BELOW = 5,
};

enum area_state limits_area_state(const struct work_area *area, int64_t position);

/* Returns whether the cause holds now, and lowers `next_check` to the first time at which that could change.
 */
bool limits_crossed(struct encoder *encoder, enum cause cause, nanos now, nanos *next_check);
