/* The wrappers that make, copy and set up sockets. */
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "preload/can_socket.h"
#include "preload/can_stamps.h"
#include "preload/daemon_table.h"
#include "preload/failure.h"
#include "preload/interface.h"
#include "preload/real.h"
#include "preload/time/io.h"

/* Every request of fcntl() and ioctl() has at most one argument, which fits a pointer. */
#define LAST_ARGUMENT(previous)                    \
    ({                                             \
        va_list arguments_;                        \
        va_start(arguments_, previous);            \
        void *value_ = va_arg(arguments_, void *); \
        va_end(arguments_);                        \
        value_;                                    \
    })

static bool is_can(int fd, struct descriptor *can)
{
    return descriptor_identify(fd, can) == DESCRIPTOR_CAN;
}

EXPORT int socket(int domain, int type, int protocol)
{
    if (domain == AF_CAN && (protocol == CAN_RAW || protocol == CAN_BCM) && daemon_is_named())
        return can_open(type, protocol);
    int fd = REAL(socket)(domain, type, protocol);
    /* A kernel with no CAN knows no such family, but the program has just that one. */
    if (fd < 0 && domain == AF_CAN && errno == EAFNOSUPPORT && daemon_is_named())
        errno = protocol < 0 || protocol >= CAN_NPROTO ? EINVAL : EPROTONOSUPPORT;
    if (domain == AF_NETLINK)
        descriptor_watch(fd);
    return fd;
}

EXPORT int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t size)
{
    struct descriptor can;
    return is_can(fd, &can) ? can_bind(&can, address.__sockaddr__, size) : REAL(bind)(fd, address, size);
}

EXPORT int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t size)
{
    struct descriptor can;
    return is_can(fd, &can) ? can_connect(&can, address.__sockaddr__, size)
                            : REAL(connect)(fd, address, size);
}

EXPORT int getsockname(int fd, __SOCKADDR_ARG address, socklen_t *size)
{
    struct descriptor can;
    return is_can(fd, &can) ? can_get_name(&can, address.__sockaddr__, size)
                            : REAL(getsockname)(fd, address, size);
}

EXPORT int getpeername(int fd, __SOCKADDR_ARG address, socklen_t *size)
{
    struct descriptor can;
    return is_can(fd, &can) ? fail_with(EOPNOTSUPP) : REAL(getpeername)(fd, address, size);
}

EXPORT int listen(int fd, int backlog)
{
    struct descriptor can;
    return is_can(fd, &can) ? fail_with(EOPNOTSUPP) : REAL(listen)(fd, backlog);
}

EXPORT int accept(int fd, __SOCKADDR_ARG address, socklen_t *size)
{
    struct descriptor can;
    if (is_can(fd, &can))
        return fail_with(EOPNOTSUPP);
    return time_await_socket(fd, POLLIN, 0) ? REAL(accept)(fd, address, size) : -1;
}

EXPORT int accept4(int fd, __SOCKADDR_ARG address, socklen_t *size, int flags)
{
    struct descriptor can;
    if (is_can(fd, &can))
        return fail_with(EOPNOTSUPP);
    return time_await_socket(fd, POLLIN, 0) ? REAL(accept4)(fd, address, size, flags) : -1;
}

EXPORT int shutdown(int fd, int how)
{
    struct descriptor can;
    return is_can(fd, &can) ? fail_with(EOPNOTSUPP) : REAL(shutdown)(fd, how);
}

EXPORT int dup(int fd)
{
    return descriptor_copied(fd, REAL(dup)(fd));
}

EXPORT int dup2(int fd, int copy)
{
    return descriptor_copied(fd, REAL(dup2)(fd, copy));
}

EXPORT int dup3(int fd, int copy, int flags)
{
    return descriptor_copied(fd, REAL(dup3)(fd, copy, flags));
}

/* These take the function that they stand in for, since a 32-bit system has two or three of each. */

static int control_file(__typeof__(&fcntl) real, int fd, int command, void *argument)
{
    if (command == F_SETOWN || command == F_SETOWN_EX)
        time_note_io_signals();
    int result = real(fd, command, argument);
    return command == F_DUPFD || command == F_DUPFD_CLOEXEC ? descriptor_copied(fd, result) : result;
}

static int control_device(__typeof__(&ioctl) real, int fd, unsigned long wide_request, void *argument)
{
    unsigned request = (unsigned)wide_request; /* all that the kernel looks at */
    struct descriptor can;
    int result;
    int type;
    if (request == FIOSETOWN || request == SIOCSPGRP)
        time_note_io_signals();
    if (interface_is_request(request) &&
        REAL(getsockopt)(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}) == 0 &&
        interface_answer(request, argument))
        return 0;
    if (!is_can(fd, &can))
        return real(fd, wide_request, argument);
    if (can_stamps_ioctl(can.slot, request, argument, &result))
        return result;
    /* A CAN socket does not tell how much is queued. */
    return request == FIONREAD || request == TIOCOUTQ ? fail_with(ENOTTY) : real(fd, wide_request, argument);
}

static int set_option(__typeof__(&setsockopt) real, int fd, int level, int name, const void *value,
                      socklen_t size)
{
    struct descriptor can;
    time_note_socket_option(level, name);
    return is_can(fd, &can) ? can_set_option(&can, level, name, value, size)
                            : real(fd, level, name, value, size);
}

static int get_option(__typeof__(&getsockopt) real, int fd, int level, int name, void *value, socklen_t *size)
{
    struct descriptor can;
    return is_can(fd, &can) ? can_get_option(&can, level, name, value, size)
                            : real(fd, level, name, value, size);
}

EXPORT int fcntl(int fd, int command, ...)
{
    return control_file(REAL(fcntl), fd, command, LAST_ARGUMENT(command));
}

EXPORT int fcntl64(int fd, int command, ...)
{
    return control_file(REAL(fcntl64), fd, command, LAST_ARGUMENT(command));
}

EXPORT int ioctl(int fd, unsigned long request, ...)
{
    return control_device(REAL(ioctl), fd, request, LAST_ARGUMENT(request));
}

EXPORT int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
    return set_option(REAL(setsockopt), fd, level, name, value, size);
}

EXPORT int getsockopt(int fd, int level, int name, void *value, socklen_t *size)
{
    return get_option(REAL(getsockopt), fd, level, name, value, size);
}

#if HAS_TIME64_CALLS
__typeof__(fcntl) __fcntl_time64;
__typeof__(ioctl) __ioctl_time64;
__typeof__(setsockopt) __setsockopt64;
__typeof__(getsockopt) __getsockopt64;

EXPORT int __fcntl_time64(int fd, int command, ...)
{
    return control_file(REAL(__fcntl_time64), fd, command, LAST_ARGUMENT(command));
}

EXPORT int __ioctl_time64(int fd, unsigned long request, ...)
{
    return control_device(REAL(__ioctl_time64), fd, request, LAST_ARGUMENT(request));
}

EXPORT int __setsockopt64(int fd, int level, int name, const void *value, socklen_t size)
{
    return set_option(REAL(__setsockopt64), fd, level, name, value, size);
}

EXPORT int __getsockopt64(int fd, int level, int name, void *value, socklen_t *size)
{
    return get_option(REAL(__getsockopt64), fd, level, name, value, size);
}
#endif
