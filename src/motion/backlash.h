/* A follower with play: it stays where it is until what drives it is more than half the play away. */
#pragma once

#include "motion/units.h"

struct backlash {
    turns position;
    turns half_play;
};

/* The driver has gone straight to `driver`. */
static inline void backlash_drive(struct backlash *backlash, turns driver)
{
    if (backlash->position < driver - backlash->half_play)
        backlash->position = driver - backlash->half_play;
    else if (backlash->position > driver + backlash->half_play)
        backlash->position = driver + backlash->half_play;
}
