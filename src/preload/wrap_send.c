/* The wrappers that write. Each comes down to one sendmsg(). */
#include <limits.h>
#include <sys/uio.h>
#include <unistd.h>

#include "preload/can_socket.h"
#include "preload/failure.h"
#include "preload/interface.h"
#include "preload/real.h"
#include "preload/time/io.h"

/* A struct msghdr has no const members, though sending changes none. */
static void *unconst(const void *pointer)
{
    return (union {
               const void *given;
               void *taken;
           }){pointer}
        .taken;
}

/* Returns false if libc must make the call. */
static bool serve(int fd, const struct msghdr *message, int flags, ssize_t *result)
{
    struct descriptor descriptor;
    enum descriptor_kind kind = descriptor_identify(fd, &descriptor);
    if (kind == DESCRIPTOR_CAN)
        *result = can_send(&descriptor, message, flags);
    if (kind == DESCRIPTOR_PLAIN)
        return time_send(fd, message, flags, result);
    return kind == DESCRIPTOR_CAN || route_send(fd, message, result);
}

static bool serve_bytes(int fd, const void *bytes, size_t size, int flags, const void *address,
                        socklen_t address_size, ssize_t *result)
{
    struct msghdr message = {.msg_name = unconst(address),
                             .msg_namelen = address_size,
                             .msg_iov = &(struct iovec){unconst(bytes), size},
                             .msg_iovlen = 1};
    return serve(fd, &message, flags, result);
}

EXPORT ssize_t write(int fd, const void *bytes, size_t size)
{
    ssize_t result;
    return serve_bytes(fd, bytes, size, 0, NULL, 0, &result) ? result
                                                             : time_note_result(REAL(write)(fd, bytes, size));
}

EXPORT ssize_t writev(int fd, const struct iovec *parts, int count)
{
    ssize_t result;
    struct msghdr message = {.msg_iov = unconst(parts), .msg_iovlen = (size_t)count};
    return count > 0 && count <= IOV_MAX && serve(fd, &message, 0, &result)
               ? result
               : time_note_result(REAL(writev)(fd, parts, count));
}

EXPORT ssize_t send(int fd, const void *bytes, size_t size, int flags)
{
    ssize_t result;
    return serve_bytes(fd, bytes, size, flags, NULL, 0, &result)
               ? result
               : time_note_result(REAL(send)(fd, bytes, size, flags));
}

EXPORT ssize_t sendto(int fd, const void *bytes, size_t size, int flags, __CONST_SOCKADDR_ARG address,
                      socklen_t address_size)
{
    ssize_t result;
    return serve_bytes(fd, bytes, size, flags, address.__sockaddr__, address_size, &result)
               ? result
               : time_note_result(REAL(sendto)(fd, bytes, size, flags, address, address_size));
}

static ssize_t send_message(__typeof__(&sendmsg) real, int fd, const struct msghdr *message, int flags)
{
    struct msghdr copy;
    ssize_t result;
    struct descriptor descriptor;
    if (is_bad_address(message))
        return real(fd, message, flags);
    if (descriptor_identify(fd, &descriptor) == DESCRIPTOR_PLAIN)
        return time_send(fd, message, flags, &result) ? result : time_note_result(real(fd, message, flags));
    /* Unlike sendto(), this takes an empty address for none. */
    copy = *message;
    if (!copy.msg_namelen)
        copy.msg_name = NULL;
    if (descriptor.kind == DESCRIPTOR_CAN)
        return can_send(&descriptor, &copy, flags);
    return route_send(fd, &copy, &result) ? result : real(fd, message, flags);
}

static int send_messages(__typeof__(&sendmmsg) real, int fd, struct mmsghdr *messages, unsigned count,
                         int flags)
{
    struct descriptor descriptor;
    if (descriptor_identify(fd, &descriptor) == DESCRIPTOR_PLAIN || is_bad_address(messages))
        return real(fd, messages, count, flags);
    unsigned done = 0;
    for (; done < count && done < IOV_MAX; done++) {
        ssize_t size = send_message(REAL(sendmsg), fd, &messages[done].msg_hdr, flags);
        if (size < 0)
            return done ? (int)done : -1;
        messages[done].msg_len = (unsigned)size;
    }
    return (int)done;
}

EXPORT ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    return send_message(REAL(sendmsg), fd, message, flags);
}

EXPORT int sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    return send_messages(REAL(sendmmsg), fd, messages, count, flags);
}

#if HAS_TIME64_CALLS
__typeof__(sendmsg) __sendmsg64;
__typeof__(sendmmsg) __sendmmsg64;

EXPORT ssize_t __sendmsg64(int fd, const struct msghdr *message, int flags)
{
    return send_message(REAL(__sendmsg64), fd, message, flags);
}

EXPORT int __sendmmsg64(int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    return send_messages(REAL(__sendmmsg64), fd, messages, count, flags);
}
#endif
