/*
 * Waits that end at a virtual deadline. These functions need virtual time, and all are safe in a signal
 * handler.
 *
 * A wrapper puts its real call, without a real timeout, between time_wait_begin() and time_wait_end(). At the
 * deadline a signal interrupts that call.
 */
#pragma once

#include <poll.h>
#include <signal.h>

#include "preload/time/clock.h"

/* A wait, and the state to restore after it, since a signal handler may wait within another wait. */
struct time_wait {
    shared_deadline deadline;
    shared_deadline outer_deadline;
    enum shared_wait outer_kind;
    int outer_fd;
    bool signal_was_blocked;
};

/* Installs the signal's handler, once for each process image. */
void time_prepare_waits(void);

/* The signal that ends a wait. The library takes it out of the program's range. */
int time_wake_signal(void);

/* `fd` is the only descriptor that the call waits for, or -1. */
struct time_wait time_wait_begin(shared_deadline deadline, int fd);
/* Returns whether the deadline has come. It keeps errno. */
bool time_wait_end(const struct time_wait *wait);

/*
 * Whether the daemon may trust the thread's own report that it waits, which saves most of a check. If so, the
 * wrapper makes sure that its call will block, and calls time_park() as the last thing before that call.
 */
bool time_may_park(void);
void time_park(void);

/*
 * A 64-bit timespec on CLOCK_REALTIME for the real call. It lies centuries ahead until the deadline, and then
 * in the past. It serves the calls that go on waiting after a signal: glibc reads it again before each try.
 */
const void *time_wait_limit(void);

/* A copy of a call's signal mask that lets the waking signal through. NULL stays NULL. */
const sigset_t *time_wait_mask(const sigset_t *mask, sigset_t *copy);

/* Returns 0 at the deadline, or EINTR after a signal handler. It is a cancellation point. */
int time_sleep_until(shared_deadline deadline);

/* As ppoll(). */
int time_poll(struct pollfd *fds, nfds_t count, shared_deadline deadline, const sigset_t *mask);

/*
 * Counts a call that gave no time a chance to pass, such as a look at the clock. A thread that makes very
 * many is put to sleep for a moment, since it would otherwise stop the clock for ever. It keeps errno.
 */
void time_count_poll(void);

/* What a served clock shows. This counts as such a call. */
nanos time_read_clock(clockid_t clock);
