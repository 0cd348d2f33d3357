/* A time line as the HTML report holds it. page/report.d.ts describes the members. */
#pragma once

#include "base/json.h"
#include "report/timeline.h"

/* How much of a time line goes into a report. */
enum timeline_size {
    TIMELINE_BRIEF,
    TIMELINE_MEDIUM,
    TIMELINE_LARGE,
    TIMELINE_SIZES,
};

/*
 * It keeps the entries near the start, the end, a fault, a signal's change and the time `focus`, which may be
 * NEVER. Those that it leaves out are counted in their places.
 */
json_t *timeline_json(const struct timeline *timeline, enum timeline_size size, nanos focus);
json_t *timeline_json_entry(const struct timeline_entry *entry);
/* Gives whole microseconds, or null for NEVER. */
json_t *timeline_json_time(nanos time);
