#include "base/report.h"

#include <stdio.h>

#include "base/problem.h"

void report(const struct reporter *reporter, enum severity severity, const char *format, ...)
{
    if (!reporter || !reporter->say)
        return;
    char line[1280];
    FORMAT_ARGUMENTS(line, sizeof line, format);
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
