/* A straight line to a point, as a drive joins the points that it gets with each SYNC. */
#include "plant/trajectory.h"

#include <assert.h>

static turns line_position(const struct trajectory *trajectory, nanos time)
{
    if (time >= trajectory->line.duration)
        return trajectory->line.to;
    if (!time)
        return trajectory->line.from;
    struct real share = real_div(real_of_int(time), real_of_int(trajectory->line.duration));
    return real_add(trajectory->line.from,
                    real_mul(share, real_sub(trajectory->line.to, trajectory->line.from)));
}

/* It still has its speed at the instant of arrival, which is when the next line usually begins. */
static turns line_speed(const struct trajectory *trajectory, nanos time)
{
    return real_of(time < trajectory->rests_after ? trajectory->line.speed : 0);
}

static struct speed_bounds line_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    if (from >= trajectory->rests_after)
        return speed_bounds_steady(0);
    bool has_arrived = now >= trajectory->line.duration;
    struct speed_bounds bounds =
        has_arrived ? trajectory->overall : speed_bounds_steady(trajectory->line.speed);
    bounds.until = has_arrived ? after(trajectory->rests_after, now - from) : trajectory->line.duration;
    return bounds;
}

/* A line has no turning point. */
static void line_walk(const struct trajectory *trajectory, nanos from, nanos to, struct visitor visitor)
{
    (void)trajectory;
    (void)from;
    (void)to;
    (void)visitor;
}

static const struct trajectory_type line_type = {line_position, line_speed, line_bounds,
                                                 line_walk,     NULL,       NULL};

struct trajectory line_trajectory(const struct motion *motion, turns position)
{
    assert(motion->period > 0);
    double speed =
        real_to_double(real_scale(real_sub(motion->position, position), SECOND)) / (double)motion->period;
    struct trajectory trajectory = {
        .type = &line_type,
        .rests_after = speed == 0 ? 0 : after(motion->period, 1),
        .overall = speed_bounds_steady(0),
        .line = {position, motion->position, motion->period, speed},
    };
    speed_bounds_widen(&trajectory.overall, speed);
    return trajectory;
}
