#include "program/virtual_time/pace.h"

#include <math.h>

/* If the daemon wakes up late by less than this, virtual time catches up. */
#define LONGEST_CREDIT (20 * MILLISECOND)
#define LONGEST_DELAY (10 * MILLISECOND)

nanos pace_take(struct pace *pace, double factor, nanos step, nanos real_now)
{
    pace->used_until = pace->used_until ? later(pace->used_until, real_now - LONGEST_CREDIT) : real_now;
    nanos taken = earlier(step, (nanos)((double)later(real_now - pace->used_until, 0) * factor));
    pace->used_until += (nanos)ceil((double)taken / factor);
    return taken;
}

nanos pace_delay(double factor, nanos rest)
{
    return (nanos)fmin((double)rest / factor, (double)LONGEST_DELAY) + 1;
}
