/* Building the bounds of a struct outlook. */
#pragma once

#include "motion/shaft.h"

/* How far an outlook reaches at least while the speed keeps changing. */
#define OUTLOOK_SPAN (100 * MILLISECOND)

static inline struct outlook outlook_steady(turns speed)
{
    return (struct outlook){.slowest = speed, .fastest = speed, .until = NEVER};
}

static inline void outlook_widen(struct outlook *outlook, turns speed)
{
    if (speed < outlook->slowest)
        outlook->slowest = speed;
    if (speed > outlook->fastest)
        outlook->fastest = speed;
}

static inline void outlook_allow_jump(struct outlook *outlook)
{
    outlook->slowest = -INFINITY;
    outlook->fastest = INFINITY;
}
