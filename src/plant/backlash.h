/* A driven part with play. It stays still until the driving part is more than half the play away. */
#pragma once

#include "plant/units.h"

struct backlash {
    turns position;
    turns half_play;
};

/* The driver has gone straight to `driver`. */
static inline void backlash_drive(struct backlash *backlash, turns driver)
{
    turns lowest = real_sub(driver, backlash->half_play);
    turns highest = real_add(driver, backlash->half_play);
    backlash->position = real_min(real_max(backlash->position, lowest), highest);
}
