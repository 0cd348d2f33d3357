/* Positions at given times, to be joined by straight lines. Shared by counting references. */
#pragma once

#include <stddef.h>

#include "base/nanos.h"
#include "plant/units.h"

struct recording;

/* Its positions are millimetres if `linear`, else turns. The caller holds the one reference. */
struct recording *recording_new(bool linear);
struct recording *recording_ref(struct recording *recording);
void recording_unref(struct recording *recording);

/* `time` counts from the first row and does not decrease. */
void recording_append(struct recording *recording, nanos time, struct real position);

struct recording_rows {
    size_t count;
    nanos *times;
    struct real *positions;
    bool linear;
    double slowest; /* of all its lines, per second */
    double fastest;
};

const struct recording_rows *recording_rows(const struct recording *recording);

/* Per second, from `row` to the next; infinite if they differ in position alone. */
double recording_slope(const struct recording_rows *rows, size_t row);
