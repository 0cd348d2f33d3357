/* The options of virtual time. */
#pragma once

#include "base/nanos.h"
#include "base/problem.h"
#include "config/options.h"

struct virtual_time_settings {
    nanos start_date;    /* since 1970 */
    double max_pace;     /* virtual seconds in a real one, or 0 for no cap */
    nanos stall_timeout; /* real time */
    bool keeps_cpus;     /* --cpu has chosen the processors */
};

bool virtual_time_read_settings(const struct options *options, struct virtual_time_settings *settings,
                                struct problem *problem);
