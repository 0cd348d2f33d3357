/* follow: a first-order lag of position or of speed. Both are a gap to a straight line that decays. */
#include "motion/trajectory.h"

/* A smaller gap closes at once, so that the shaft comes to rest. */
#define SETTLED_GAP 1e-9L

static turns gap_at(const struct trajectory *trajectory, nanos time)
{
    if (time >= trajectory->lag.settles_after)
        return 0;
    return trajectory->lag.gap * expl(-(long double)time / trajectory->lag.time_constant);
}

static turns lag_position(const struct trajectory *trajectory, nanos time)
{
    return trajectory->lag.origin + trajectory->lag.speed * in_seconds(time) + gap_at(trajectory, time);
}

static turns lag_speed(const struct trajectory *trajectory, nanos time)
{
    if (time >= trajectory->lag.settles_after)
        return trajectory->lag.speed;
    return trajectory->lag.speed - gap_at(trajectory, time) / in_seconds(trajectory->lag.time_constant);
}

static struct speed_bounds lag_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    struct speed_bounds bounds = speed_bounds_steady(trajectory->lag.speed);
    if (from < trajectory->lag.settles_after) {
        speed_bounds_widen(&bounds, lag_speed(trajectory, from));
        bounds.jitter = SETTLED_GAP;
        bounds.until = earlier(after(now, later(SPEED_BOUNDS_SPAN, trajectory->lag.time_constant)),
                               after(trajectory->lag.settles_after, now - from));
    }
    return bounds;
}

static void lag_drive(const struct trajectory *trajectory, nanos from, nanos to, struct backlash *backlash)
{
    /* It turns round, once, if the gap closes against the line's speed and at first faster than that. */
    long double seconds = in_seconds(trajectory->lag.time_constant);
    turns lead = trajectory->lag.speed * seconds;
    if (from >= trajectory->lag.settles_after || lead == 0 || trajectory->lag.gap / lead <= 1)
        return;
    long double lags = logl(trajectory->lag.gap / lead);
    long double time = lags * trajectory->lag.time_constant;
    if (time > from && time <= to)
        backlash_drive(backlash, trajectory->lag.origin + lead * (lags + 1));
}

static const struct trajectory_type lag_type = {lag_position, lag_speed, lag_bounds, lag_drive, NULL};

struct trajectory lag_trajectory(const struct motion *motion, turns position, turns speed)
{
    struct trajectory trajectory = {.type = &lag_type, .lag.time_constant = motion->lag};
    if (motion->kind == MOTION_FOLLOW_POSITION) {
        trajectory.lag.origin = motion->position;
        trajectory.lag.gap = position - motion->position;
    } else {
        trajectory.lag.speed = motion->speed;
        trajectory.lag.gap = (motion->speed - speed) * in_seconds(motion->lag);
        trajectory.lag.origin = position - trajectory.lag.gap;
    }

    trajectory.overall = speed_bounds_steady(trajectory.lag.speed);
    if (motion->lag && trajectory.lag.gap != 0) {
        long double lags = logl(fabsl(trajectory.lag.gap) / SETTLED_GAP);
        trajectory.lag.settles_after = lags > 0 ? whole_nanos(lags * motion->lag) : 1;
        trajectory.overall.jitter = SETTLED_GAP;
        speed_bounds_widen(&trajectory.overall,
                           trajectory.lag.speed - trajectory.lag.gap / in_seconds(motion->lag));
    }
    trajectory.rests_after = trajectory.lag.speed == 0 ? trajectory.lag.settles_after : NEVER;
    return trajectory;
}
