/* Limits the virtual seconds that pass in a real second. It reads no clock. Zeroed, it is ready. */
#pragma once

#include "base/nanos.h"

struct pace {
    nanos used_until; /* the real time that the steps so far have used up */
};

/* How much of a step of virtual time may be taken now. Unused real time is not saved up for long. */
nanos pace_take(struct pace *pace, double factor, nanos step, nanos real_now);

/* The real time to wait before the rest of a step, but never so long that the clock seems to stand still. */
nanos pace_delay(double factor, nanos rest);
