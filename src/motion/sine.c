#include "motion/trajectory.h"

#include <assert.h>

/* The remainder is taken in whole nanoseconds, so the millionth period is as exact as the first. */
static long double angle(const struct trajectory *trajectory, nanos time)
{
    return 2 * M_PIl * (time % trajectory->sine.period) / trajectory->sine.period;
}

static turns peak_speed(turns amplitude, nanos period)
{
    return 2 * M_PIl * amplitude / in_seconds(period);
}

static turns sine_position(const struct trajectory *trajectory, nanos time)
{
    return trajectory->sine.centre + trajectory->sine.amplitude * sinl(angle(trajectory, time));
}

static turns sine_speed(const struct trajectory *trajectory, nanos time)
{
    return peak_speed(trajectory->sine.amplitude, trajectory->sine.period) * cosl(angle(trajectory, time));
}

/* Every period reaches both peak speeds, so a sensor that these let sleep may sleep for good. */
static struct speed_bounds sine_bounds(const struct trajectory *trajectory, nanos from, nanos now)
{
    (void)from;
    (void)now;
    return trajectory->overall;
}

static void sine_drive(const struct trajectory *trajectory, nanos from, nanos to, struct backlash *backlash)
{
    nanos period = trajectory->sine.period;
    long double end = (long double)(to % period) / period;
    long double begin = end - (long double)(to - from) / period;
    /* The crests of the period before and of this one, in quarters of a period. */
    for (int quarter = -3; quarter <= 3; quarter += 2) {
        turns crest =
            quarter == -3 || quarter == 1 ? trajectory->sine.amplitude : -trajectory->sine.amplitude;
        if (quarter > 4 * begin && quarter <= 4 * end)
            backlash_drive(backlash, trajectory->sine.centre + crest);
    }
}

static const struct trajectory_type sine_type = {sine_position, sine_speed, sine_bounds, sine_drive, NULL};

struct trajectory sine_trajectory(const struct motion *motion, turns position)
{
    assert(motion->period > 0);
    turns peak = fabsl(peak_speed(motion->position, motion->period));
    return (struct trajectory){
        .type = &sine_type,
        .rests_after = peak == 0 ? 0 : NEVER,
        .overall = {.slowest = -peak, .fastest = peak, .until = NEVER},
        .sine = {.centre = position, .amplitude = motion->position, .period = motion->period},
    };
}
