/* The timeouts that belong to a descriptor and not to a call: those of sockets and of terminals. */
#include <fcntl.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

#include "base/minmax.h"
#include "preload/time/io.h"
#include "preload/time/timers.h"
#include "preload/time/timespec.h"

/* The unit of VTIME. */
#define DECISECOND (100 * MILLISECOND)

static bool blocks(int fd)
{
    return !(REAL(fcntl)(fd, F_GETFL) & O_NONBLOCK);
}

/* Returns 0 if the descriptor has no timeout, does not block, or is no socket. */
static nanos socket_timeout(int fd, short event)
{
    if (!time_shared() || !time_shared()->has_socket_timeouts)
        return 0;
    int error = errno;
    struct timeval timeout;
    socklen_t size = sizeof timeout;
    int option = event == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO;
    nanos time =
        REAL(getsockopt)(fd, SOL_SOCKET, option, &timeout, &size) == 0 ? timeval_to_nanos(&timeout) : 0;
    errno = error;
    return time && blocks(fd) ? time : 0;
}

/* As poll(), but it sets errno to EAGAIN at the deadline. */
static int await_event(int fd, short event, shared_deadline deadline)
{
    int ready = time_poll(&(struct pollfd){.fd = fd, .events = event}, 1, deadline, NULL);
    if (!ready)
        errno = EAGAIN;
    return ready;
}

bool time_await_timeout(int fd, short event)
{
    nanos timeout = socket_timeout(fd, event);
    return !timeout || await_event(fd, event, time_deadline_in(timeout)) > 0;
}

bool time_await_socket(int fd, short event, int flags)
{
    if (flags & MSG_DONTWAIT)
        return true;
    time_note_retry();
    return time_await_timeout(fd, event);
}

bool time_send(int fd, const struct msghdr *message, int flags, ssize_t *result)
{
    nanos timeout = flags & MSG_DONTWAIT ? 0 : socket_timeout(fd, POLLOUT);
    if (!timeout)
        return false;
    shared_deadline deadline = time_deadline_in(timeout);
    struct msghdr rest = *message;
    struct iovec part; /* what is left of a buffer that has been sent in part */
    size_t total = 0;
    for (size_t next = 0; rest.msg_iovlen;) {
        *result = REAL(sendmsg)(fd, &rest, flags | MSG_DONTWAIT);
        if (*result < 0 && errno == EAGAIN && await_event(fd, POLLOUT, deadline) > 0)
            continue;
        if (*result < 0)
            break;
        total += (size_t)*result;
        size_t done = total;
        for (next = 0; next < message->msg_iovlen && done >= message->msg_iov[next].iov_len; next++)
            done -= message->msg_iov[next].iov_len;
        if (next == message->msg_iovlen)
            break;
        part = (struct iovec){(char *)message->msg_iov[next].iov_base + done,
                              message->msg_iov[next].iov_len - done};
        rest = (struct msghdr){.msg_iov = &part, .msg_iovlen = 1};
    }
    if (total)
        *result = (ssize_t)total;
    return message->msg_iovlen > 0;
}

/*
 * With VMIN 0, VTIME is the time to wait for the first byte. Otherwise it is the longest pause between bytes.
 * The real read never asks for more than has come, so it does not wait.
 */
static ssize_t read_terminal(int fd, char *bytes, size_t size, const struct termios *settings)
{
    size_t total = 0;
    do {
        bool is_timed = total || !settings->c_cc[VMIN];
        int ready =
            await_event(fd, POLLIN, time_deadline_in(is_timed ? settings->c_cc[VTIME] * DECISECOND : NEVER));
        if (ready <= 0)
            return total ? (ssize_t)total : ready;
        int waiting = 0;
        REAL(ioctl)(fd, FIONREAD, &waiting);
        ssize_t count =
            REAL(read)(fd, bytes + total, min_size(size - total, waiting > 0 ? (size_t)waiting : 1));
        if (count <= 0)
            return total ? (ssize_t)total : count;
        total += (size_t)count;
    } while (total < min_size(size, settings->c_cc[VMIN]));
    return (ssize_t)total;
}

static bool has_terminal_timeout(int fd, struct termios *settings)
{
    int error = errno;
    bool is_terminal = tcgetattr(fd, settings) == 0;
    errno = error;
    return is_terminal && !(settings->c_lflag & ICANON) && settings->c_cc[VTIME] && blocks(fd);
}

static bool is_cancellation(int fd, const void *bytes, ssize_t size)
{
    const uint64_t cancelled = SHARED_TIMER_CANCELLED;
    return size == sizeof cancelled && memcmp(bytes, &cancelled, sizeof cancelled) == 0 &&
           time_find_timerfd(fd);
}

ssize_t time_read(int fd, void *bytes, size_t size)
{
    if (!time_shared() || !size)
        return REAL(read)(fd, bytes, size);
    struct termios settings;
    if (has_terminal_timeout(fd, &settings))
        return read_terminal(fd, bytes, size, &settings);
    if (!time_await_timeout(fd, POLLIN))
        return -1;
    ssize_t result = time_note_result(REAL(read)(fd, bytes, size));
    return is_cancellation(fd, bytes, result) ? status_from_error(ECANCELED) : result;
}

void time_note_retry(void)
{
    if (time_shared())
        time_count_poll();
}

ssize_t time_note_result(ssize_t result)
{
    if (result < 0 && errno == EAGAIN)
        time_note_retry();
    return result;
}

void time_await_burst(void)
{
    struct shared_clock *shared = time_shared();
    int error = errno;
    while (shared && shared->is_feeding)
        REAL(syscall)(SYS_futex, &shared->is_feeding, FUTEX_WAIT, true, NULL);
    errno = error;
}

void time_note_io_signals(void)
{
    if (time_shared())
        time_shared()->has_io_signals = true;
}

void time_note_socket_option(int level, int name)
{
    bool is_timeout = name == SO_RCVTIMEO_OLD || name == SO_RCVTIMEO_NEW || name == SO_SNDTIMEO_OLD ||
                      name == SO_SNDTIMEO_NEW;
    if (level == SOL_SOCKET && is_timeout && time_shared())
        time_shared()->has_socket_timeouts = true;
}
