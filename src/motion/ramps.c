/* hold, spin, move, stop and sweep: pieces of constant acceleration. */
#include "motion/trajectory.h"

#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"

enum {
    PIECES_MAX = 10, /* a sweep: brake, and three ways with three pieces each */
    LAPS_SEARCHED = 10000,
};

/* The direction does not change within a piece. Times are nanoseconds, but need not be whole. */
struct piece {
    long double begin;
    long double end;
    turns position;
    turns speed;
    turns acceleration;
};

struct ramps {
    struct piece pieces[PIECES_MAX];
    size_t count;
    /* A sweep repeats its pieces from `lap_first` on. */
    size_t lap_first;
    long double lap_time; /* 0 if nothing repeats */
    nanos whole_laps;     /* a multiple of the lap time that is whole, or 0 */
};

/* The same moment of a sweep's first lap. */
static long double fold(const struct ramps *ramps, nanos time)
{
    long double lap_begin = ramps->pieces[ramps->lap_first].begin;
    if (ramps->lap_time == 0 || time < lap_begin)
        return time;
    if (ramps->whole_laps)
        time %= ramps->whole_laps;
    long double phase = fmodl(time - lap_begin, ramps->lap_time);
    return lap_begin + (phase < 0 ? phase + ramps->lap_time : phase);
}

static const struct piece *piece_at(const struct ramps *ramps, long double time)
{
    const struct piece *piece = ramps->pieces;
    while (time >= piece->end && piece + 1 < ramps->pieces + ramps->count)
        piece++;
    return piece;
}

static turns piece_speed(const struct piece *piece, long double time)
{
    return piece->speed + piece->acceleration * in_seconds(time - piece->begin);
}

static turns ramps_position(const struct trajectory *trajectory, nanos time)
{
    long double folded = fold(trajectory->ramps, time);
    const struct piece *piece = piece_at(trajectory->ramps, folded);
    long double seconds = in_seconds(folded - piece->begin);
    return piece->position + (piece->speed + piece->acceleration * seconds / 2) * seconds;
}

static turns ramps_speed(const struct trajectory *trajectory, nanos time)
{
    long double folded = fold(trajectory->ramps, time);
    return piece_speed(piece_at(trajectory->ramps, folded), folded);
}

static struct speed_bounds ramps_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    long double folded = fold(trajectory->ramps, now);
    const struct piece *piece = piece_at(trajectory->ramps, folded);
    nanos window = now - from;
    long double behind = folded - piece->begin;
    long double ahead = piece->end - folded;
    if (behind < window || ahead < 1) {
        /* A corner is in the window, or about to enter it. */
        struct speed_bounds bounds = trajectory->overall;
        bounds.until = after(now, ahead < 1 ? window + 1 : whole_nanos(window - behind));
        return bounds;
    }

    struct speed_bounds bounds = speed_bounds_steady(piece_speed(piece, folded - window));
    if (piece->acceleration != 0) {
        ahead = fminl(ahead, fmaxl(SPEED_BOUNDS_SPAN, (piece->end - piece->begin) / 64));
        speed_bounds_widen(&bounds, piece_speed(piece, folded + ahead));
    }
    bounds.until = after(now, whole_nanos(floorl(ahead)));
    return bounds;
}

static void drive_pieces(const struct ramps *ramps, size_t first, long double from, long double to,
                         struct backlash *backlash)
{
    for (size_t i = first; i < ramps->count; i++) {
        if (ramps->pieces[i].begin > from && ramps->pieces[i].begin <= to)
            backlash_drive(backlash, ramps->pieces[i].position);
    }
}

static void ramps_drive(const struct trajectory *trajectory, nanos from, nanos to, struct backlash *backlash)
{
    const struct ramps *ramps = trajectory->ramps;
    long double begin = fold(ramps, from);
    long double end = fold(ramps, to);
    long double laps = ramps->lap_time == 0 ? 0 : ((to - from) - (end - begin)) / ramps->lap_time;
    if (laps < 0.5L) {
        drive_pieces(ramps, 0, begin, end, backlash);
        return;
    }
    drive_pieces(ramps, 0, begin, INFINITY, backlash);
    if (laps > 1.5L)
        drive_pieces(ramps, ramps->lap_first, -INFINITY, INFINITY, backlash);
    drive_pieces(ramps, ramps->lap_first, -INFINITY, end, backlash);
}

static void ramps_release(struct trajectory *trajectory)
{
    free(trajectory->ramps);
}

static const struct trajectory_type ramps_type = {
    ramps_position, ramps_speed, ramps_bounds, ramps_drive, ramps_release,
};

/* Where the pieces so far end. */
struct planner {
    struct ramps *ramps;
    long double time;
    turns position;
    turns speed;
    turns acceleration; /* the command's */
    struct speed_bounds overall;
};

static void add_piece(struct planner *planner, long double seconds, turns acceleration)
{
    long double end = planner->time + seconds * SECOND;
    /* So that a move of one second has arrived after one second. */
    if (fabsl(end - rintl(end)) <= 64 * LDBL_EPSILON * end && rintl(end) > planner->time)
        end = rintl(end);
    assert(planner->ramps->count < PIECES_MAX);
    planner->ramps->pieces[planner->ramps->count++] =
        (struct piece){planner->time, end, planner->position, planner->speed, acceleration};
    planner->time = end;
    speed_bounds_widen(&planner->overall, planner->speed);
}

/* `speed` is not opposite to the present one. */
static void ramp_to(struct planner *planner, turns speed)
{
    turns change = speed - planner->speed;
    if (planner->acceleration > 0 && change != 0) {
        long double seconds = fabsl(change) / planner->acceleration;
        add_piece(planner, seconds, copysignl(planner->acceleration, change));
        planner->position += (planner->speed + speed) / 2 * seconds;
    }
    planner->speed = speed;
    speed_bounds_widen(&planner->overall, speed);
}

static void keep_speed(struct planner *planner, turns speed)
{
    if (speed * planner->speed < 0 && planner->acceleration > 0)
        ramp_to(planner, 0);
    ramp_to(planner, speed);
    add_piece(planner, INFINITY, 0);
}

static turns braking_distance(const struct planner *planner)
{
    return planner->acceleration > 0 ? planner->speed * planner->speed / (2 * planner->acceleration) : 0;
}

/* The quickest way to stand at `target`. */
static void travel(struct planner *planner, turns target, turns top_speed)
{
    assert(top_speed > 0);
    turns way = target - planner->position;
    if (way * planner->speed < 0 || braking_distance(planner) > fabsl(way)) {
        ramp_to(planner, 0);
        way = target - planner->position;
    }

    if (way != 0) {
        turns peak = top_speed;
        if (planner->acceleration > 0)
            peak = fminl(peak, sqrtl(planner->acceleration * (fabsl(way) + braking_distance(planner))));
        ramp_to(planner, copysignl(peak, way));
        turns level = fabsl(target - planner->position) - braking_distance(planner);
        if (level > 0 && peak == top_speed) {
            add_piece(planner, level / peak, 0);
            planner->position += copysignl(level, way);
        }
    }
    ramp_to(planner, 0);
    planner->position = target;
}

/*
 * Typed distances and speeds give a lap time that is a simple fraction of nanoseconds. Counting in its least
 * whole multiple keeps the rounding error of `lap_time`, `relative_error` of it, from adding up.
 */
static nanos least_whole_multiple(long double lap_time, long double relative_error)
{
    for (int laps = 1; laps <= LAPS_SEARCHED && laps * lap_time < LONGEST_TIME; laps++) {
        long double time = laps * lap_time;
        nanos whole = llrintl(time);
        if (fabsl(time - whole) <= time * relative_error)
            return whole;
    }
    return 0;
}

static void sweep(struct planner *planner, const struct motion *motion)
{
    struct ramps *ramps = planner->ramps;
    travel(planner, motion->position, motion->speed);
    if (motion->far_end == motion->position) {
        keep_speed(planner, 0);
        return;
    }

    /* The lap is planned from time 0, so that a long way to it does not coarsen its times. */
    long double lap_begin = planner->time;
    planner->time = 0;
    ramps->lap_first = ramps->count;
    travel(planner, motion->far_end, motion->speed);
    travel(planner, motion->position, motion->speed);
    ramps->lap_time = planner->time;
    for (size_t i = ramps->lap_first; i < ramps->count; i++) {
        ramps->pieces[i].begin += lap_begin;
        ramps->pieces[i].end += lap_begin;
    }

    long double cancelled =
        (fabsl(motion->far_end) + fabsl(motion->position)) / fabsl(motion->far_end - motion->position);
    ramps->whole_laps = least_whole_multiple(ramps->lap_time, fminl(8 * LDBL_EPSILON * cancelled, 1e-13L));
}

static void plan(struct planner *planner, const struct motion *motion)
{
    switch (motion->kind) {
    case MOTION_SWEEP:
        sweep(planner, motion);
        return;
    case MOTION_SPIN:
        keep_speed(planner, motion->speed);
        return;
    case MOTION_HOLD:
        planner->position = motion->position;
        planner->speed = 0;
        break;
    case MOTION_MOVE_TO:
        travel(planner, motion->position, motion->speed);
        break;
    case MOTION_MOVE_BY:
        travel(planner, planner->position + motion->position, motion->speed);
        break;
    default:
        break;
    }
    keep_speed(planner, 0);
}

struct trajectory ramps_trajectory(const struct motion *motion, turns position, turns speed)
{
    struct planner planner = {
        .ramps = xcalloc(1, sizeof(struct ramps)),
        .position = position,
        .speed = speed,
        .acceleration = motion->acceleration,
        .overall = {.slowest = INFINITY, .fastest = -INFINITY, .until = NEVER},
    };
    plan(&planner, motion);

    const struct piece *last = &planner.ramps->pieces[planner.ramps->count - 1];
    bool rests = planner.ramps->lap_time == 0 && last->speed == 0;
    return (struct trajectory){
        .type = &ramps_type,
        .rests_after = rests ? whole_nanos(last->begin) : NEVER,
        .overall = planner.overall,
        .ramps = planner.ramps,
    };
}
