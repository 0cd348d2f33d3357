/* Lines for the log, which the host writes, and a limit on their rate. */
#pragma once

#include <stdbool.h>

#include "base/nanos.h"

/* The values are syslog's priorities. */
enum severity {
    SEVERITY_ERROR = 3,
    SEVERITY_WARNING = 4,
    SEVERITY_NOTICE = 5,
    SEVERITY_INFO = 6,
};

struct reporter {
    void (*say)(void *context, enum severity severity, const char *line);
    void *context;
};

/* One line, without its newline. A NULL reporter, or one without `say`, drops it. */
void report(const struct reporter *reporter, enum severity severity, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A token bucket. A zeroed bucket is full. */
struct throttle {
    nanos full_at;
    unsigned long held_back; /* the events that were refused; the caller reports and resets this */
};

/* Lets `burst` events through at once, and then one in each `interval`. */
bool throttle_pass(struct throttle *throttle, nanos now, unsigned burst, nanos interval);
