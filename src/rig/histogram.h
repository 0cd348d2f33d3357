/* Counts durations in constant memory, to within a few percent. It is empty when zeroed. */
#pragma once

#include "base/nanos.h"

enum {
    HISTOGRAM_STEPS = 16, /* from one power of two to the next */
    HISTOGRAM_BUCKETS = 60 * HISTOGRAM_STEPS,
};

struct histogram {
    uint64_t counts[HISTOGRAM_BUCKETS];
    uint64_t total;
    nanos longest;
};

void histogram_add(struct histogram *histogram, nanos duration);

/* What `percent` of the durations do not exceed. */
nanos histogram_percentile(const struct histogram *histogram, unsigned percent);
