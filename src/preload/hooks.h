/* What the wrappers that read and write need from virtual time. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

/*
 * Called before a call on a socket that may block, with POLLIN or POLLOUT. On virtual time it waits out
 * the socket's SO_RCVTIMEO or SO_SNDTIMEO, and gives false with errno set if that ran out or a signal came.
 * Otherwise it gives true at once.
 */
bool time_await_socket(int fd, short event);
/* The same for a descriptor that may be anything. It does not count the call as polling. */
bool time_await_timeout(int fd, short event);

/* As read(), for a descriptor that is no CAN socket. */
ssize_t time_read(int fd, void *bytes, size_t size);
/* As sendmsg(), if the descriptor is a socket with SO_SNDTIMEO on virtual time. Otherwise it gives false. */
bool time_send(int fd, const struct msghdr *message, int flags, ssize_t *result);

static inline bool hook_await_socket(int fd, short event, int flags)
{
    return (flags & MSG_DONTWAIT) || time_await_socket(fd, event);
}
