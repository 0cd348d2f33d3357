/* follow: a first-order lag of position or of speed. Both are a gap to a straight line that decays. */
#include "plant/trajectory.h"

/* A smaller gap closes at once, so that the shaft comes to rest. */
#define SETTLED_GAP 1e-9

static struct real time_constant_in_seconds(const struct trajectory *trajectory)
{
    return in_seconds(real_of_int(trajectory->lag.time_constant));
}

static turns gap_at(const struct trajectory *trajectory, nanos time)
{
    if (time >= trajectory->lag.settles_after)
        return real_of(0);
    struct real lags = real_div(real_of_int(time), real_of_int(trajectory->lag.time_constant));
    return real_mul(trajectory->lag.gap, real_exp(real_neg(lags)));
}

static turns lag_position(const struct trajectory *trajectory, nanos time)
{
    turns along_line = real_mul(trajectory->lag.speed, in_seconds(real_of_int(time)));
    return real_add(real_add(trajectory->lag.origin, along_line), gap_at(trajectory, time));
}

static turns lag_speed(const struct trajectory *trajectory, nanos time)
{
    if (time >= trajectory->lag.settles_after)
        return trajectory->lag.speed;
    return real_sub(trajectory->lag.speed,
                    real_div(gap_at(trajectory, time), time_constant_in_seconds(trajectory)));
}

static struct speed_bounds lag_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    struct speed_bounds bounds = speed_bounds_steady(real_to_double(trajectory->lag.speed));
    if (from < trajectory->lag.settles_after) {
        speed_bounds_widen(&bounds, real_to_double(lag_speed(trajectory, from)));
        bounds.jitter = SETTLED_GAP;
        bounds.until = earlier(after(now, later(SPEED_BOUNDS_SPAN, trajectory->lag.time_constant)),
                               after(trajectory->lag.settles_after, now - from));
    }
    return bounds;
}

static void lag_walk(const struct trajectory *trajectory, nanos from, nanos to, struct visitor visitor)
{
    /* It turns round, once, if the gap closes against the line's speed and at first faster than that. */
    turns lead = real_mul(trajectory->lag.speed, time_constant_in_seconds(trajectory));
    if (from >= trajectory->lag.settles_after || real_is_zero(lead))
        return;
    struct real ratio = real_div(trajectory->lag.gap, lead);
    if (!real_less(real_of(1), ratio))
        return;
    struct real lags = real_log(ratio);
    nanos time = whole_nanos(real_mul(lags, real_of_int(trajectory->lag.time_constant)));
    if (time > from && time <= to)
        visitor_show(visitor, real_add(trajectory->lag.origin, real_mul(lead, real_add(lags, real_of(1)))));
}

static const struct trajectory_type lag_type = {lag_position, lag_speed, lag_bounds, lag_walk, NULL, NULL};

struct trajectory lag_trajectory(const struct motion *motion, turns position, turns speed)
{
    struct trajectory trajectory = {.type = &lag_type, .lag.time_constant = motion->lag};
    if (motion->kind == MOTION_FOLLOW_POSITION) {
        trajectory.lag.origin = motion->position;
        trajectory.lag.gap = real_sub(position, motion->position);
    } else {
        trajectory.lag.speed = motion->speed;
        trajectory.lag.gap = real_mul(real_sub(motion->speed, speed), time_constant_in_seconds(&trajectory));
        trajectory.lag.origin = real_sub(position, trajectory.lag.gap);
    }

    trajectory.overall = speed_bounds_steady(real_to_double(trajectory.lag.speed));
    if (motion->lag && !real_is_zero(trajectory.lag.gap)) {
        struct real excess = real_div(real_abs(trajectory.lag.gap), real_of(SETTLED_GAP));
        trajectory.lag.settles_after = real_less(real_of(1), excess)
                                           ? whole_nanos(real_mul(real_log(excess), real_of_int(motion->lag)))
                                           : 1;
        trajectory.overall.jitter = SETTLED_GAP;
        speed_bounds_widen(&trajectory.overall, real_to_double(lag_speed(&trajectory, 0)));
    }
    trajectory.rests_after = real_is_zero(trajectory.lag.speed) ? trajectory.lag.settles_after : NEVER;
    return trajectory;
}
