/* What the wrappers of sockets and descriptors need from virtual time, and what they tell it. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

/*
 * Called before a call on a socket that may block, with POLLIN or POLLOUT. On virtual time it waits for at
 * most the socket's SO_RCVTIMEO or SO_SNDTIMEO, and returns false with errno set if that ran out or a signal
 * came. Otherwise, or with MSG_DONTWAIT in `flags`, it returns true at once.
 */
bool time_await_socket(int fd, short event, int flags);
/* The same for a descriptor that may be anything. It does not count the call as polling. */
bool time_await_timeout(int fd, short event);

/* As read(), for a descriptor that is no CAN socket. */
ssize_t time_read(int fd, void *bytes, size_t size);
/*
 * As sendmsg(), if the descriptor is a socket with SO_SNDTIMEO on virtual time. Otherwise it returns false.
 */
bool time_send(int fd, const struct msghdr *message, int flags, ssize_t *result);
/* Called after a call has failed with EAGAIN or ENOBUFS. On virtual time, very many of them let time pass. */
void time_note_retry(void);
/* Calls time_note_retry() if the result of a call is EAGAIN, and returns that result. */
ssize_t time_note_result(ssize_t result);

/* Called after a frame has been read. It waits until the others of the same instant are in the socket. */
void time_await_burst(void);

/* Called for each setsockopt(). */
void time_note_socket_option(int level, int name);

/* Called when a descriptor is given an owner for SIGIO, as with F_SETOWN. */
void time_note_io_signals(void);
