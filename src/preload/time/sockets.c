/* SO_RCVTIMEO and SO_SNDTIMEO on virtual time. */
#include <fcntl.h>
#include <sys/socket.h>

#include "preload/hooks.h"
#include "preload/time/retry.h"
#include "preload/time/timespec.h"

/* Gives 0 if the descriptor has no timeout, or is no socket. */
static nanos timeout_of(int fd, short event)
{
    struct timeval timeout;
    socklen_t size = sizeof timeout;
    int option = event == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO;
    return REAL(getsockopt)(fd, SOL_SOCKET, option, &timeout, &size) == 0 ? timeval_to_nanos(&timeout) : 0;
}

bool time_await_socket(int fd, short event)
{
    if (!time_shared())
        return true;
    time_count_poll();
    int error = errno;
    nanos timeout = timeout_of(fd, event);
    errno = error;
    if (!timeout || REAL(fcntl)(fd, F_GETFL) & O_NONBLOCK)
        return true;
    int ready = time_poll(&(struct pollfd){.fd = fd, .events = event}, 1, time_deadline_in(timeout), NULL);
    if (!ready)
        errno = EAGAIN;
    return ready > 0;
}

void time_note_retry(void)
{
    if (time_shared())
        time_count_poll();
}

void time_note_io_signals(void)
{
    if (time_shared())
        time_shared()->has_io_signals = true;
}
