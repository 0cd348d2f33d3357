/*
 * For the wrappers whose arguments hold a time_t. On a 32-bit system libc has each of these calls twice, and
 * time64.c compiles their files a second time with a 64-bit time_t. libc's headers then rename each
 * wrapper, such as nanosleep() to __nanosleep64().
 */
#pragma once

#include <errno.h>
#include <sys/time.h>

#include "preload/failure.h"
#include "preload/real.h"
#include "preload/time/wait.h"

/* The version of a function that takes a 64-bit time, whichever time_t this file is compiled with. */
#if HAS_TIME64_CALLS
#define REAL_64(function, function64)           \
    ({                                          \
        extern __typeof__(function) function64; \
        REAL(function64);                       \
    })
#else
#define REAL_64(function, function64) REAL(function)
#endif

/* The version of a function that the wrapper in this compilation hides. */
#ifdef _TIME_BITS
#define REAL_TIMED(function, function64) REAL_64(function, function64)
#else
#define REAL_TIMED(function, function64) REAL(function)
#endif

/* Returns NEVER for what lies beyond 64 bits of nanoseconds, and -1 for any negative time. */
static inline nanos nanos_from_parts(int64_t seconds, int64_t nanoseconds)
{
    if (seconds < 0)
        return -1;
    return seconds >= NEVER / SECOND ? NEVER : after(seconds * SECOND, nanoseconds);
}

static inline bool timespec_is_normal(const struct timespec *time)
{
    return time->tv_nsec >= 0 && time->tv_nsec < SECOND;
}

/* Whether the kernel would accept it. A wrapper leaves any other to the real call, for the right error. */
static inline bool timespec_is_valid(const struct timespec *time)
{
    return time && time->tv_sec >= 0 && timespec_is_normal(time);
}

static inline nanos timespec_to_nanos(const struct timespec *time)
{
    return nanos_from_parts(time->tv_sec, time->tv_nsec);
}

static inline struct timespec timespec_from_nanos(nanos time)
{
    return (struct timespec){.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND)};
}

static inline nanos timeval_to_nanos(const struct timeval *time)
{
    return nanos_from_parts(time->tv_sec, time->tv_usec * MICROSECOND);
}

static inline struct timeval timeval_from_nanos(nanos time)
{
    return (struct timeval){.tv_sec = (time_t)(time / SECOND),
                            .tv_usec = (long)(time % SECOND / MICROSECOND)};
}

/* The deadline of a relative timeout, where NULL is none. */
static inline shared_deadline deadline_in(const struct timespec *timeout)
{
    return timeout ? time_deadline_in(timespec_to_nanos(timeout)) : NEVER;
}

/* Whether virtual time takes a call with this relative timeout. */
static inline bool serves_timeout(const struct timespec *timeout)
{
    return time_shared() && (!timeout || timespec_is_valid(timeout));
}
