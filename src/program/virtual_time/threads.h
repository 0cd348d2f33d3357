/*
 * The threads of all the daemon's descendants, and whether every one of them waits. Nothing is read in /proc
 * but their folders and the daemon's own list of children.
 */
#pragma once

#include "base/problem.h"
#include "program/proc_file.h"
#include "program/virtual_time/protocol.h"

enum wait_cause {
    CAUSE_UNKNOWN,  /* the thread has run since waits.c last looked */
    CAUSE_INSIDE,   /* only the rig or another of the threads can end the wait */
    CAUSE_OUTSIDE,  /* it waits for a peer that is not on virtual time */
    CAUSE_OUTPUT,   /* it writes to a terminal or to one of the daemon's streams, whose reader is behind */
    CAUSE_UNSERVED, /* the wait has a real timeout */
};

struct thread {
    struct proc_thread proc;
    struct proc_schedule schedule;
    struct proc_call call;
    struct proc_status status;
    struct shared_thread *slot; /* NULL if it has made no served call */
    bool is_blocked;            /* it was seen blocked after `schedule` was read; clear it on waking it */
    bool has_run;   /* since the last check that gave ACTIVITY_NONE, so it may have new children */
    bool is_parked; /* the last check was threads_check_parked() */
    bool has_children;

    /* For waits.c and stalls.c. */
    enum wait_cause cause;
    uint64_t inside_socket; /* the inode of the last socket that it waited for and that led inside */
    unsigned messages;      /* a bit for each kind that has been logged */
};

enum thread_activity {
    ACTIVITY_NONE,    /* at one moment during the check, no thread could run */
    ACTIVITY_RUNNING, /* a thread runs, or could, or waits for a disk */
    ACTIVITY_STOPPED, /* a debugger or a signal from outside has stopped one */
    ACTIVITY_HIDDEN,  /* /proc does not show what one does */
};

struct threads;

/* Fails if this system does not show what the daemon's children do. */
struct threads *threads_new(struct shared_clock *clock, struct problem *problem);
void threads_free(struct threads *threads);

/* For any result but ACTIVITY_NONE, `active` is set to the thread that causes it. It is valid until the next
 * check. */
enum thread_activity threads_check(struct threads *threads, struct thread **active);

/*
 * A quick check for the usual program: one thread, perhaps below shells that wait for it. True means the same
 * as ACTIVITY_NONE, and false means nothing. Since the last check, the daemon may only have woken a wait or
 * written frames.
 *
 * A thread is parked once it has noted in its slot that its next step is a wait that blocks. It may not be in
 * the kernel yet, but each way in which the daemon ends such a wait also works then. No other thread exists
 * that could wake it.
 */
bool threads_check_parked(struct threads *threads);

/*
 * Says that the daemon may have woken a thread: any thread, or with `by_io` one that waits for a descriptor.
 * Gives whether there is such a thread. Call it after a check that gave ACTIVITY_NONE.
 */
bool threads_expect_wakeup(struct threads *threads, bool by_io);
/* Whether a thread has woken, if since such a check the daemon has only used sockets, or only read from them.
 */
bool threads_woke_by_io(struct threads *threads, bool has_only_read);

/* ThreadSanitizer has a thread that wakes ten times in a real second. It takes no part in the program. */
bool threads_is_sanitizer(const struct threads *threads, const struct thread *thread);

/* Gives whether a check has found that any thread has run, begun or ended since the last call. */
bool threads_take_change(struct threads *threads);

/* The processor time that the checks have seen the threads use. */
nanos threads_cpu_time(const struct threads *threads);

/* In the order of their creation. The list is complete after a check that gave ACTIVITY_NONE. */
size_t threads_count(const struct threads *threads);
struct thread *threads_at(const struct threads *threads, size_t index);
bool threads_have_process(const struct threads *threads, pid_t pid);
