/* Spin, move to, stop and sweep, as pieces of constant acceleration. */
#include "plant/trajectory.h"

#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"

enum {
    PIECES_MAX = 10, /* a sweep: brake, and three ways with three pieces each */
};

/* The duration of a last piece in seconds, beyond that of any motion that can be typed. */
#define ENDLESS 1e200
/* A difference between two times that is below this share of their size is a rounding error. */
#define TIME_MARGIN 0x1p-80

/* The direction does not change within a piece. Times are nanoseconds, but need not be whole. */
struct piece {
    struct real begin;
    struct real end;
    turns position;
    turns speed;
    turns acceleration;
};

struct ramps {
    struct piece pieces[PIECES_MAX];
    size_t count;
    size_t copies; /* of its trajectory, besides the first */
    /* A sweep repeats its pieces from `lap_first` on. */
    size_t lap_first;
    struct real lap_time; /* 0 if nothing repeats */
};

/* Rounds `time` to a whole number, if the difference is only a rounding error in times as large as `size`. */
static struct real snap(struct real time, double size)
{
    struct real whole = real_floor(real_add(time, real_of(0.5)));
    return fabs(real_to_double(real_sub(time, whole))) <= size * TIME_MARGIN ? whole : time;
}

/* The same moment of a sweep's first lap. */
static struct real fold(const struct ramps *ramps, nanos time)
{
    struct real lap_begin = ramps->pieces[ramps->lap_first].begin;
    if (real_is_zero(ramps->lap_time) || real_less(real_of_int(time), lap_begin))
        return real_of_int(time);
    struct real phase = real_mod(real_sub(real_of_int(time), lap_begin), ramps->lap_time);
    bool ends_lap = real_to_double(real_sub(ramps->lap_time, phase)) <= (double)time * TIME_MARGIN;
    return ends_lap ? lap_begin : real_add(lap_begin, phase);
}

/* A moment within a piece. */
struct point {
    const struct piece *piece;
    struct real elapsed; /* since the piece began */
};

/* A corner belongs to the piece that it begins. */
static struct point locate(const struct ramps *ramps, nanos time)
{
    struct real folded = fold(ramps, time);
    const struct piece *piece = ramps->pieces;
    while (piece + 1 < ramps->pieces + ramps->count &&
           real_to_double(real_sub(piece->end, folded)) <= (double)time * TIME_MARGIN)
        piece++;
    return (struct point){piece, real_max(real_sub(folded, piece->begin), real_of(0))};
}

static turns piece_speed(const struct piece *piece, struct real elapsed)
{
    if (real_is_zero(piece->acceleration))
        return piece->speed;
    return real_add(piece->speed, real_mul(piece->acceleration, in_seconds(elapsed)));
}

static turns ramps_position(const struct trajectory *trajectory, nanos time)
{
    struct point point = locate(trajectory->ramps, time);
    turns mean_speed = piece_speed(point.piece, real_scale(point.elapsed, 0.5));
    return real_add(point.piece->position, real_mul(mean_speed, in_seconds(point.elapsed)));
}

static turns ramps_speed(const struct trajectory *trajectory, nanos time)
{
    struct point point = locate(trajectory->ramps, time);
    return piece_speed(point.piece, point.elapsed);
}

static struct speed_bounds ramps_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    struct point point = locate(trajectory->ramps, now);
    const struct piece *piece = point.piece;
    struct real duration = real_sub(piece->end, piece->begin);
    struct real window_begin = snap(real_sub(point.elapsed, real_of_int(now - from)), (double)now);
    struct real ahead = snap(real_sub(duration, point.elapsed), (double)now + real_to_double(duration));
    bool is_ending = real_less(ahead, real_of(1));
    if (is_ending || real_sign(window_begin) < 0) {
        /* A corner is in the window, or about to enter it. */
        struct speed_bounds bounds = trajectory->overall;
        bounds.until = after(now, is_ending ? now - from + 1 : whole_nanos(real_neg(window_begin)));
        return bounds;
    }

    struct speed_bounds bounds = speed_bounds_steady(real_to_double(piece_speed(piece, window_begin)));
    if (!real_is_zero(piece->acceleration)) {
        ahead = real_min(ahead, real_max(real_of(SPEED_BOUNDS_SPAN), real_scale(duration, 1.0 / 64)));
        speed_bounds_widen(&bounds, real_to_double(piece_speed(piece, real_add(point.elapsed, ahead))));
    }
    bounds.until = after(now, whole_nanos(real_floor(ahead)));
    return bounds;
}

static void walk_pieces(const struct ramps *ramps, size_t first, struct real from, struct real to,
                        struct visitor visitor)
{
    for (size_t i = first; i < ramps->count; i++) {
        if (real_less(from, ramps->pieces[i].begin) && !real_less(to, ramps->pieces[i].begin))
            visitor_show(visitor, ramps->pieces[i].position);
    }
}

static void ramps_walk(const struct trajectory *trajectory, nanos from, nanos to, struct visitor visitor)
{
    const struct ramps *ramps = trajectory->ramps;
    struct real begin = fold(ramps, from);
    struct real end = fold(ramps, to);
    double folded_away = real_to_double(real_sub(real_of_int(to - from), real_sub(end, begin)));
    double laps = real_is_zero(ramps->lap_time) ? 0 : folded_away / real_to_double(ramps->lap_time);
    if (laps < 0.5) {
        walk_pieces(ramps, 0, begin, end, visitor);
        return;
    }
    walk_pieces(ramps, 0, begin, real_of(INFINITY), visitor);
    if (laps > 1.5)
        walk_pieces(ramps, ramps->lap_first, real_of(-1), real_of(INFINITY), visitor);
    walk_pieces(ramps, ramps->lap_first, real_of(-1), end, visitor);
}

static void ramps_retain(struct trajectory *trajectory)
{
    trajectory->ramps->copies++;
}

static void ramps_release(struct trajectory *trajectory)
{
    if (!trajectory->ramps->copies--)
        free(trajectory->ramps);
}

static const struct trajectory_type ramps_type = {
    ramps_position, ramps_speed, ramps_bounds, ramps_walk, ramps_retain, ramps_release,
};

/* Where the pieces so far end. */
struct planner {
    struct ramps *ramps;
    struct real time;
    turns position;
    turns speed;
    turns acceleration; /* the command's */
    turns deceleration;
    struct speed_bounds overall;
};

static void add_piece(struct planner *planner, struct real seconds, turns acceleration)
{
    struct real end = real_add(planner->time, real_scale(seconds, SECOND));
    /* So that a move of one second has arrived after one second. */
    struct real snapped = snap(end, real_to_double(end));
    if (real_less(planner->time, snapped))
        end = snapped;
    assert(planner->ramps->count < PIECES_MAX);
    planner->ramps->pieces[planner->ramps->count++] =
        (struct piece){planner->time, end, planner->position, planner->speed, acceleration};
    planner->time = end;
    speed_bounds_widen(&planner->overall, real_to_double(planner->speed));
}

static bool has_ramps(const struct planner *planner)
{
    return real_sign(planner->acceleration) > 0;
}

/* `speed` is not opposite to the present one. */
static void ramp_to(struct planner *planner, turns speed)
{
    turns change = real_sub(speed, planner->speed);
    if (has_ramps(planner) && !real_is_zero(change)) {
        bool slows = real_sign(change) * real_sign(planner->speed) < 0;
        turns rate = slows ? planner->deceleration : planner->acceleration;
        struct real seconds = real_div(real_abs(change), rate);
        add_piece(planner, seconds, real_scale(rate, real_sign(change)));
        turns mean_speed = real_scale(real_add(planner->speed, speed), 0.5);
        planner->position = real_add(planner->position, real_mul(mean_speed, seconds));
    }
    planner->speed = speed;
    speed_bounds_widen(&planner->overall, real_to_double(speed));
}

static void keep_speed(struct planner *planner, turns speed)
{
    if (real_sign(speed) * real_sign(planner->speed) < 0 && has_ramps(planner))
        ramp_to(planner, real_of(0));
    ramp_to(planner, speed);
    add_piece(planner, real_of(ENDLESS), real_of(0));
}

static turns braking_distance(const struct planner *planner)
{
    if (!has_ramps(planner))
        return real_of(0);
    return real_div(real_mul(planner->speed, planner->speed), real_scale(planner->deceleration, 2));
}

/* The speed at which it must stop speeding up and start braking, to stand after `distance`. */
static turns highest_speed(const struct planner *planner, turns distance)
{
    turns up = planner->acceleration;
    turns down = planner->deceleration;
    turns from_rest =
        real_add(distance, real_div(real_mul(planner->speed, planner->speed), real_scale(up, 2)));
    turns harmonic_mean =
        real_equal(up, down) ? up : real_div(real_scale(real_mul(up, down), 2), real_add(up, down));
    return real_sqrt(real_mul(harmonic_mean, from_rest));
}

/* The quickest way to stand at `target`. */
static void travel(struct planner *planner, turns target, turns top_speed)
{
    assert(real_sign(top_speed) > 0);
    turns way = real_sub(target, planner->position);
    if (real_sign(way) * real_sign(planner->speed) < 0 ||
        real_less(real_abs(way), braking_distance(planner))) {
        ramp_to(planner, real_of(0));
        way = real_sub(target, planner->position);
    }

    if (!real_is_zero(way)) {
        turns peak =
            has_ramps(planner) ? real_min(top_speed, highest_speed(planner, real_abs(way))) : top_speed;
        ramp_to(planner, real_scale(peak, real_sign(way)));
        turns level = real_sub(real_abs(real_sub(target, planner->position)), braking_distance(planner));
        if (real_sign(level) > 0 && real_equal(peak, top_speed)) {
            add_piece(planner, real_div(level, peak), real_of(0));
            planner->position = real_add(planner->position, real_scale(level, real_sign(way)));
        }
    }
    ramp_to(planner, real_of(0));
    planner->position = target;
}

static void sweep(struct planner *planner, const struct motion *motion)
{
    struct ramps *ramps = planner->ramps;
    travel(planner, motion->position, motion->speed);
    if (real_equal(motion->far_end, motion->position)) {
        keep_speed(planner, real_of(0));
        return;
    }

    /* The lap is planned from time 0, so that a long way to it does not coarsen its times. */
    struct real lap_begin = planner->time;
    planner->time = real_of(0);
    ramps->lap_first = ramps->count;
    travel(planner, motion->far_end, motion->speed);
    travel(planner, motion->position, motion->speed);
    ramps->lap_time = planner->time;
    for (size_t i = ramps->lap_first; i < ramps->count; i++) {
        ramps->pieces[i].begin = real_add(ramps->pieces[i].begin, lap_begin);
        ramps->pieces[i].end = real_add(ramps->pieces[i].end, lap_begin);
    }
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
    case MOTION_MOVE_TO:
        travel(planner, motion->position, motion->speed);
        break;
    default:
        assert(motion->kind == MOTION_STOP);
        break;
    }
    keep_speed(planner, real_of(0));
}

struct trajectory ramps_trajectory(const struct motion *motion, turns position, turns speed)
{
    struct planner planner = {
        .ramps = xcalloc(1, sizeof(struct ramps)),
        .position = position,
        .speed = speed,
        .acceleration = motion->acceleration,
        .deceleration = real_is_zero(motion->deceleration) ? motion->acceleration : motion->deceleration,
        .overall = {.slowest = INFINITY, .fastest = -INFINITY, .until = NEVER},
    };
    plan(&planner, motion);

    const struct piece *last = &planner.ramps->pieces[planner.ramps->count - 1];
    bool rests = real_is_zero(planner.ramps->lap_time) && real_is_zero(last->speed);
    return (struct trajectory){
        .type = &ramps_type,
        .rests_after = rests ? whole_nanos(last->begin) : NEVER,
        .overall = planner.overall,
        .ramps = planner.ramps,
    };
}
