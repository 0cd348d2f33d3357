#include "plant/trajectory.h"

#include <assert.h>

static turns peak_speed(turns amplitude, nanos period)
{
    return real_div(real_mul((struct real)REAL_TWO_PI, amplitude), in_seconds(real_of_int(period)));
}

static turns sine_position(const struct trajectory *trajectory, nanos time)
{
    struct real sine = real_sin(time, trajectory->sine.period);
    return real_add(trajectory->sine.centre, real_mul(trajectory->sine.amplitude, sine));
}

static turns sine_speed(const struct trajectory *trajectory, nanos time)
{
    nanos period = trajectory->sine.period;
    return real_mul(peak_speed(trajectory->sine.amplitude, period), real_cos(time, period));
}

/* Every period reaches both peak speeds, so these bounds hold until the next command. */
static struct speed_bounds sine_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    (void)from;
    (void)now;
    return trajectory->overall;
}

static void sine_walk(const struct trajectory *trajectory, nanos from, nanos to, struct visitor visitor)
{
    nanos period = trajectory->sine.period;
    turns amplitude = trajectory->sine.amplitude;
    struct real end = real_of_int(to % period);
    struct real begin = real_of_int(to % period - (to - from));
    /* The crests of the period before and of this one, in quarters of a period. */
    for (int quarter = -3; quarter <= 3; quarter += 2) {
        struct real time = real_scale(real_of_int(period), quarter / 4.0);
        turns crest = quarter == -3 || quarter == 1 ? amplitude : real_neg(amplitude);
        if (real_less(begin, time) && !real_less(end, time))
            visitor_show(visitor, real_add(trajectory->sine.centre, crest));
    }
}

static const struct trajectory_type sine_type = {sine_position, sine_speed, sine_bounds,
                                                 sine_walk,     NULL,       NULL};

struct trajectory sine_trajectory(const struct motion *motion, turns position)
{
    assert(motion->period > 0);
    double peak = fabs(real_to_double(peak_speed(motion->position, motion->period)));
    return (struct trajectory){
        .type = &sine_type,
        .rests_after = peak == 0 ? 0 : NEVER,
        .overall = {.slowest = -peak, .fastest = peak, .until = NEVER},
        .sine = {.centre = position, .amplitude = motion->position, .period = motion->period},
    };
}
