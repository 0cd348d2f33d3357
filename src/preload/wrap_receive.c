/* The wrappers that read. Each comes down to one recvmsg(). */
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#include "base/nanos.h"
#include "preload/can_socket.h"
#include "preload/failure.h"
#include "preload/interface.h"
#include "preload/real.h"
#include "preload/time/io.h"

/* What a program that is built with _FORTIFY_SOURCE calls. */
ssize_t __read_chk(int fd, void *bytes, size_t size, size_t room);
ssize_t __recv_chk(int fd, void *bytes, size_t size, size_t room, int flags);
ssize_t __recvfrom_chk(int fd, void *bytes, size_t size, size_t room, int flags, __SOCKADDR_ARG address,
                       socklen_t *address_size);

/* Returns false if libc must make the call. */
static bool serve(int fd, struct msghdr *message, int flags, ssize_t *result)
{
    struct descriptor descriptor;
    enum descriptor_kind kind = descriptor_identify(fd, &descriptor);
    if (kind == DESCRIPTOR_CAN)
        *result = can_receive(&descriptor, message, flags);
    return kind == DESCRIPTOR_CAN || (kind == DESCRIPTOR_ROUTE && route_receive(fd, message, flags, result));
}

/* The same for a call that only sockets have, so that a timeout of any socket runs on virtual time. */
static bool serve_socket(int fd, struct msghdr *message, int flags, ssize_t *result)
{
    if (serve(fd, message, flags, result))
        return true;
    *result = -1;
    if (flags & MSG_DONTWAIT)
        time_note_retry();
    return !(flags & (MSG_ERRQUEUE | MSG_OOB)) && !time_await_socket(fd, POLLIN, flags);
}

static bool serve_read(int fd, void *bytes, size_t size, ssize_t *result)
{
    return size &&
           serve(fd, &(struct msghdr){.msg_iov = &(struct iovec){bytes, size}, .msg_iovlen = 1}, 0, result);
}

static bool serve_from(int fd, void *bytes, size_t size, int flags, void *address, socklen_t *address_size,
                       ssize_t *result)
{
    bool has_address = address && !is_bad_address(address_size);
    struct msghdr message = {.msg_name = has_address ? address : NULL,
                             .msg_namelen = has_address ? *address_size : 0,
                             .msg_iov = &(struct iovec){bytes, size},
                             .msg_iovlen = 1};
    bool served = serve_socket(fd, &message, flags, result);
    if (served && has_address)
        *address_size = message.msg_namelen;
    return served;
}

EXPORT ssize_t read(int fd, void *bytes, size_t size)
{
    ssize_t result;
    return serve_read(fd, bytes, size, &result) ? result : time_read(fd, bytes, size);
}

EXPORT ssize_t __read_chk(int fd, void *bytes, size_t size, size_t room)
{
    if (size > room)
        return REAL(__read_chk)(fd, bytes, size, room);
    ssize_t result;
    return serve_read(fd, bytes, size, &result) ? result : time_read(fd, bytes, size);
}

EXPORT ssize_t readv(int fd, const struct iovec *parts, int count)
{
    ssize_t result;
    struct msghdr message = {.msg_iovlen = (size_t)count};
    memcpy(&message.msg_iov, &parts, sizeof(void *)); /* It is not const there, though nothing changes it. */
    if (count > 0 && count <= IOV_MAX && serve(fd, &message, 0, &result))
        return result;
    return time_await_timeout(fd, POLLIN) ? time_note_result(REAL(readv)(fd, parts, count)) : -1;
}

EXPORT ssize_t recv(int fd, void *bytes, size_t size, int flags)
{
    ssize_t result;
    return serve_from(fd, bytes, size, flags, NULL, NULL, &result) ? result
                                                                   : REAL(recv)(fd, bytes, size, flags);
}

EXPORT ssize_t __recv_chk(int fd, void *bytes, size_t size, size_t room, int flags)
{
    ssize_t result;
    return size <= room && serve_from(fd, bytes, size, flags, NULL, NULL, &result)
               ? result
               : REAL(__recv_chk)(fd, bytes, size, room, flags);
}

EXPORT ssize_t recvfrom(int fd, void *bytes, size_t size, int flags, __SOCKADDR_ARG address,
                        socklen_t *address_size)
{
    ssize_t result;
    return serve_from(fd, bytes, size, flags, address.__sockaddr__, address_size, &result)
               ? result
               : REAL(recvfrom)(fd, bytes, size, flags, address, address_size);
}

EXPORT ssize_t __recvfrom_chk(int fd, void *bytes, size_t size, size_t room, int flags,
                              __SOCKADDR_ARG address, socklen_t *address_size)
{
    ssize_t result;
    return size <= room && serve_from(fd, bytes, size, flags, address.__sockaddr__, address_size, &result)
               ? result
               : REAL(__recvfrom_chk)(fd, bytes, size, room, flags, address, address_size);
}

static ssize_t receive_message(__typeof__(&recvmsg) real, int fd, struct msghdr *message, int flags)
{
    ssize_t result;
    if (!serve_socket(fd, message, flags, &result) && (result = real(fd, message, flags)) >= 0)
        descriptor_watch_received(message);
    return result;
}

EXPORT ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
    return receive_message(REAL(recvmsg), fd, message, flags);
}

/* The program's own clock, which may be virtual. */
static nanos program_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* As in the kernel, the timeout is looked at only after each message. `*left` is NEVER for none. */
static int receive_messages(int fd, struct mmsghdr *messages, unsigned count, int flags, nanos *left)
{
    if (*left < 0)
        return fail_with(EINVAL);
    nanos deadline = *left == NEVER ? NEVER : after(program_time(), *left);
    unsigned done = 0;
    while (done < count && done < IOV_MAX) {
        int these = (flags & ~MSG_WAITFORONE) | (done && (flags & MSG_WAITFORONE) ? MSG_DONTWAIT : 0);
        ssize_t size = receive_message(REAL(recvmsg), fd, &messages[done].msg_hdr, these);
        if (size < 0)
            return done ? (int)done : -1;
        messages[done++].msg_len = (unsigned)size;
        if (deadline != NEVER && (*left = later(deadline - program_time(), 0)) == 0)
            break;
    }
    return (int)done;
}

/* Negative if it is no valid time. */
static nanos timeout_of(int64_t seconds, long nanoseconds)
{
    if (seconds < 0 || nanoseconds < 0 || nanoseconds >= SECOND)
        return -1;
    return seconds > LONGEST_TIME / SECOND ? NEVER : seconds * SECOND + nanoseconds;
}

static int watch_all_received(struct mmsghdr *messages, int count)
{
    for (int i = 0; i < count; i++)
        descriptor_watch_received(&messages[i].msg_hdr);
    return count;
}

EXPORT int recvmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags, struct timespec *timeout)
{
    struct descriptor descriptor;
    if (descriptor_identify(fd, &descriptor) == DESCRIPTOR_PLAIN)
        return time_await_socket(fd, POLLIN, flags)
                   ? watch_all_received(messages, REAL(recvmmsg)(fd, messages, count, flags, timeout))
                   : -1;
    nanos left = timeout ? timeout_of(timeout->tv_sec, timeout->tv_nsec) : NEVER;
    int result = receive_messages(fd, messages, count, flags, &left);
    if (result > 0 && timeout && left != NEVER)
        *timeout = (struct timespec){(time_t)(left / SECOND), (long)(left % SECOND)};
    return result;
}

#if HAS_TIME64_CALLS
/* The upper half of the nanoseconds is padding, which may hold anything. */
struct wide_timeout {
    int64_t seconds;
    int64_t nanoseconds;
};

__typeof__(recvmsg) __recvmsg64;
int __recvmmsg64(int fd, struct mmsghdr *messages, unsigned count, int flags, struct wide_timeout *timeout);

EXPORT ssize_t __recvmsg64(int fd, struct msghdr *message, int flags)
{
    return receive_message(REAL(__recvmsg64), fd, message, flags);
}

EXPORT int __recvmmsg64(int fd, struct mmsghdr *messages, unsigned count, int flags,
                        struct wide_timeout *timeout)
{
    struct descriptor descriptor;
    if (descriptor_identify(fd, &descriptor) == DESCRIPTOR_PLAIN)
        return time_await_socket(fd, POLLIN, flags)
                   ? watch_all_received(messages, REAL(__recvmmsg64)(fd, messages, count, flags, timeout))
                   : -1;
    nanos left = timeout ? timeout_of(timeout->seconds, (long)timeout->nanoseconds) : NEVER;
    int result = receive_messages(fd, messages, count, flags, &left);
    if (result > 0 && timeout && left != NEVER)
        *timeout = (struct wide_timeout){left / SECOND, left % SECOND};
    return result;
}
#endif
