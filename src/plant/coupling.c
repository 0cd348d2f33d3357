/*
 * Faults act in this order, from the shaft to the sensor: backlash, slip, reverse, drift, jump, noise,
 * freeze. Each change of faults begins an epoch, and old epochs are kept for as long as the past can be asked
 * for.
 */
#include "plant/coupling.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/prefetch.h"
#include "base/random.h"
#include "plant/shaft_watch.h"
#include "plant/speed_bounds.h"
#include "plant/step_line.h"

#define ALWAYS INT64_MIN

/* Where the far side of the backlash is at a time, in the shaft's turns. */
struct mark {
    nanos time;
    turns position;
};

struct epoch {
    nanos begin;
    turns correction; /* of the position, by the faults that were cleared as it began */
    bool active[COUPLING_FAULTS];
    struct real amount[COUPLING_FAULTS]; /* 0 unless active */
    turns frozen_at;
    turns slip_origin; /* the position before slip at which `slip_lost` had been lost */
    turns slip_lost;
    turns mirror;       /* the position after slip at which the sensor was reversed */
    nanos drift_origin; /* the time at which `drifted` had been gained */
    turns drifted;
    struct mark anchor;    /* nothing before it is asked for */
    struct mark recent[2]; /* short cuts for the two ends of the speed window; not before the anchor */
};

struct coupling {
    struct step_line line; /* only for times without a fault */
    nanos faultless_since; /* NEVER while there is a fault */
    struct shaft *shaft;
    bool is_direct; /* The gear is 1 and the offset 0. */
    struct real gear;
    turns offset;
    uint64_t seed;
    struct shaft_watcher watcher;
    struct epoch *epochs; /* at least one; the first also stands for the time before it */
    size_t count;
};

static struct epoch *last_epoch(const struct coupling *coupling)
{
    return &coupling->epochs[coupling->count - 1];
}

static struct epoch *epoch_at(const struct coupling *coupling, nanos time)
{
    struct epoch *epoch = last_epoch(coupling);
    while (epoch > coupling->epochs && epoch->begin > time)
        epoch--;
    return epoch;
}

static bool is_faultless(const struct epoch *epoch)
{
    return !memchr(epoch->active, true, sizeof epoch->active);
}

static struct backlash backlash_at(const struct coupling *coupling, const struct epoch *epoch, turns position)
{
    turns half_play = real_scale(real_abs(epoch->amount[COUPLING_BACKLASH]), 0.5);
    return (struct backlash){
        position, real_is_zero(coupling->gear) ? real_of(0) : real_div(half_play, real_abs(coupling->gear))};
}

static void advance(const struct coupling *coupling, const struct epoch *epoch, struct mark *mark, nanos time)
{
    if (time < mark->time)
        return;
    struct backlash backlash = backlash_at(coupling, epoch, mark->position);
    shaft_drive(coupling->shaft, mark->time, time, &backlash);
    *mark = (struct mark){time, backlash.position};
}

/* Starts the backlash again from `position`, with the shaft at `driver`. */
static void set_anchor(const struct coupling *coupling, struct epoch *epoch, nanos now, turns position,
                       turns driver)
{
    struct backlash backlash = backlash_at(coupling, epoch, position);
    backlash_drive(&backlash, driver);
    epoch->anchor = epoch->recent[0] = epoch->recent[1] = (struct mark){now, backlash.position};
}

/* In the shaft's turns. */
static turns behind_backlash(const struct coupling *coupling, struct epoch *epoch, nanos time)
{
    if (!epoch->active[COUPLING_BACKLASH])
        return shaft_position(coupling->shaft, time);

    size_t newer = epoch->recent[1].time > epoch->recent[0].time;
    struct mark *mark = &epoch->recent[epoch->recent[newer].time <= time ? newer : !newer];
    if (mark->time > time) {
        advance(coupling, epoch, &epoch->anchor, time - SHAFT_HISTORY);
        *mark = epoch->anchor;
    }
    advance(coupling, epoch, mark, time);
    return mark->position;
}

static turns geared(const struct coupling *coupling, turns shaft_turns)
{
    if (coupling->is_direct)
        return shaft_turns;
    return real_add(real_mul(coupling->gear, shaft_turns), coupling->offset);
}

static turns lost_by_slip(const struct epoch *epoch, turns position)
{
    return real_add(epoch->slip_lost,
                    real_mul(epoch->amount[COUPLING_SLIP], real_sub(position, epoch->slip_origin)));
}

static turns gained_by_drift(const struct epoch *epoch, nanos time)
{
    struct real seconds = real_div(real_of_int(time - epoch->drift_origin), real_of_int(SECOND));
    return real_add(epoch->drifted, real_mul(epoch->amount[COUPLING_DRIFT], seconds));
}

/* From -1 to 1. */
static double noise_at(const struct coupling *coupling, nanos time)
{
    time -= shaft_time_zero(coupling->shaft);
    int64_t millisecond = time / MILLISECOND - (time % MILLISECOND < 0);
    uint64_t state = coupling->seed + random_mix((uint64_t)millisecond);
    return 2 * random_fraction(random_next(&state)) - 1;
}

__attribute__((noinline)) static turns position_with_faults(struct coupling *coupling, nanos time)
{
    struct epoch *epoch = epoch_at(coupling, time);
    if (epoch->active[COUPLING_FREEZE])
        return epoch->frozen_at;
    turns position = geared(coupling, behind_backlash(coupling, epoch, time));
    turns lost = lost_by_slip(epoch, position);
    if (epoch->active[COUPLING_REVERSE])
        lost = real_add(lost, real_scale(real_sub(real_sub(position, lost), epoch->mirror), 2));
    position = real_add(position, real_sub(epoch->amount[COUPLING_JUMP], lost));
    if (epoch->active[COUPLING_DRIFT])
        position = real_add(position, gained_by_drift(epoch, time));
    if (epoch->active[COUPLING_NOISE])
        position = real_add(position, real_scale(epoch->amount[COUPLING_NOISE], noise_at(coupling, time)));
    return position;
}

turns coupling_position(struct coupling *coupling, nanos time)
{
    if (time < coupling->faultless_since)
        return position_with_faults(coupling, time);
    return geared(coupling, shaft_position(coupling->shaft, time));
}

turns coupling_came_from(struct coupling *coupling, nanos time)
{
    if (time >= coupling->faultless_since)
        return coupling_position(coupling, time);
    turns position = position_with_faults(coupling, time);
    for (const struct epoch *epoch = last_epoch(coupling); epoch->begin > time; epoch--)
        position = real_add(position, epoch->correction);
    return position;
}

static void drop_epochs_before(struct coupling *coupling, const struct epoch *first)
{
    if (first != coupling->epochs) {
        coupling->count -= (size_t)(first - coupling->epochs);
        memmove(coupling->epochs, first, coupling->count * sizeof *first);
    }
    coupling->epochs[0].begin = ALWAYS;
    coupling->faultless_since = is_faultless(last_epoch(coupling)) ? last_epoch(coupling)->begin : NEVER;
}

static void on_changing(void *context, nanos now)
{
    struct coupling *coupling = context;
    step_line_forget(&coupling->line);
    if (coupling->faultless_since == ALWAYS)
        return;
    drop_epochs_before(coupling, epoch_at(coupling, now - SHAFT_HISTORY));
    for (struct epoch *epoch = coupling->epochs; epoch <= last_epoch(coupling); epoch++) {
        if (!epoch->active[COUPLING_BACKLASH])
            continue;
        advance(coupling, epoch, &epoch->anchor, now - SHAFT_HISTORY);
        for (struct mark *mark = epoch->recent; mark < epoch->recent + COUNT_OF(epoch->recent); mark++) {
            if (mark->time < epoch->anchor.time || mark->time >= now)
                *mark = epoch->anchor;
        }
    }
}

static void on_placing(void *context, nanos now, turns position)
{
    struct coupling *coupling = context;
    step_line_forget(&coupling->line);
    struct epoch *epoch = last_epoch(coupling);
    set_anchor(coupling, epoch, now, behind_backlash(coupling, epoch, now), position);
    drop_epochs_before(coupling, epoch);
}

struct coupling *coupling_new(struct shaft *shaft, struct real gear, turns offset, uint64_t seed)
{
    struct coupling *coupling = xcalloc(1, sizeof *coupling);
    *coupling = (struct coupling){
        .faultless_since = ALWAYS,
        .shaft = shaft,
        .is_direct = real_equal(gear, real_of(1)) && real_is_zero(offset),
        .gear = gear,
        .offset = offset,
        .seed = random_mix(seed),
        .watcher = {.changing = on_changing, .placing = on_placing, .context = coupling},
    };
    step_line_forget(&coupling->line);
    ARRAY_APPEND(coupling->epochs, coupling->count)->begin = ALWAYS;
    shaft_watch(shaft, &coupling->watcher);
    return coupling;
}

void coupling_free(struct coupling *coupling)
{
    if (!coupling)
        return;
    shaft_unwatch(coupling->shaft, &coupling->watcher);
    free(coupling->epochs);
    free(coupling);
}

static void change_fault(struct coupling *coupling, nanos now, enum coupling_fault fault, bool active,
                         struct real amount)
{
    step_line_forget(&coupling->line);
    struct epoch *last = last_epoch(coupling);
    turns follower = behind_backlash(coupling, last, now);
    struct epoch next = *last;
    next.begin = now;
    next.frozen_at = coupling_position(coupling, now);
    next.active[fault] = active;
    next.amount[fault] = amount;
    set_anchor(coupling, &next, now, follower, shaft_position(coupling->shaft, now));
    next.slip_lost = next.active[COUPLING_SLIP] ? lost_by_slip(last, geared(coupling, follower)) : real_of(0);
    next.slip_origin = geared(coupling, next.anchor.position);
    if (!last->active[COUPLING_REVERSE])
        next.mirror = real_sub(next.slip_origin, next.slip_lost);
    next.drifted = next.active[COUPLING_DRIFT] ? gained_by_drift(last, now) : real_of(0);
    next.drift_origin = now;

    if (last->begin < now)
        last = ARRAY_APPEND(coupling->epochs, coupling->count);
    next.correction = last->correction;
    *last = next;
    if (!active)
        last->correction =
            real_add(last->correction, real_sub(position_with_faults(coupling, now), next.frozen_at));
    drop_epochs_before(coupling, epoch_at(coupling, now - SHAFT_HISTORY));
}

void coupling_set_fault(struct coupling *coupling, nanos now, enum coupling_fault fault, struct real amount)
{
    change_fault(coupling, now, fault, true, amount);
}

void coupling_clear_fault(struct coupling *coupling, nanos now, enum coupling_fault fault)
{
    if (last_epoch(coupling)->active[fault])
        change_fault(coupling, now, fault, false, real_of(0));
}

/* While play is being taken up the sensor stands, whatever the shaft does. */
static void allow_for_backlash(struct coupling *coupling, nanos now, nanos window,
                               struct speed_bounds *bounds)
{
    if (bounds->slowest <= 0 && bounds->fastest >= 0)
        return;
    struct epoch *epoch = last_epoch(coupling);
    struct backlash backlash = backlash_at(coupling, epoch, behind_backlash(coupling, epoch, now - window));
    turns trail = bounds->fastest > 0 ? backlash.half_play : real_neg(backlash.half_play);
    if (!real_equal(backlash.position, real_sub(shaft_position(coupling->shaft, now - window), trail))) {
        speed_bounds_widen(bounds, 0);
        bounds->until = earlier(bounds->until, after(now, SPEED_BOUNDS_SPAN));
    }
}

static struct speed_bounds scaled(struct speed_bounds bounds, double factor)
{
    if (factor == 0)
        return speed_bounds_steady(0);
    return (struct speed_bounds){
        .slowest = factor * (factor > 0 ? bounds.slowest : bounds.fastest),
        .fastest = factor * (factor > 0 ? bounds.fastest : bounds.slowest),
        .jitter = fabs(factor) * bounds.jitter,
        .until = bounds.until,
    };
}

struct speed_bounds coupling_speed_bounds(struct coupling *coupling, nanos now, nanos window)
{
    const struct epoch *epoch = last_epoch(coupling);
    if (epoch->begin > now - window)
        return (struct speed_bounds){
            .slowest = -INFINITY, .fastest = INFINITY, .until = after(epoch->begin, window)};
    if (epoch->active[COUPLING_FREEZE])
        return speed_bounds_steady(0);

    struct speed_bounds bounds = shaft_speed_bounds(coupling->shaft, now, window);
    if (epoch->active[COUPLING_BACKLASH])
        allow_for_backlash(coupling, now, window, &bounds);
    struct real grip = real_sub(real_of(1), epoch->amount[COUPLING_SLIP]);
    double direction = epoch->active[COUPLING_REVERSE] ? -1 : 1;
    bounds = scaled(bounds, direction * real_to_double(coupling->gear) * real_to_double(grip));
    bounds.slowest += real_to_double(epoch->amount[COUPLING_DRIFT]);
    bounds.fastest += real_to_double(epoch->amount[COUPLING_DRIFT]);
    bounds.jitter += 2 * fabs(real_to_double(epoch->amount[COUPLING_NOISE]));
    return bounds;
}

__attribute__((noinline)) static int64_t exact_steps(struct coupling *coupling, nanos time,
                                                     struct real steps_per_turn, enum shaft_reading reading)
{
    turns position =
        reading == SHAFT_READING_NOW ? coupling_position(coupling, time) : coupling_came_from(coupling, time);
    bool is_stale =
        time >= coupling->line.until || !real_equal(steps_per_turn, coupling->line.steps_per_turn);
    if (is_stale && time >= coupling->faultless_since) {
        struct speed_bounds bounds = shaft_speed_bounds(coupling->shaft, time, 0);
        coupling->line =
            step_line_make(time, position, scaled(bounds, real_to_double(coupling->gear)), steps_per_turn);
    }
    return units_turns_to_steps(position, steps_per_turn);
}

static bool reads_the_shaft_itself(const struct coupling *coupling, nanos time)
{
    return coupling->is_direct && time >= coupling->faultless_since;
}

__attribute__((noinline)) static int64_t own_steps(struct coupling *coupling, nanos time,
                                                   struct real steps_per_turn, enum shaft_reading reading)
{
    int64_t steps;
    if (!step_line_read(&coupling->line, time, steps_per_turn, &steps))
        steps = exact_steps(coupling, time, steps_per_turn, reading);
    if (reads_the_shaft_itself(coupling, time))
        *shaft_shared_steps(coupling->shaft, reading) = (struct shaft_steps){time, steps_per_turn, steps};
    return steps;
}

static inline int64_t read_steps(struct coupling *coupling, nanos time, struct real steps_per_turn,
                                 enum shaft_reading reading)
{
    const struct shaft_steps *shared = shaft_shared_steps(coupling->shaft, reading);
    if (shared->time == time && step_line_same_scale(shared->steps_per_turn, steps_per_turn) &&
        reads_the_shaft_itself(coupling, time))
        return shared->steps;
    return own_steps(coupling, time, steps_per_turn, reading);
}

int64_t coupling_steps(struct coupling *coupling, nanos time, struct real steps_per_turn)
{
    return read_steps(coupling, time, steps_per_turn, SHAFT_READING_NOW);
}

int64_t coupling_steps_came_from(struct coupling *coupling, nanos time, struct real steps_per_turn)
{
    return read_steps(coupling, time, steps_per_turn, SHAFT_READING_BEFORE);
}

void coupling_prefetch(const struct coupling *coupling)
{
    prefetch(coupling, offsetof(struct coupling, gear));
}

struct real coupling_lead(const struct coupling *coupling)
{
    return shaft_lead(coupling->shaft);
}
