#include "preload/time/epoll.h"

#include "preload/real.h"
#include "preload/time/wait.h"

/*
 * The kernel's epoll_wait() fails with EINTR when the process is stopped and continued, and the program would
 * then take another path than in an undisturbed run. Its poll() goes on waiting, so this waits there.
 */
int time_epoll_wait(int epoll, struct epoll_event *events, int room, shared_deadline deadline,
                    const sigset_t *mask)
{
    for (;;) {
        int count = REAL(epoll_wait)(epoll, events, room, 0);
        if (count)
            return count;
        int ready = time_poll(&(struct pollfd){.fd = epoll, .events = POLLIN}, 1, deadline, mask);
        if (ready <= 0)
            return ready;
    }
}

EXPORT int epoll_wait(int epoll, struct epoll_event *events, int room, int timeout)
{
    if (!time_shared())
        return REAL(epoll_wait)(epoll, events, room, timeout);
    return time_epoll_wait(epoll, events, room, time_deadline_in_milliseconds(timeout), NULL);
}

EXPORT int epoll_pwait(int epoll, struct epoll_event *events, int room, int timeout, const sigset_t *mask)
{
    if (!time_shared())
        return REAL(epoll_pwait)(epoll, events, room, timeout, mask);
    return time_epoll_wait(epoll, events, room, time_deadline_in_milliseconds(timeout), mask);
}
