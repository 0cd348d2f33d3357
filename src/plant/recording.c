#include "plant/recording.h"

#include <stdlib.h>

#include "base/alloc.h"

struct recording {
    struct recording_rows rows;
    size_t references;
};

struct recording *recording_new(bool linear)
{
    struct recording *recording = xcalloc(1, sizeof *recording);
    recording->rows.linear = linear;
    return recording_ref(recording);
}

struct recording *recording_ref(struct recording *recording)
{
    recording->references++;
    return recording;
}

void recording_unref(struct recording *recording)
{
    if (!recording || --recording->references)
        return;
    free(recording->rows.times);
    free(recording->rows.positions);
    free(recording);
}

void recording_append(struct recording *recording, nanos time, struct real position)
{
    struct recording_rows *rows = &recording->rows;
    size_t row = rows->count++;
    rows->times = array_grow(rows->times, row, sizeof *rows->times);
    rows->positions = array_grow(rows->positions, row, sizeof *rows->positions);
    rows->times[row] = time;
    rows->positions[row] = position;
    if (row == 0)
        return;

    double slope = recording_slope(rows, row - 1);
    if (slope < rows->slowest)
        rows->slowest = slope;
    if (slope > rows->fastest)
        rows->fastest = slope;
}

const struct recording_rows *recording_rows(const struct recording *recording)
{
    return &recording->rows;
}

double recording_slope(const struct recording_rows *rows, size_t row)
{
    double rise = real_to_double(real_sub(rows->positions[row + 1], rows->positions[row]));
    nanos run = rows->times[row + 1] - rows->times[row];
    if (!run)
        return rise == 0 ? 0 : copysign(INFINITY, rise);
    return rise * SECOND / (double)run;
}
