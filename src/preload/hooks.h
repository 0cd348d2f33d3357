/* What the CAN sockets need from virtual time. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

/*
 * Called before a call on a socket that may block, with POLLIN or POLLOUT. On virtual time it waits out
 * the socket's SO_RCVTIMEO or SO_SNDTIMEO, and gives false with errno set if that ran out or a signal came.
 * Otherwise it gives true at once.
 */
bool time_await_socket(int fd, short event);

static inline bool hook_await_socket(int fd, short event, int flags)
{
    return (flags & MSG_DONTWAIT) || time_await_socket(fd, event);
}
