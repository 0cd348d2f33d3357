/* The calls that have no second version with a 64-bit time_t. */
#include <sched.h>
#include <semaphore.h>
#include <sys/sysinfo.h>
#include <sys/timeb.h>
#include <sys/times.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

#include "preload/time/io.h"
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

EXPORT int ftime(struct timeb *result)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    *result = (struct timeb){.time = now.tv_sec, .millitm = (unsigned short)(now.tv_nsec / MILLISECOND)};
    return 0;
}

/* The kernel counts these ticks from an arbitrary point. */
EXPORT clock_t times(struct tms *usage)
{
    clock_t real = REAL(times)(usage);
    if (!time_shared() || real == (clock_t)-1)
        return real;
    return (clock_t)(time_read_clock(CLOCK_MONOTONIC) / (SECOND / sysconf(_SC_CLK_TCK)));
}

EXPORT int sysinfo(struct sysinfo *info)
{
    int status = REAL(sysinfo)(info);
    /* The kernel rounds up. */
    if (status == 0 && time_shared())
        info->uptime = (long)((time_read_clock(CLOCK_BOOTTIME) + SECOND - 1) / SECOND);
    return status;
}

/* Programs poll with these two. */
EXPORT int sem_trywait(sem_t *semaphore)
{
    return (int)time_note_result(REAL(sem_trywait)(semaphore));
}

EXPORT pid_t waitpid(pid_t child, int *status, int options)
{
    pid_t result = REAL(waitpid)(child, status, options);
    if (!result)
        time_note_retry();
    return result;
}
