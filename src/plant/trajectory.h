/* What one command makes a shaft do, as a function of the time since that command. Only shafts use it. */
#pragma once

#include "plant/backlash.h"
#include "plant/speed_bounds.h"

struct trajectory;

/* Receives positions, in the order in which a trajectory reaches them. */
struct visitor {
    void (*visit)(void *context, turns position);
    void *context;
};

static inline void visitor_show(struct visitor visitor, turns position)
{
    visitor.visit(visitor.context, position);
}

/* All times count from the trajectory's start, and are not negative. */
struct trajectory_type {
    turns (*position)(const struct trajectory *trajectory, nanos time);
    turns (*speed)(const struct trajectory *trajectory, nanos time);
    /* The bounds are valid from `from` up to a time after `now`. */
    struct speed_bounds (*bounds)(const struct trajectory *trajectory, nanos from, nanos now);
    /*
     * Shows each turning point after `from` up to `to`. Of a periodic motion the last period is enough, since
     * it has the same extremes, and leaves a backlash where any number of periods would.
     */
    void (*walk)(const struct trajectory *trajectory, nanos from, nanos to, struct visitor visitor);
    /* A copy of a trajectory is retained, and each copy is released. Both may be NULL. */
    void (*retain)(struct trajectory *trajectory);
    void (*release)(struct trajectory *trajectory);
};

struct trajectory {
    const struct trajectory_type *type;
    nanos rests_after; /* or NEVER */
    struct speed_bounds overall;
    union {
        struct ramps *ramps;
        struct {
            turns centre;
            turns amplitude;
            nanos period;
        } sine;
        struct {
            struct recording *recording;
            struct real per_turn; /* of the recording's unit */
            nanos period;         /* 0 unless it loops */
        } playback;
        struct {
            turns origin; /* it approaches the line origin + speed * time */
            turns speed;
            turns gap; /* from that line, at time 0 */
            nanos time_constant;
            nanos settles_after;
        } lag;
        struct {
            turns from;
            turns to;
            nanos duration;
            double speed;
        } line;
    };
};

/* Each takes over from a shaft's `position` and `speed`. */
struct trajectory ramps_trajectory(const struct motion *motion, turns position, turns speed);
struct trajectory line_trajectory(const struct motion *motion, turns position);
struct trajectory sine_trajectory(const struct motion *motion, turns position);
struct trajectory playback_trajectory(const struct motion *motion, struct real lead);
struct trajectory lag_trajectory(const struct motion *motion, turns position, turns speed);

static inline struct real in_seconds(struct real nanoseconds)
{
    return real_div(nanoseconds, real_of(SECOND));
}

/* Rounds up; NEVER if the time is too large. */
static inline nanos whole_nanos(struct real nanoseconds)
{
    return real_less(nanoseconds, real_of(0x1p62)) ? -real_round(real_floor(real_neg(nanoseconds))) : NEVER;
}
