/* The calls that read a clock or sleep. */
#include <threads.h>

#include "preload/time/timespec.h"

EXPORT int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (!time_serves(clock))
        return REAL_TIMED(clock_gettime, __clock_gettime64)(clock, time);
    *time = timespec_from_nanos(time_read_clock(clock));
    return 0;
}

EXPORT int gettimeofday(struct timeval *restrict time, void *restrict zone)
{
    if (!time_shared())
        return REAL_TIMED(gettimeofday, __gettimeofday64)(time, zone);
    if (zone)
        *(struct timezone *)zone = (struct timezone){0};
    /* The header forbids NULL, but the kernel allows it. */
    struct timeval *volatile result = time;
    if (result)
        *result = timeval_from_nanos(time_read_clock(CLOCK_REALTIME));
    return 0;
}

EXPORT time_t time(time_t *result)
{
    if (!time_shared())
        return REAL_TIMED(time, __time64)(result);
    time_t now = (time_t)(time_read_clock(CLOCK_REALTIME) / SECOND);
    if (result)
        *result = now;
    return now;
}

EXPORT int timespec_get(struct timespec *time, int base)
{
    if (!time_shared() || base != TIME_UTC)
        return REAL_TIMED(timespec_get, __timespec_get64)(time, base);
    *time = timespec_from_nanos(time_read_clock(CLOCK_REALTIME));
    return base;
}

static int sleep_for(const struct timespec *duration, struct timespec *left)
{
    shared_deadline deadline = deadline_in(duration);
    int error = time_sleep_until(deadline);
    if (error && left)
        *left = timespec_from_nanos(time_left_until(deadline));
    return error;
}

EXPORT int nanosleep(const struct timespec *duration, struct timespec *left)
{
    if (!time_shared() || !timespec_is_valid(duration))
        return REAL_TIMED(nanosleep, __nanosleep64)(duration, left);
    return status_from_error(sleep_for(duration, left));
}

EXPORT int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left)
{
    if (!time_serves(clock) || !timespec_is_valid(time))
        return REAL_TIMED(clock_nanosleep, __clock_nanosleep_time64)(clock, flags, time, left);
    if (flags & TIMER_ABSTIME)
        return time_sleep_until(time_deadline_at(clock, timespec_to_nanos(time)));
    return sleep_for(time, left);
}

EXPORT int thrd_sleep(const struct timespec *duration, struct timespec *left)
{
    if (!time_shared() || !timespec_is_valid(duration))
        return REAL_TIMED(thrd_sleep, __thrd_sleep64)(duration, left);
    return sleep_for(duration, left) ? -1 : 0;
}
