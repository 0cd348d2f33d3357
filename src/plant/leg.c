#include "plant/leg.h"

#include <assert.h>

/* A position this near to an end stop counts as being at the stop, to allow for rounding. */
#define STOP_MARGIN 1e-18
/* As a time of a trajectory, it stands for infinity. */
#define HORIZON (INT64_C(1) << 62)

/* The extremes of a trajectory over some time, as if there were no end stops. */
struct extent {
    turns lowest;
    turns highest;
};

static double distance(turns from, turns to)
{
    return real_to_double(real_sub(to, from));
}

int end_stops_side(const struct end_stops *stops, turns position)
{
    if (distance(position, stops->high) <= STOP_MARGIN)
        return 1;
    return distance(stops->low, position) <= STOP_MARGIN ? -1 : 0;
}

turns end_stops_clamp(const struct end_stops *stops, turns position)
{
    int side = end_stops_side(stops, position);
    return side > 0 ? stops->high : side < 0 ? stops->low : position;
}

static void extend(void *context, turns position)
{
    struct extent *extent = context;
    *extent = (struct extent){real_min(extent->lowest, position), real_max(extent->highest, position)};
}

static struct extent extent_of(const struct trajectory *trajectory, nanos from, nanos to)
{
    turns first = trajectory->type->position(trajectory, from);
    struct extent extent = {first, first};
    trajectory->type->walk(trajectory, from, to, (struct visitor){extend, &extent});
    extend(&extent, trajectory->type->position(trajectory, to));
    return extent;
}

/* The times of this function and the next are the trajectory's. */
static bool goes_beyond(const struct leg *leg, nanos from, nanos to)
{
    struct extent extent = extent_of(&leg->trajectory, from, to);
    return distance(leg->stops.high, extent.highest) > STOP_MARGIN ||
           distance(extent.lowest, leg->stops.low) > STOP_MARGIN;
}

static bool stays_at_a_stop(const struct leg *leg, nanos from, nanos to)
{
    struct extent extent = extent_of(&leg->trajectory, from, to);
    return real_equal(end_stops_clamp(&leg->stops, extent.lowest),
                      end_stops_clamp(&leg->stops, extent.highest)) &&
           end_stops_side(&leg->stops, extent.lowest);
}

struct leg leg_make(struct trajectory trajectory, nanos origin, nanos start, const struct end_stops *stops)
{
    assert(origin <= start);
    struct leg leg = {.trajectory = trajectory, .start = start, .origin = origin};
    if (stops) {
        leg.stops = *stops;
        leg.is_clipped = goes_beyond(&leg, start - origin, later(start - origin, HORIZON));
    }
    return leg;
}

struct leg leg_copy(const struct leg *leg, nanos start, turns shift)
{
    struct leg copy = *leg;
    copy.jumps_in &= start == leg->start;
    copy.start = start;
    copy.shift = real_add(leg->shift, shift);
    copy.knows_rest = false;
    if (copy.trajectory.type->retain)
        copy.trajectory.type->retain(&copy.trajectory);
    return copy;
}

void leg_release(struct leg *leg)
{
    if (leg->trajectory.type->release)
        leg->trajectory.type->release(&leg->trajectory);
}

/* Where the leg is while its trajectory is at `position`. */
static turns clip_and_shift(const struct leg *leg, turns position)
{
    if (leg->is_clipped)
        position = end_stops_clamp(&leg->stops, position);
    return real_is_zero(leg->shift) ? position : real_add(position, leg->shift);
}

turns leg_position(const struct leg *leg, nanos time)
{
    return clip_and_shift(leg, leg->trajectory.type->position(&leg->trajectory, time - leg->origin));
}

turns leg_speed(const struct leg *leg, nanos time)
{
    time -= leg->origin;
    if (leg->is_clipped && stays_at_a_stop(leg, time, time + 1))
        return real_of(0);
    return leg->trajectory.type->speed(&leg->trajectory, time);
}

/* Returns the trajectory's time from which on a clipped leg stands still, or NEVER. */
static nanos find_rest(const struct leg *leg)
{
    nanos low = leg->start - leg->origin;
    nanos own_rest = leg->trajectory.rests_after;
    nanos high = later(low, earlier(own_rest, LONGEST_TIME));
    if (!stays_at_a_stop(leg, high, later(high, HORIZON)))
        return own_rest;
    if (stays_at_a_stop(leg, low, high))
        return low;
    while (high - low > 1) {
        nanos middle = low + (high - low) / 2;
        *(stays_at_a_stop(leg, middle, high) ? &high : &low) = middle;
    }
    return high;
}

nanos leg_rests_at(struct leg *leg)
{
    /* The search waits until it is needed, since the next frame may end a leg that follows a drive. */
    if (!leg->knows_rest)
        leg->rests_at = later(
            leg->start, after(leg->origin, leg->is_clipped ? find_rest(leg) : leg->trajectory.rests_after));
    leg->knows_rest = true;
    return leg->rests_at;
}

/* How long it takes at least to cover `room` at up to `speed`. */
static nanos time_to_cover(double room, double speed)
{
    if (room < 0)
        return 0;
    return speed > 0 ? whole_nanos(real_of(floor(room / speed * SECOND * (1 - 0x1p-50)))) : NEVER;
}

/* `bounds` would hold without the end stops. */
static struct speed_bounds clip_bounds(struct leg *leg, nanos from, nanos now, struct speed_bounds bounds)
{
    turns position = real_sub(leg_position(leg, now), leg->shift);
    nanos rest = end_stops_side(&leg->stops, position) ? leg_rests_at(leg) : NEVER;
    if (from >= rest)
        return speed_bounds_steady(0);

    nanos clear = earlier(time_to_cover(distance(position, leg->stops.high) - bounds.jitter, bounds.fastest),
                          time_to_cover(distance(leg->stops.low, position) - bounds.jitter, -bounds.slowest));
    if (clear < MILLISECOND || goes_beyond(leg, from - leg->origin, now - leg->origin)) {
        speed_bounds_widen(&bounds, 0);
        clear = earlier(SPEED_BOUNDS_SPAN, rest == NEVER ? NEVER : rest - from);
    }
    bounds.until = earlier(bounds.until, after(now, clear));
    return bounds;
}

struct speed_bounds leg_bounds(struct leg *leg, nanos from, nanos now)
{
    struct speed_bounds bounds =
        leg->trajectory.type->bounds(&leg->trajectory, from - leg->origin, now - leg->origin);
    bounds.until = after(leg->origin, bounds.until);
    return leg->is_clipped ? clip_bounds(leg, from, now, bounds) : bounds;
}

struct speed_bounds leg_overall_bounds(const struct leg *leg)
{
    struct speed_bounds bounds = leg->trajectory.overall;
    if (leg->is_clipped)
        speed_bounds_widen(&bounds, 0);
    if (leg->jumps_in)
        speed_bounds_allow_jump(&bounds);
    return bounds;
}

struct driven_backlash {
    const struct leg *leg;
    struct backlash *backlash;
};

static void drive_to(void *context, turns position)
{
    const struct driven_backlash *driven = context;
    backlash_drive(driven->backlash, clip_and_shift(driven->leg, position));
}

void leg_drive(const struct leg *leg, nanos from, nanos to, struct backlash *backlash)
{
    leg->trajectory.type->walk(&leg->trajectory, from - leg->origin, to - leg->origin,
                               (struct visitor){drive_to, &(struct driven_backlash){leg, backlash}});
    backlash_drive(backlash, leg_position(leg, to));
}

nanos leg_first_impact(const struct leg *leg, nanos end)
{
    nanos low = leg->start - leg->origin;
    nanos high = later(low, earlier(end - leg->origin, HORIZON));
    if (!leg->is_clipped || !goes_beyond(leg, low, high))
        return NEVER;
    while (high - low > 1) {
        nanos middle = low + (high - low) / 2;
        *(goes_beyond(leg, low, middle) ? &high : &low) = middle;
    }
    return after(leg->origin, high);
}

bool leg_leaves_a_stop(const struct leg *leg)
{
    if (!leg->is_clipped)
        return false;
    const struct trajectory *trajectory = &leg->trajectory;
    struct extent extent = extent_of(trajectory, leg->start - leg->origin, HORIZON);
    int final_side = end_stops_side(&leg->stops, trajectory->type->position(trajectory, HORIZON));
    return (distance(leg->stops.high, extent.highest) > STOP_MARGIN && final_side <= 0) ||
           (distance(extent.lowest, leg->stops.low) > STOP_MARGIN && final_side >= 0);
}
