#include "plant/shaft.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "plant/course.h"
#include "plant/shaft_watch.h"

enum {
    CACHE_SLOTS = 4, /* now, and the starts of a few speed windows */
};

/* A recording that starts this near to where the shaft is continues its motion. */
#define SAME_PLACE 1e-9

struct shaft {
    struct shaft_steps shared_steps[SHAFT_READINGS];
    nanos cached_times[CACHE_SLOTS]; /* NEVER where there is none */
    turns cached_positions[CACHE_SLOTS];
    unsigned next_slot;

    struct speed_bounds bounds;
    nanos bounds_now; /* NEVER if there is none */
    nanos bounds_window;

    struct leg *legs; /* at least one, with rising starts; those of the last command may lie ahead */
    size_t count;
    size_t capacity;
    turns origin; /* where it stood before them */

    struct motion latest;       /* the last command, with a reference to its recording */
    struct departure departure; /* from which that command took over */
    nanos changed_at;
    bool was_placed; /* by that change */
    bool has_stops;
    struct end_stops stops;
    struct real lead;
    nanos time_zero;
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

static void drop_legs(struct shaft *shaft, size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++)
        leg_release(&shaft->legs[i]);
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

static void add_course(struct shaft *shaft, const struct course *course)
{
    shaft->changed_at = course->legs->start;
    for (size_t i = 0; i < course->count; i++) {
        make_room(shaft, shaft->changed_at);
        shaft->legs[shaft->count++] = course->legs[i];
    }
    for (size_t i = 0; i < CACHE_SLOTS; i++)
        shaft->cached_times[i] = NEVER;
    for (size_t i = 0; i < SHAFT_READINGS; i++)
        shaft->shared_steps[i].time = NEVER;
    shaft->bounds_now = NEVER;
}

struct shaft *shaft_new(struct real lead)
{
    struct shaft *shaft = xcalloc(1, sizeof *shaft);
    shaft->lead = lead;
    shaft->latest = (struct motion){.kind = MOTION_STOP};
    struct course course;
    course_plan(&course, &shaft->latest, shaft->departure, 0, lead, NULL);
    add_course(shaft, &course);
    return shaft;
}

void shaft_free(struct shaft *shaft)
{
    if (!shaft)
        return;
    drop_legs(shaft, 0, shaft->count);
    recording_unref(shaft->latest.recording);
    free(shaft->legs);
    free(shaft);
}

void shaft_set_time_zero(struct shaft *shaft, nanos now)
{
    shaft->time_zero = now;
}

nanos shaft_time_zero(const struct shaft *shaft)
{
    return shaft->time_zero;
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

/* A drive sends its value again and again. Restarting each time would let rounding errors add up. */
static bool repeats_latest(const struct shaft *shaft, const struct motion *motion)
{
    const struct motion *latest = &shaft->latest;
    if (motion->kind != latest->kind || motion->lag != latest->lag ||
        !real_equal(motion->acceleration, latest->acceleration))
        return false;
    return (motion->kind == MOTION_FOLLOW_SPEED && real_equal(motion->speed, latest->speed)) ||
           (motion->kind == MOTION_FOLLOW_POSITION && real_equal(motion->position, latest->position));
}

static void place(struct shaft *shaft, const struct course *course)
{
    nanos now = course->legs->start;
    turns position = leg_position(course->legs, now);
    for (struct shaft_watcher *watcher = shaft->watchers; watcher; watcher = watcher->next)
        watcher->placing(watcher->context, now, position);
    drop_legs(shaft, 0, shaft->count);
    shaft->origin = position;
    shaft->was_placed = true;
    add_course(shaft, course);
}

static void take_over(struct shaft *shaft, struct course *course)
{
    struct leg *first = course->legs;
    shaft->was_placed = false;
    for (struct shaft_watcher *watcher = shaft->watchers; watcher; watcher = watcher->next)
        watcher->changing(watcher->context, first->start);
    while (shaft->count && last_leg(shaft)->start >= first->start) {
        first->jumps_in |= last_leg(shaft)->jumps_in;
        drop_legs(shaft, shaft->count - 1, 1);
    }
    add_course(shaft, course);
}

/* Plans the latest command from `now` on, and returns how far its start is from where the shaft is. */
static double plan(struct shaft *shaft, nanos now, struct course *course)
{
    course_plan(course, &shaft->latest, shaft->departure, now, shaft->lead, shaft_end_stops(shaft));
    return fabs(real_to_double(real_sub(leg_position(course->legs, now), shaft_position(shaft, now))));
}

static bool follows_at_once(const struct motion *motion)
{
    return motion->kind == MOTION_FOLLOW_POSITION && !motion->lag && real_is_zero(motion->acceleration);
}

/* Keeps the command in a form that can be planned again from any point on its way. */
static void set_latest(struct shaft *shaft, const struct motion *motion, struct departure departure)
{
    struct recording *old = shaft->latest.recording;
    shaft->latest = *motion;
    shaft->latest.recording = motion->kind == MOTION_PLAY ? recording_ref(motion->recording) : NULL;
    recording_unref(old);
    shaft->departure = departure;
    if (motion->kind == MOTION_MOVE_BY) {
        shaft->latest.kind = MOTION_MOVE_TO;
        shaft->latest.position = real_add(departure.position, motion->position);
    } else if (motion->kind == MOTION_HOLD) {
        turns position =
            shaft->has_stops ? end_stops_clamp(&shaft->stops, motion->position) : motion->position;
        shaft->latest = (struct motion){.kind = MOTION_STOP};
        shaft->departure = (struct departure){departure.time, position, real_of(0)};
    }
}

void shaft_start(struct shaft *shaft, nanos now, const struct motion *motion)
{
    /* A drive's frame may carry a NaN. */
    if (!isfinite(real_to_double(motion->position)) || !isfinite(real_to_double(motion->speed)) ||
        repeats_latest(shaft, motion))
        return;
    now = later(now, shaft->changed_at);
    set_latest(shaft, motion, course_departure(shaft, now));
    struct course course;
    double jump = plan(shaft, now, &course);
    course.legs->jumps_in = follows_at_once(motion) && jump > 0;
    if (motion->kind == MOTION_HOLD || (motion->kind == MOTION_PLAY && jump > SAME_PLACE))
        place(shaft, &course);
    else
        take_over(shaft, &course);
}

void shaft_copy_motion(struct shaft *shaft, nanos now, const struct shaft *leader, turns shift)
{
    struct course course;
    course.count = 0;
    for (const struct leg *leg = leg_at(leader, now); leg <= last_leg(leader); leg++)
        course.legs[course.count++] = leg_copy(leg, later(now, leg->start), shift);
    struct departure here = course_departure(shaft, now);
    set_latest(shaft, &(struct motion){.kind = MOTION_STOP}, here);
    double jump = fabs(real_to_double(real_sub(leg_position(course.legs, now), here.position)));
    if (leader->was_placed && leader->changed_at == now && jump > SAME_PLACE)
        place(shaft, &course);
    else
        take_over(shaft, &course);
}

void shaft_set_end_stops(struct shaft *shaft, nanos now, const struct end_stops *stops)
{
    assert(!stops || !real_less(stops->high, stops->low));
    now = later(now, shaft->changed_at);
    struct departure here = course_departure(shaft, now);
    bool is_outside =
        stops && (real_less(here.position, stops->low) || real_less(stops->high, here.position));
    shaft->has_stops = stops;
    if (stops)
        shaft->stops = *stops;
    if (!course_keeps_timing(&shaft->latest))
        shaft->departure =
            is_outside ? (struct departure){now, end_stops_clamp(stops, here.position), real_of(0)} : here;

    struct course course;
    double jump = plan(shaft, now, &course);
    course.legs->jumps_in = !is_outside && jump > (follows_at_once(&shaft->latest) ? 0 : SAME_PLACE);
    if (is_outside)
        place(shaft, &course);
    else
        take_over(shaft, &course);
}

const struct end_stops *shaft_end_stops(const struct shaft *shaft)
{
    return shaft->has_stops ? &shaft->stops : NULL;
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

struct shaft_steps *shaft_shared_steps(struct shaft *shaft, enum shaft_reading reading)
{
    return &shaft->shared_steps[reading];
}

turns shaft_speed(struct shaft *shaft, nanos time)
{
    const struct leg *leg = leg_at(shaft, time);
    return time < leg->start ? real_of(0) : leg_speed(leg, time);
}

/* For a window that begins at `from`, before the `present` leg. */
static struct speed_bounds bounds_across_legs(const struct shaft *shaft, const struct leg *present,
                                              nanos from, nanos window)
{
    struct leg *leg = leg_at(shaft, from);
    struct speed_bounds bounds = speed_bounds_steady(0);
    if (leg->start <= from) {
        bounds = leg_bounds(leg, from, leg[1].start - 1);
        leg++;
    }
    for (; leg <= present; leg++) {
        struct speed_bounds overall = leg_overall_bounds(leg);
        speed_bounds_widen(&bounds, overall.slowest);
        speed_bounds_widen(&bounds, overall.fastest);
        bounds.jitter += overall.jitter;
    }
    bool is_tight = bounds.slowest == bounds.fastest && bounds.jitter == 0;
    bounds.until = is_tight ? NEVER : after(present->start, window);
    return bounds;
}

struct speed_bounds shaft_speed_bounds(struct shaft *shaft, nanos now, nanos window)
{
    if (now != shaft->bounds_now || window != shaft->bounds_window) {
        nanos from = now - window;
        struct leg *present = leg_at(shaft, now);
        shaft->bounds = from >= present->start ? leg_bounds(present, from, now)
                                               : bounds_across_legs(shaft, present, from, window);
        if (present < last_leg(shaft))
            shaft->bounds.until = earlier(shaft->bounds.until, present[1].start);
        shaft->bounds_now = now;
        shaft->bounds_window = window;
    }
    return shaft->bounds;
}

nanos shaft_rests_at(const struct shaft *shaft)
{
    return leg_rests_at(last_leg(shaft));
}

void shaft_drive(struct shaft *shaft, nanos from, nanos to, struct backlash *backlash)
{
    const struct leg *last = last_leg(shaft);
    for (const struct leg *leg = leg_at(shaft, from); leg <= last && leg->start <= to; leg++) {
        if (leg->start >= from)
            backlash_drive(backlash, leg_position(leg, leg->start));
        leg_drive(leg, later(from, leg->start), leg < last ? earlier(to, leg[1].start) : to, backlash);
    }
}
