#include "io/clock.h"

nanos clock_read(clockid_t clock)
{
    struct timespec time;
    return clock_gettime(clock, &time) == 0 ? time.tv_sec * SECOND + time.tv_nsec : 0;
}

nanos clock_monotonic(void)
{
    return clock_read(CLOCK_MONOTONIC);
}
