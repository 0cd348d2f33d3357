/*
 * The threads of all the daemon's descendants, and whether every one of them waits. Nothing is read in /proc
 * but their folders and the daemon's own list of children.
 */
#pragma once

#include "base/problem.h"
#include "program/virtual_time/proc_file.h"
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
    bool is_blocked;            /* it was seen blocked, after `schedule` was read */
    bool has_children;

    /* For waits.c and stalls.c. */
    enum wait_cause cause;
    uint64_t inside_socket; /* the inode of the last socket that it waited for and that led inside */
    unsigned messages;      /* a bit for each kind that has been logged */
};

enum activity {
    ACTIVITY_NONE,    /* at one moment during the check, no thread could run */
    ACTIVITY_RUNNING, /* a thread runs, or could, or waits for a disk */
    ACTIVITY_STOPPED, /* a signal or a debugger has stopped one */
    ACTIVITY_HIDDEN,  /* /proc does not show what one does */
};

struct threads;

/* Fails if this system does not show what the daemon's children do. */
struct threads *threads_new(struct shared_clock *clock, struct problem *problem);
void threads_free(struct threads *threads);

/* For any result but ACTIVITY_NONE, `culprit` is set to that thread. It is valid until the next check. */
enum activity threads_check(struct threads *threads, struct thread **culprit);

/*
 * These two are for the time after a check that gave ACTIVITY_NONE, if the daemon has since only read or
 * written sockets. The first says whether that can wake any thread, and the second whether it has.
 */
bool threads_wait_for_io(const struct threads *threads);
bool threads_woke_by_io(struct threads *threads);

/* Gives whether a check has found that any thread has run, begun or ended since the last call. */
bool threads_take_change(struct threads *threads);

/* The processor time that the checks have seen the threads use. */
nanos threads_cpu_time(const struct threads *threads);

/* In the order of their creation. The list is complete after a check that gave ACTIVITY_NONE. */
size_t threads_count(const struct threads *threads);
struct thread *threads_at(const struct threads *threads, size_t index);
bool threads_have_process(const struct threads *threads, pid_t pid);
