/* The kernel's settings for exact timing: real-time priority, a choice of CPUs, and locked memory. */
#pragma once

#include <sched.h>

#include "config/options.h"

struct tuning {
    int priority; /* 0 for the ordinary scheduler */
    bool has_cpus;
    cpu_set_t cpus; /* those of --cpu, or else all that the process had at its start */
    bool lock_memory;
};

bool tuning_read(const struct options *options, struct tuning *tuning, struct problem *problem);

/* Priority and CPUs apply only to the calling thread, so that threads which write files do not compete. */
bool tuning_apply(const struct tuning *tuning, struct problem *problem);
