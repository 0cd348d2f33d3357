#include "motion/shaft.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "motion/shaft_watch.h"
#include "motion/trajectory.h"

enum {
    CACHE_SLOTS = 4, /* now, and the starts of a few speed windows */
};

/* A recording that starts this near to where the shaft is continues its motion. */
#define SAME_PLACE 1e-9

/* A trajectory, from its command until the next. */
struct leg {
    struct trajectory trajectory;
    nanos start;
    bool jumps_in;
};

struct shaft {
    nanos cached_times[CACHE_SLOTS]; /* NEVER where there is none */
    turns cached_positions[CACHE_SLOTS];
    unsigned next_slot;

    struct speed_bounds bounds;
    nanos bounds_now; /* NEVER if there is none */
    nanos bounds_window;

    struct leg *legs; /* at least one, with rising starts */
    size_t count;
    size_t capacity;
    turns origin; /* where it stood before them */

    struct motion latest; /* the last command, but for its recording */
    struct real lead;
    struct shaft_watcher *watchers;
};

static struct leg *last_leg(const struct shaft *shaft)
{
    return &shaft->legs[shaft->count - 1];
}

/* The first leg also stands for the time before it. */
static struct leg *leg_at(const struct shaft *shaft, nanos time)
{
    if (last_leg(shaft)->start <= time)
        return last_leg(shaft);
    size_t low = 0;
    for (size_t high = shaft->count - 1; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (shaft->legs[middle].start <= time)
            low = middle;
        else
            high = middle;
    }
    return &shaft->legs[low];
}

static turns leg_position(const struct leg *leg, nanos time)
{
    return leg->trajectory.type->position(&leg->trajectory, time - leg->start);
}

static void drop_legs(struct shaft *shaft, size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++) {
        struct trajectory *trajectory = &shaft->legs[i].trajectory;
        if (trajectory->type->release)
            trajectory->type->release(trajectory);
    }
    shaft->count -= count;
    memmove(shaft->legs + first, shaft->legs + first + count, (shaft->count - first) * sizeof *shaft->legs);
}

/* Drops old legs in batches, when the array is full, so that each costs a constant time. */
static void make_room(struct shaft *shaft, nanos now)
{
    if (shaft->count < shaft->capacity)
        return;
    size_t old = shaft->count ? (size_t)(leg_at(shaft, now - SHAFT_HISTORY) - shaft->legs) : 0;
    if (old) {
        drop_legs(shaft, 0, old);
        shaft->origin = leg_position(shaft->legs, shaft->legs->start);
    }
    if (4 * shaft->count >= 3 * shaft->capacity) {
        shaft->capacity += shaft->capacity / 2 + 2;
        shaft->legs = xreallocarray(shaft->legs, shaft->capacity, sizeof *shaft->legs);
    }
}

static void add_leg(struct shaft *shaft, const struct leg *leg)
{
    make_room(shaft, leg->start);
    shaft->legs[shaft->count++] = *leg;
    for (size_t i = 0; i < CACHE_SLOTS; i++)
        shaft->cached_times[i] = NEVER;
    shaft->bounds_now = NEVER;
}

struct shaft *shaft_new(struct real lead)
{
    struct shaft *shaft = xcalloc(1, sizeof *shaft);
    shaft->lead = lead;
    shaft->latest = (struct motion){.kind = MOTION_HOLD};
    add_leg(shaft, &(struct leg){.trajectory = ramps_trajectory(&shaft->latest, real_of(0), real_of(0))});
    return shaft;
}

void shaft_free(struct shaft *shaft)
{
    if (!shaft)
        return;
    drop_legs(shaft, 0, shaft->count);
    free(shaft->legs);
    free(shaft);
}

struct real shaft_lead(const struct shaft *shaft)
{
    return shaft->lead;
}

void shaft_watch(struct shaft *shaft, struct shaft_watcher *watcher)
{
    watcher->next = shaft->watchers;
    shaft->watchers = watcher;
}

void shaft_unwatch(struct shaft *shaft, struct shaft_watcher *watcher)
{
    struct shaft_watcher **link = &shaft->watchers;
    while (*link != watcher)
        link = &(*link)->next;
    *link = watcher->next;
}

static struct trajectory trajectory_for(struct shaft *shaft, nanos now, const struct motion *motion)
{
    switch (motion->kind) {
    case MOTION_SINE:
        return sine_trajectory(motion, shaft_position(shaft, now));
    case MOTION_PLAY:
        return playback_trajectory(motion, shaft->lead);
    case MOTION_FOLLOW_SPEED:
    case MOTION_FOLLOW_POSITION:
        return lag_trajectory(motion, shaft_position(shaft, now), shaft_speed(shaft, now));
    default:
        return ramps_trajectory(motion, shaft_position(shaft, now), shaft_speed(shaft, now));
    }
}

/* A drive sends its value again and again. Starting afresh each time would let rounding errors add up. */
static bool repeats_latest(const struct shaft *shaft, const struct motion *motion)
{
    const struct motion *latest = &shaft->latest;
    if (motion->kind != latest->kind || motion->lag != latest->lag)
        return false;
    return (motion->kind == MOTION_FOLLOW_SPEED && real_equal(motion->speed, latest->speed)) ||
           (motion->kind == MOTION_FOLLOW_POSITION && real_equal(motion->position, latest->position));
}

static void place(struct shaft *shaft, const struct leg *leg)
{
    turns position = leg_position(leg, leg->start);
    for (struct shaft_watcher *watcher = shaft->watchers; watcher; watcher = watcher->next)
        watcher->placing(watcher->context, leg->start, position);
    drop_legs(shaft, 0, shaft->count);
    shaft->origin = position;
    add_leg(shaft, leg);
}

static void take_over(struct shaft *shaft, struct leg *leg)
{
    for (struct shaft_watcher *watcher = shaft->watchers; watcher; watcher = watcher->next)
        watcher->changing(watcher->context, leg->start);
    if (last_leg(shaft)->start == leg->start) {
        leg->jumps_in |= last_leg(shaft)->jumps_in;
        drop_legs(shaft, shaft->count - 1, 1);
    }
    add_leg(shaft, leg);
}

void shaft_start(struct shaft *shaft, nanos now, const struct motion *motion)
{
    /* A drive's frame may carry a NaN. */
    if (!isfinite(real_to_double(motion->position)) || !isfinite(real_to_double(motion->speed)) ||
        repeats_latest(shaft, motion))
        return;
    shaft->latest = *motion;
    shaft->latest.recording = NULL;

    now = later(now, last_leg(shaft)->start);
    turns position = shaft_position(shaft, now);
    struct leg leg = {
        .trajectory = trajectory_for(shaft, now, motion),
        .start = now,
        .jumps_in =
            motion->kind == MOTION_FOLLOW_POSITION && !motion->lag && !real_equal(motion->position, position),
    };
    if (motion->kind == MOTION_HOLD ||
        (motion->kind == MOTION_PLAY &&
         fabs(real_to_double(real_sub(leg_position(&leg, now), position))) > SAME_PLACE))
        place(shaft, &leg);
    else
        take_over(shaft, &leg);
}

__attribute__((noinline)) static turns compute_position(struct shaft *shaft, nanos time)
{
    const struct leg *leg = leg_at(shaft, time);
    unsigned slot = shaft->next_slot++ % CACHE_SLOTS;
    shaft->cached_times[slot] = time;
    shaft->cached_positions[slot] = time < leg->start ? shaft->origin : leg_position(leg, time);
    return shaft->cached_positions[slot];
}

turns shaft_position(struct shaft *shaft, nanos time)
{
    for (size_t i = 0; i < CACHE_SLOTS; i++) {
        if (shaft->cached_times[i] == time)
            return shaft->cached_positions[i];
    }
    return compute_position(shaft, time);
}

turns shaft_speed(struct shaft *shaft, nanos time)
{
    const struct leg *leg = leg_at(shaft, time);
    return time < leg->start ? real_of(0) : leg->trajectory.type->speed(&leg->trajectory, time - leg->start);
}

static struct speed_bounds leg_bounds(const struct leg *leg, nanos from, nanos now)
{
    struct speed_bounds bounds =
        leg->trajectory.type->bounds(&leg->trajectory, from - leg->start, now - leg->start);
    bounds.until = after(leg->start, bounds.until);
    return bounds;
}

/* For a window that begins at `from`, before the last command. */
static struct speed_bounds bounds_across_legs(const struct shaft *shaft, nanos from, nanos window)
{
    const struct leg *last = last_leg(shaft);
    const struct leg *leg = leg_at(shaft, from);
    struct speed_bounds bounds = speed_bounds_steady(0);
    if (leg->start <= from) {
        bounds = leg_bounds(leg, from, leg[1].start - 1);
        leg++;
    }
    for (; leg <= last; leg++) {
        speed_bounds_widen(&bounds, leg->trajectory.overall.slowest);
        speed_bounds_widen(&bounds, leg->trajectory.overall.fastest);
        bounds.jitter += leg->trajectory.overall.jitter;
        if (leg->jumps_in)
            speed_bounds_allow_jump(&bounds);
    }
    bool is_tight = bounds.slowest == bounds.fastest && bounds.jitter == 0;
    bounds.until = is_tight ? NEVER : after(last->start, window);
    return bounds;
}

struct speed_bounds shaft_speed_bounds(struct shaft *shaft, nanos now, nanos window)
{
    if (now != shaft->bounds_now || window != shaft->bounds_window) {
        nanos from = now - window;
        const struct leg *last = last_leg(shaft);
        shaft->bounds =
            from >= last->start ? leg_bounds(last, from, now) : bounds_across_legs(shaft, from, window);
        shaft->bounds_now = now;
        shaft->bounds_window = window;
    }
    return shaft->bounds;
}

nanos shaft_rests_at(const struct shaft *shaft)
{
    return after(last_leg(shaft)->start, last_leg(shaft)->trajectory.rests_after);
}

void shaft_drive(struct shaft *shaft, nanos from, nanos to, struct backlash *backlash)
{
    const struct leg *last = last_leg(shaft);
    for (const struct leg *leg = leg_at(shaft, from); leg <= last && leg->start <= to; leg++) {
        const struct trajectory *trajectory = &leg->trajectory;
        if (leg->start >= from)
            backlash_drive(backlash, leg_position(leg, leg->start));
        nanos end = leg < last ? earlier(to, leg[1].start) : to;
        trajectory->type->drive(trajectory, later(from, leg->start) - leg->start, end - leg->start, backlash);
        backlash_drive(backlash, leg_position(leg, end));
    }
}
