/*
 * Shared libraries that are loaded only when a run needs them. With all that they depend on, libpcap and
 * libmicrohttpd would take a third of a short run's time, and a search makes thousands of runs.
 */
#pragma once

#include "base/problem.h"

/* `names` are the file names that the library has on different systems, and end in NULL. */
bool on_demand_load(const char *const names[], struct problem *problem);

void *on_demand_find(const char *function);

/* A function of a library that has been loaded. */
#define ON_DEMAND(function)                        \
    ({                                             \
        static void *_Atomic address_;             \
        if (!address_)                             \
            address_ = on_demand_find(#function);  \
        (__typeof__(&(function)))(void *)address_; \
    })
