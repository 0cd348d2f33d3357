/* One run of the runner as a process: its start, its output, its time limit and its end. */
#pragma once

#include <poll.h>

#include "search/order.h"

enum {
    CHILD_STREAMS = 2, /* standard output and standard error */
};

/* Zeroed, it is not under way. */
struct child {
    bool is_under_way;
    pid_t pid;
    int file;
    int pipes[CHILD_STREAMS]; /* -1 once closed */
    nanos deadline;
    unsigned signals_sent;
    struct run_outcome *outcome;
};

/* If it cannot start, it is not under way afterwards, and the outcome says why. */
void child_start(struct child *child, const char *program, char *const argv[], const struct full_order *order,
                 struct run_outcome *outcome);
/* Asks it to end now. It is killed if it does not. */
void child_stop(struct child *child);

/* Fills in what poll() must wait for, and returns the real time at which child_serve() is due anyway. */
nanos child_prepare(const struct child *child, struct pollfd waits[CHILD_STREAMS]);
/* After poll(). Once it is no longer under way, its outcome is complete and all its processes are gone. */
void child_serve(struct child *child, const struct pollfd waits[CHILD_STREAMS]);
