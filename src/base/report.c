#include "base/report.h"

#include <stdarg.h>
#include <stdio.h>

void report(const struct reporter *reporter, enum severity severity, const char *format, ...)
{
    if (!reporter || !reporter->say)
        return;
    char line[1280];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    reporter->say(reporter->context, severity, line);
}

bool throttle_pass(struct throttle *throttle, nanos now, unsigned burst, nanos interval)
{
    nanos full_at = after(later(throttle->full_at, now), interval);
    if (full_at - now > burst * interval) {
        throttle->held_back++;
        return false;
    }
    throttle->full_at = full_at;
    return true;
}
