/* The calls that set and read timers. */
#include <sys/timerfd.h>

#include "preload/time/timers.h"
#include "preload/time/timespec.h"

static void write_setting(struct itimerspec *result, struct timer_setting setting)
{
    if (result)
        *result = (struct itimerspec){.it_value = timespec_from_nanos(setting.value),
                                      .it_interval = timespec_from_nanos(setting.interval)};
}

static int set_timer(struct shared_timer *timer, bool is_absolute, const struct itimerspec *new,
                     struct itimerspec *old)
{
    if (!timer || !new || !timespec_is_valid(&new->it_value) || !timespec_is_valid(&new->it_interval))
        return status_from_error(EINVAL);
    struct timer_setting setting = {timespec_to_nanos(&new->it_value), timespec_to_nanos(&new->it_interval)};
    write_setting(old, time_set_timer(timer, setting, is_absolute));
    return 0;
}

EXPORT int timerfd_settime(int fd, int flags, const struct itimerspec *new, struct itimerspec *old)
{
    struct shared_timer *timer = time_find_timerfd(fd);
    if (!timer)
        return REAL_TIMED(timerfd_settime, __timerfd_settime64)(fd, flags, new, old);
    if (flags & ~(TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET))
        return status_from_error(EINVAL);
    if (set_timer(timer, flags & TFD_TIMER_ABSTIME, new, old) < 0)
        return -1;
    timer->cancels_on_step =
        flags == (TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET) && timer->clock == CLOCK_REALTIME;
    time_clear_timerfd(fd);
    return 0;
}

EXPORT int timerfd_gettime(int fd, struct itimerspec *setting)
{
    const struct shared_timer *timer = time_find_timerfd(fd);
    if (!timer)
        return REAL_TIMED(timerfd_gettime, __timerfd_gettime64)(fd, setting);
    time_count_poll();
    write_setting(setting, time_get_timer(timer));
    return 0;
}

EXPORT int timer_settime(timer_t id, int flags, const struct itimerspec *restrict new,
                         struct itimerspec *restrict old)
{
    if (!time_is_virtual_timer(id))
        return REAL_TIMED(timer_settime, __timer_settime64)(id, flags, new, old);
    return set_timer(time_find_posix_timer(id), flags & TIMER_ABSTIME, new, old);
}

EXPORT int timer_gettime(timer_t id, struct itimerspec *setting)
{
    if (!time_is_virtual_timer(id))
        return REAL_TIMED(timer_gettime, __timer_gettime64)(id, setting);
    const struct shared_timer *timer = time_find_posix_timer(id);
    if (!timer)
        return status_from_error(EINVAL);
    time_count_poll();
    write_setting(setting, time_get_timer(timer));
    return 0;
}

static bool timeval_is_valid(const struct timeval *time)
{
    return time->tv_sec >= 0 && time->tv_usec >= 0 && time->tv_usec < SECOND / MICROSECOND;
}

static void write_alarm(struct itimerval *result, struct timer_setting setting)
{
    if (result)
        *result = (struct itimerval){.it_value = timeval_from_nanos(after(setting.value, MICROSECOND - 1)),
                                     .it_interval = timeval_from_nanos(setting.interval)};
}

EXPORT int setitimer(__itimer_which_t which, const struct itimerval *restrict new,
                     struct itimerval *restrict old)
{
    if (which != ITIMER_REAL || !time_shared())
        return REAL_TIMED(setitimer, __setitimer64)(which, new, old);
    struct itimerval wanted = new ? *new : (struct itimerval){0};
    if (!timeval_is_valid(&wanted.it_value) || !timeval_is_valid(&wanted.it_interval))
        return status_from_error(EINVAL);
    struct timer_setting setting = {timeval_to_nanos(&wanted.it_value),
                                    timeval_to_nanos(&wanted.it_interval)};
    write_alarm(old, time_set_alarm(setting));
    return 0;
}

EXPORT int getitimer(__itimer_which_t which, struct itimerval *setting)
{
    if (which != ITIMER_REAL || !time_shared())
        return REAL_TIMED(getitimer, __getitimer64)(which, setting);
    time_count_poll();
    write_alarm(setting, time_get_alarm());
    return 0;
}
