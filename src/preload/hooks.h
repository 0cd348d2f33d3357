/* What the CAN sockets need from virtual time. */
#pragma once

#include <stdbool.h>

/*
 * Called before a call on a CAN socket that may block, with POLLIN or POLLOUT. On virtual time it waits out
 * the socket's SO_RCVTIMEO or SO_SNDTIMEO, and gives false with errno set if that ran out or a signal came.
 * Otherwise it gives true at once.
 */
bool time_await_socket(int fd, short event) __attribute__((weak));
