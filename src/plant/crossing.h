/* Finds the nanosecond at which a value that changes with time enters or leaves a band. */
#pragma once

#include "base/nanos.h"
#include "base/real.h"

/* Both ends belong to it. */
struct band {
    struct real low;
    struct real high;
};

static inline struct band band_around(struct real centre, struct real radius)
{
    return (struct band){real_sub(centre, radius), real_add(centre, radius)};
}

/* Returns -1 below the band, 0 within it, and 1 above it. */
static inline int band_side(const struct band *band, struct real value)
{
    return real_less(band->high, value) - real_less(value, band->low);
}

struct curve {
    struct real (*at)(void *context, nanos time);
    void *context;
};

/*
 * Returns the first time after `now` at which the curve is on another side of the band, or else `until`,
 * which may be NEVER. Up to `until` the curve must only rise or only fall.
 */
nanos crossing_find(struct curve curve, const struct band *band, nanos now, nanos until);
