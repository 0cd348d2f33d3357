/* Time in the core: nanoseconds since the rig was switched on, or a duration. */
#pragma once

#include <stdint.h>

typedef int64_t nanos;

#define NEVER INT64_MAX
#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)

/* A hundred years: the sum of two times that users give cannot overflow. */
#define LONGEST_TIME (SECOND * 3600 * 24 * 365 * 100)

static inline nanos earlier(nanos a, nanos b)
{
    return a < b ? a : b;
}

static inline nanos later(nanos a, nanos b)
{
    return a > b ? a : b;
}

/* `time` + `duration`, or NEVER if the sum overflows. */
static inline nanos after(nanos time, nanos duration)
{
    nanos sum;
    return __builtin_add_overflow(time, duration, &sum) ? NEVER : sum;
}
