/* A leg is a trajectory placed in time and kept between a shaft's end stops. Only shafts use it. */
#pragma once

#include "plant/trajectory.h"

/* All times here are the rig's. */
struct leg {
    struct trajectory trajectory;
    nanos start;
    nanos origin;    /* the trajectory's time 0, which is not after `start` */
    bool jumps_in;   /* The leg before it ends elsewhere. */
    bool is_clipped; /* The trajectory goes beyond `stops` at some time. */
    struct end_stops stops;
    turns shift; /* added to its positions after they are clipped; not 0 only in a copy */
    bool knows_rest;
    nanos rests_at;
};

/* The leg owns the trajectory. `stops` may be NULL. */
struct leg leg_make(struct trajectory trajectory, nanos origin, nanos start, const struct end_stops *stops);
/* The same motion from `start` on, `shift` turns higher. The copy must be released too. */
struct leg leg_copy(const struct leg *leg, nanos start, turns shift);
void leg_release(struct leg *leg);

/* No time may lie before the leg's start. */
turns leg_position(const struct leg *leg, nanos time);
turns leg_speed(const struct leg *leg, nanos time);
/* The bounds are valid from `from` up to a time after `now`. */
struct speed_bounds leg_bounds(struct leg *leg, nanos from, nanos now);
/* The bounds are valid for the whole leg. */
struct speed_bounds leg_overall_bounds(const struct leg *leg);
nanos leg_rests_at(struct leg *leg);

/* Drives `backlash` along the leg from `from` to `to`. */
void leg_drive(const struct leg *leg, nanos from, nanos to, struct backlash *backlash);

/* Returns the first time up to `end` at which the trajectory is beyond an end stop, or NEVER. */
nanos leg_first_impact(const struct leg *leg, nanos end);

/* Returns whether the trajectory goes beyond an end stop at which it does not stay in the end. */
bool leg_leaves_a_stop(const struct leg *leg);

/* Returns 1 at or above the high stop, -1 at or below the low one, and 0 between them. */
int end_stops_side(const struct end_stops *stops, turns position);
turns end_stops_clamp(const struct end_stops *stops, turns position);
