/* play: straight lines between the rows of a recording. */
#include "plant/trajectory.h"

#include <assert.h>

enum {
    BOUNDS_ROWS_MAX = 1024, /* with more rows than this, the bounds of the whole recording are used */
};

static const struct recording_rows *rows_of(const struct trajectory *trajectory)
{
    return recording_rows(trajectory->playback.recording);
}

static turns in_turns(const struct trajectory *trajectory, struct real recorded)
{
    return real_div(recorded, trajectory->playback.per_turn);
}

static nanos fold(const struct trajectory *trajectory, nanos time)
{
    return trajectory->playback.period ? time % trajectory->playback.period : time;
}

/* The last row that is not after `time`. */
static size_t row_at(const struct recording_rows *rows, nanos time)
{
    size_t low = 0;
    for (size_t high = rows->count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (rows->times[middle] <= time)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Near enough for speed bounds. */
static double speed_after_row(const struct trajectory *trajectory, size_t row)
{
    const struct recording_rows *rows = rows_of(trajectory);
    return row + 1 < rows->count ? recording_slope(rows, row) / real_to_double(trajectory->playback.per_turn)
                                 : 0;
}

/* How far the line from `row` on rises in `duration`, in the recording's unit. */
static struct real rise_after_row(const struct recording_rows *rows, size_t row, nanos duration)
{
    if (row + 1 == rows->count)
        return real_of(0);
    struct real rise = real_sub(rows->positions[row + 1], rows->positions[row]);
    return real_div(real_mul(rise, real_of_int(duration)),
                    real_of_int(rows->times[row + 1] - rows->times[row]));
}

static turns playback_position(const struct trajectory *trajectory, nanos time)
{
    const struct recording_rows *rows = rows_of(trajectory);
    time = fold(trajectory, time);
    size_t row = row_at(rows, time);
    return in_turns(trajectory,
                    real_add(rows->positions[row], rise_after_row(rows, row, time - rows->times[row])));
}

static turns playback_speed(const struct trajectory *trajectory, nanos time)
{
    const struct recording_rows *rows = rows_of(trajectory);
    return in_turns(trajectory, rise_after_row(rows, row_at(rows, fold(trajectory, time)), SECOND));
}

static struct speed_bounds overall_until(const struct trajectory *trajectory, nanos until)
{
    struct speed_bounds bounds = trajectory->overall;
    bounds.until = until;
    return bounds;
}

static struct speed_bounds playback_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    if (from >= trajectory->rests_after)
        return speed_bounds_steady(0);

    const struct recording_rows *rows = rows_of(trajectory);
    nanos period = trajectory->playback.period;
    nanos lap_begin = now + 1 - fold(trajectory, now + 1);
    if (from < lap_begin)
        return overall_until(trajectory, lap_begin + (now - from));

    nanos horizon = now - lap_begin + SPEED_BOUNDS_SPAN;
    size_t first = row_at(rows, from - lap_begin);
    size_t last = row_at(rows, period ? earlier(horizon, period - 1) : horizon);
    if (last - first > BOUNDS_ROWS_MAX)
        return overall_until(trajectory, now + SPEED_BOUNDS_SPAN);

    struct speed_bounds bounds = speed_bounds_steady(speed_after_row(trajectory, last));
    for (size_t row = first; row < last; row++)
        speed_bounds_widen(&bounds, speed_after_row(trajectory, row));
    if (isinf(bounds.slowest) || isinf(bounds.fastest))
        speed_bounds_allow_jump(&bounds);
    if (last + 1 < rows->count)
        bounds.until = lap_begin + rows->times[last + 1] - 1;
    if (first != last) /* once the window lies on one line, the bounds are tighter */
        bounds.until = earlier(bounds.until, now + SPEED_BOUNDS_SPAN);
    return bounds;
}

static void walk_rows(const struct trajectory *trajectory, size_t first, size_t last, struct visitor visitor)
{
    const struct recording_rows *rows = rows_of(trajectory);
    for (size_t row = first; row <= last; row++)
        visitor_show(visitor, in_turns(trajectory, rows->positions[row]));
}

static void playback_walk(const struct trajectory *trajectory, nanos from, nanos to, struct visitor visitor)
{
    const struct recording_rows *rows = rows_of(trajectory);
    nanos period = trajectory->playback.period;
    if (period)
        from = later(from, to - period);
    size_t first = row_at(rows, fold(trajectory, from)) + 1;
    if (period && from / period != to / period) {
        walk_rows(trajectory, first, rows->count - 1, visitor);
        first = 0;
    }
    walk_rows(trajectory, first, row_at(rows, fold(trajectory, to)), visitor);
}

static void playback_retain(struct trajectory *trajectory)
{
    recording_ref(trajectory->playback.recording);
}

static void playback_release(struct trajectory *trajectory)
{
    recording_unref(trajectory->playback.recording);
}

static const struct trajectory_type playback_type = {
    playback_position, playback_speed, playback_bounds, playback_walk, playback_retain, playback_release,
};

static nanos last_movement(const struct recording_rows *rows)
{
    size_t row = rows->count - 1;
    while (row > 0 && real_equal(rows->positions[row - 1], rows->positions[row]))
        row--;
    return rows->times[row];
}

struct trajectory playback_trajectory(const struct motion *motion, struct real lead)
{
    const struct recording_rows *rows = recording_rows(motion->recording);
    assert(rows->count > 0 && rows->times[0] == 0);
    size_t last = rows->count - 1;
    bool moves = rows->slowest != 0 || rows->fastest != 0;
    nanos period = motion->loop && moves ? rows->times[last] : 0;
    struct real per_turn = rows->linear ? lead : real_of(1);

    struct trajectory trajectory = {
        .type = &playback_type,
        .rests_after = period ? NEVER : last_movement(rows),
        .overall = speed_bounds_steady(rows->slowest / real_to_double(per_turn)),
        .playback = {.recording = recording_ref(motion->recording), .per_turn = per_turn, .period = period},
    };
    speed_bounds_widen(&trajectory.overall, rows->fastest / real_to_double(per_turn));
    if (isinf(rows->slowest) || isinf(rows->fastest) ||
        (period && !real_equal(rows->positions[last], rows->positions[0])))
        speed_bounds_allow_jump(&trajectory.overall);
    return trajectory;
}
