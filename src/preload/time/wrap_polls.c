/* The calls that wait for descriptors or signals, with a timeout in a timespec or a timeval. */
#include <limits.h>
#include <string.h>
#include <sys/select.h>

#include "preload/time/epoll.h"
#include "preload/time/timespec.h"

EXPORT int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask)
{
    if (!serves_timeout(timeout))
        return REAL_TIMED(ppoll, __ppoll64)(fds, count, timeout, mask);
    return time_poll(fds, count, deadline_in(timeout), mask);
}

/* Programs that are built with _FORTIFY_SOURCE call this one. */
#ifdef _TIME_BITS
#define PPOLL_CHECKED __ppoll64_chk
#else
#define PPOLL_CHECKED __ppoll_chk
#endif
int PPOLL_CHECKED(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask,
                  size_t room);
_Noreturn void __chk_fail(void); /* NOLINT(readability-identifier-naming) */

EXPORT int PPOLL_CHECKED(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                         const sigset_t *mask, size_t room)
{
    if (room / sizeof *fds < count)
        __chk_fail();
    return ppoll(fds, count, timeout, mask);
}

#if __GLIBC_PREREQ(2, 35)
EXPORT int epoll_pwait2(int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
                        const sigset_t *mask)
{
    if (!serves_timeout(timeout))
        return REAL_TIMED(epoll_pwait2, __epoll_pwait2_time64)(epoll, events, room, timeout, mask);
    return time_epoll_wait(epoll, events, room, deadline_in(timeout), mask);
}
#endif

/* The descriptor of a set that holds exactly one, or -1. */
static int only_descriptor(int count, const fd_set *set)
{
    int found = -1;
    for (int fd = 0; set && fd < count && fd < FD_SETSIZE; fd++) {
        if (!FD_ISSET(fd, set))
            continue;
        if (found >= 0)
            return -1;
        found = fd;
    }
    return found;
}

/* A set may be shorter or longer than an fd_set. These are the bytes that the kernel uses. */
static size_t set_size(int count)
{
    return ((size_t)count + LONG_WIDTH - 1) / LONG_WIDTH * sizeof(long);
}

static void clear_set(int count, fd_set *set)
{
    if (set)
        memset(set, 0, set_size(count));
}

/* Whether a wait for input would block. */
static bool would_block(int count, const fd_set *reads)
{
    fd_set copy;
    if (count < 0 || count > FD_SETSIZE)
        return false;
    if (reads)
        memcpy(&copy, reads, set_size(count));
    return REAL_TIMED(pselect, __pselect64)(count, reads ? &copy : NULL, NULL, NULL, &(struct timespec){0},
                                            NULL) == 0;
}

static int select_until(int count, fd_set *reads, fd_set *writes, fd_set *errors, shared_deadline deadline,
                        const sigset_t *mask)
{
    if (time_has_come(deadline)) {
        time_count_poll();
        return REAL_TIMED(pselect, __pselect64)(count, reads, writes, errors, &(struct timespec){0}, mask);
    }
    int error = errno;
    sigset_t copy;
    struct time_wait wait = time_wait_begin(deadline, only_descriptor(count, reads));
    if (time_may_park() && !writes && !errors && !mask && would_block(count, reads))
        time_park();
    int ready = REAL(pselect)(count, reads, writes, errors, NULL, time_wait_mask(mask, &copy));
    if (!time_wait_end(&wait) || ready >= 0 || errno != EINTR)
        return ready;
    errno = error;
    clear_set(count, reads);
    clear_set(count, writes);
    clear_set(count, errors);
    return 0;
}

EXPORT int select(int count, fd_set *restrict reads, fd_set *restrict writes, fd_set *restrict errors,
                  struct timeval *restrict timeout)
{
    if (!time_shared() || (timeout && (timeout->tv_sec < 0 || timeout->tv_usec < 0)))
        return REAL_TIMED(select, __select64)(count, reads, writes, errors, timeout);
    shared_deadline deadline = timeout ? time_deadline_in(timeval_to_nanos(timeout)) : NEVER;
    int ready = select_until(count, reads, writes, errors, deadline, NULL);
    if (timeout)
        *timeout = timeval_from_nanos(time_left_until(deadline));
    return ready;
}

EXPORT int pselect(int count, fd_set *restrict reads, fd_set *restrict writes, fd_set *restrict errors,
                   const struct timespec *restrict timeout, const sigset_t *restrict mask)
{
    if (!serves_timeout(timeout))
        return REAL_TIMED(pselect, __pselect64)(count, reads, writes, errors, timeout, mask);
    return select_until(count, reads, writes, errors, deadline_in(timeout), mask);
}

EXPORT int sigtimedwait(const sigset_t *restrict set, siginfo_t *restrict info,
                        const struct timespec *restrict timeout)
{
    if (!time_shared() || !timespec_is_valid(timeout))
        return REAL_TIMED(sigtimedwait, __sigtimedwait64)(set, info, timeout);
    if (!timespec_to_nanos(timeout)) {
        time_count_poll();
        return REAL_TIMED(sigtimedwait, __sigtimedwait64)(set, info, timeout);
    }
    sigset_t copy;
    struct time_wait wait = time_wait_begin(deadline_in(timeout), -1);
    int number = REAL(sigwaitinfo)(time_wait_mask(set, &copy), info);
    if (time_wait_end(&wait) && number < 0 && errno == EINTR)
        errno = EAGAIN;
    return number;
}
