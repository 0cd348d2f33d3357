/* What the wrappers of sockets and descriptors tell virtual time. */
#pragma once

#include <sys/types.h>

/* Called after a call has failed with EAGAIN or ENOBUFS. On virtual time, very many of them let time pass. */
void time_note_retry(void);
/* Calls time_note_retry() if the result of a call is EAGAIN, and gives that result. */
ssize_t time_note_result(ssize_t result);

/* Called after a frame has been read. It waits until the others of the same instant are in the socket. */
void time_await_burst(void);

/* Called for each setsockopt(). */
void time_note_socket_option(int level, int name);

/* Called when a descriptor is given an owner for SIGIO, as with F_SETOWN. */
void time_note_io_signals(void);
