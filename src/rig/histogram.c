#include "rig/histogram.h"

enum {
    STEP_BITS = 4,
};

void histogram_add(struct histogram *histogram, nanos duration)
{
    int shift = duration < 2 * HISTOGRAM_STEPS ? 0 : 63 - __builtin_clzll((uint64_t)duration) - STEP_BITS;
    histogram->counts[shift * HISTOGRAM_STEPS + (duration >> shift)]++;
    histogram->total++;
    histogram->longest = later(histogram->longest, duration);
}

nanos histogram_percentile(const struct histogram *histogram, unsigned percent)
{
    uint64_t seen = 0;
    for (int bucket = 0; bucket < HISTOGRAM_BUCKETS - 1; bucket++) {
        seen += histogram->counts[bucket];
        if (seen * 100 < histogram->total * percent)
            continue;
        int shift = bucket < 2 * HISTOGRAM_STEPS ? 0 : bucket / HISTOGRAM_STEPS - 1;
        nanos end = (nanos)(bucket - shift * HISTOGRAM_STEPS + 1) << shift;
        return earlier(end - 1, histogram->longest);
    }
    return histogram->longest;
}
