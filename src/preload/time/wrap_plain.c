/* The calls that have no time_t in their arguments, and so exist once on every system. */
#include <sched.h>
#include <threads.h>
#include <unistd.h>

#include "preload/time/timers.h"
#include "preload/time/timespec.h"

/* NOLINTBEGIN(readability-identifier-naming): programs that are built with _FORTIFY_SOURCE need these. */
int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room);
_Noreturn void __chk_fail(void);
/* NOLINTEND(readability-identifier-naming) */

EXPORT int poll(struct pollfd *fds, nfds_t count, int timeout)
{
    if (!time_shared())
        return REAL(poll)(fds, count, timeout);
    return time_poll(fds, count, time_deadline_in_milliseconds(timeout), NULL);
}

EXPORT int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room)
{
    if (room / sizeof *fds < count)
        __chk_fail();
    return poll(fds, count, timeout);
}

EXPORT unsigned sleep(unsigned seconds)
{
    if (!time_shared())
        return REAL(sleep)(seconds);
    shared_deadline deadline = time_deadline_in(seconds * SECOND);
    status_from_error(time_sleep_until(deadline));
    return (unsigned)(time_left_until(deadline) / SECOND);
}

EXPORT int usleep(useconds_t microseconds)
{
    if (!time_shared())
        return REAL(usleep)(microseconds);
    return status_from_error(time_sleep_until(time_deadline_in(microseconds * MICROSECOND)));
}

EXPORT int sched_yield(void)
{
    if (time_shared())
        time_count_poll();
    return REAL(sched_yield)();
}

EXPORT void thrd_yield(void)
{
    sched_yield();
}

EXPORT unsigned alarm(unsigned seconds)
{
    if (!time_shared())
        return REAL(alarm)(seconds);
    struct timer_setting old = time_set_alarm((struct timer_setting){.value = seconds * SECOND});
    /* The kernel rounds to the nearest second, but never says 0 of an alarm that is set. */
    return old.value ? (unsigned)later((old.value + SECOND / 2) / SECOND, 1) : 0;
}

EXPORT useconds_t ualarm(useconds_t value, useconds_t interval)
{
    if (!time_shared())
        return REAL(ualarm)(value, interval);
    struct timer_setting setting = {.value = value * MICROSECOND, .interval = interval * MICROSECOND};
    return (useconds_t)(time_set_alarm(setting).value / MICROSECOND);
}

/* A program that resets every signal must not lose the waking one. libc guards its own in the same way. */
EXPORT int sigaction(int number, const struct sigaction *restrict action, struct sigaction *restrict old)
{
    if (number == SHARED_WAKE_SIGNAL && action && time_shared())
        return status_from_error(EINVAL);
    return REAL(sigaction)(number, action, old);
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
    if (number != SHARED_WAKE_SIGNAL || !time_shared())
        return REAL(signal)(number, handler);
    errno = EINVAL;
    return SIG_ERR;
}
