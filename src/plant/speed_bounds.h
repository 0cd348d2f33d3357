/* Building the bounds of a struct speed_bounds. */
#pragma once

#include "plant/shaft.h"

/* How far ahead bounds hold at least while the speed keeps changing. */
#define SPEED_BOUNDS_SPAN (100 * MILLISECOND)

static inline struct speed_bounds speed_bounds_steady(double speed)
{
    return (struct speed_bounds){.slowest = speed, .fastest = speed, .until = NEVER};
}

static inline void speed_bounds_widen(struct speed_bounds *bounds, double speed)
{
    if (speed < bounds->slowest)
        bounds->slowest = speed;
    if (speed > bounds->fastest)
        bounds->fastest = speed;
}

static inline void speed_bounds_allow_jump(struct speed_bounds *bounds)
{
    bounds->slowest = -INFINITY;
    bounds->fastest = INFINITY;
}
