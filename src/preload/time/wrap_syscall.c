/* syscall(), through which C++'s futures and atomics, Rust and GLib wait on a futex or read the clock. */
#include <linux/futex.h>
#include <linux/time_types.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/times.h>
#include <unistd.h>

#include "preload/time/timespec.h"

enum {
    ARGUMENTS_MAX = 6,
};

#ifdef SYS_futex_time64
#define FUTEX_64 SYS_futex_time64
#else
#define FUTEX_64 SYS_futex
#endif

union argument {
    long number;
    void *pointer;
};

/* Returns -1 for a time that the kernel would refuse. */
static nanos read_time(long call, const void *time)
{
    struct __kernel_timespec parts;
    if (call == FUTEX_64) {
        parts = *(const struct __kernel_timespec *)time;
    } else {
        const struct timespec *narrow = time;
        parts = (struct __kernel_timespec){.tv_sec = narrow->tv_sec, .tv_nsec = narrow->tv_nsec};
    }
    /* On a 32-bit system, the upper half of the nanoseconds is padding. */
    long nanoseconds = (long)parts.tv_nsec;
    return nanoseconds >= 0 && nanoseconds < SECOND ? nanos_from_parts(parts.tv_sec, nanoseconds) : -1;
}

/* Returns false if the call is no wait with a valid timeout. */
static bool serve_futex(long call, const union argument *arguments, long *result)
{
    int operation = (int)arguments[1].number;
    int command = operation & FUTEX_CMD_MASK;
    if ((command != FUTEX_WAIT && command != FUTEX_WAIT_BITSET) || !arguments[3].pointer || !time_shared())
        return false;
    nanos time = read_time(call, arguments[3].pointer);
    if (time < 0)
        return false;
    clockid_t clock = operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    bool is_relative = command == FUTEX_WAIT;
    struct time_wait wait =
        time_wait_begin(is_relative ? time_deadline_in(time) : time_deadline_at(clock, time), -1);
    *result = REAL(syscall)(FUTEX_64, arguments[0].pointer,
                            FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME | (operation & FUTEX_PRIVATE_FLAG),
                            arguments[2].number, time_wait_limit(), NULL,
                            is_relative ? (long)FUTEX_BITSET_MATCH_ANY : arguments[5].number);
    if (time_wait_end(&wait) && *result < 0 && errno == EINTR)
        errno = ETIMEDOUT;
    return true;
}

/* Returns false if the call reads no virtual clock. */
static bool serve_clock(long call, const union argument *arguments, long *result)
{
    if (call == SYS_clock_gettime && time_serves((clockid_t)arguments[0].number) && arguments[1].pointer)
        *result = clock_gettime((clockid_t)arguments[0].number, arguments[1].pointer);
    else if (call == SYS_gettimeofday)
        *result = gettimeofday(arguments[0].pointer, arguments[1].pointer);
#ifdef SYS_time
    else if (call == SYS_time)
        *result = time(arguments[0].pointer);
#endif
    else if (call == SYS_times)
        *result = times(arguments[0].pointer);
    else if (call == SYS_sysinfo)
        *result = sysinfo(arguments[0].pointer);
    else
        return false;
    return true;
}

EXPORT long syscall(long call, ...)
{
    /* As libc does, this takes all six, however many the caller has given. */
    union argument arguments[ARGUMENTS_MAX];
    va_list list;
    va_start(list, call);
    for (size_t i = 0; i < ARGUMENTS_MAX; i++)
        arguments[i].number = va_arg(list, long);
    va_end(list);

    long result;
    if ((call == SYS_futex || call == FUTEX_64) && serve_futex(call, arguments, &result))
        return result;
    if (time_shared() && serve_clock(call, arguments, &result))
        return result;
    return REAL(syscall)(call, arguments[0].number, arguments[1].number, arguments[2].number,
                         arguments[3].number, arguments[4].number, arguments[5].number);
}
