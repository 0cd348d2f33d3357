/*
 * The daemon and the program take turns, thousands of times a second. That is several times faster on one
 * processor than on two, of which one always has to be woken. So both are kept on one, and the program also
 * sees the same number of processors on every machine.
 */
#pragma once

#include <sched.h>

#include "program/virtual_time/threads.h"

/* Zeroed, it leaves the choice of processors to the kernel. */
struct processor {
    bool is_chosen;
    cpu_set_t allowed;
    size_t number;
    nanos reviewed_at;     /* real time */
    nanos cpu_time;        /* of the daemon and the program, at that time */
    nanos yield_loss;      /* how much longer the latest yields took than sleeps would have */
    nanos no_yields_until; /* real time */
};

/* Binds the daemon to the processor that it is on. Call it before the program starts, which inherits that. */
void processor_choose(struct processor *processor);

/* Now and then moves both to another processor, if they have had to share theirs. All threads must wait. */
void processor_review(struct processor *processor, const struct threads *threads, nanos real_now);

/* Lets the program run for a moment. It has been running for `waited` of real time. */
void processor_give_way(struct processor *processor, nanos waited, nanos real_now);
