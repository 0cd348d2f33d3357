/* A shaft: its position as a function of time. The times of the calls that change it never decrease. */
#pragma once

#include "base/nanos.h"
#include "plant/recording.h"
#include "plant/units.h"

/* How far before the latest change a position can still be asked for. */
#define SHAFT_HISTORY (3 * SECOND)
#define SHAFT_DEFAULT_LEAD 100

enum motion_kind {
    MOTION_HOLD,    /* be at `position`, also in the past, so that there is no speed spike */
    MOTION_SPIN,    /* at `speed`, which has a sign */
    MOTION_MOVE_TO, /* to `position`, at `speed` above 0 */
    MOTION_MOVE_BY,
    MOTION_STOP,
    MOTION_SINE,            /* with amplitude `position` and `period`, around where it is */
    MOTION_SWEEP,           /* to `position`, then between it and `far_end`, at `speed` above 0 */
    MOTION_PLAY,            /* `recording`, maybe in a `loop` */
    MOTION_FOLLOW_SPEED,    /* approach `speed` with first-order `lag`, and within `acceleration` */
    MOTION_FOLLOW_POSITION, /* approach `position` likewise */
    MOTION_LINE,            /* to `position` at an even speed, in `period` above 0 */
};

struct motion {
    enum motion_kind kind;
    turns position;
    turns far_end;
    turns speed;
    turns acceleration; /* above 0; or 0, to change speed at once */
    turns deceleration; /* of a spin, a move or a stop that has an acceleration; 0 for the same */
    nanos period;
    nanos lag;
    struct recording *recording; /* the shaft takes a reference of its own */
    bool loop;
};

/*
 * Bounds that let a sensor sleep while it can cross no limit. Between any two times from `window` before now
 * up to `until`, the position changes by between `slowest` and `fastest` turns a second (both signed), give
 * or take `jitter` turns. A position that jumps within that span gives infinite speeds. `until` lies after
 * now, and is NEVER if the bounds are valid until the next command.
 */
struct speed_bounds {
    double slowest;
    double fastest;
    double jitter;
    nanos until;
};

struct shaft;

/* The shaft starts at 0. */
struct shaft *shaft_new(struct real lead);
void shaft_free(struct shaft *shaft);
struct real shaft_lead(const struct shaft *shaft);
/* Its sensors' noise counts from this time, so that it repeats after each `rig reset`. The default is 0. */
void shaft_set_time_zero(struct shaft *shaft, nanos now);
nanos shaft_time_zero(const struct shaft *shaft);

/* Takes over from the present position and speed. */
void shaft_start(struct shaft *shaft, nanos now, const struct motion *motion);

/*
 * Makes `shaft` move from `now` on as `leader` does, `shift` turns above it. Call it after each change of the
 * leader. It does not keep to its own end stops, so the leader must.
 */
void shaft_copy_motion(struct shaft *shaft, nanos now, const struct shaft *leader, turns shift);

/*
 * No motion takes a shaft beyond its end stops. It stops at once there, and leaves as soon as its motion
 * leads away. A sine, a sweep or a recording is clipped, and keeps its timing.
 */
struct end_stops {
    turns low;
    turns high; /* not below `low` */
};

/*
 * NULL takes them away. The present motion goes on. A shaft that is outside them is put at the nearer one, as
 * by MOTION_HOLD.
 */
void shaft_set_end_stops(struct shaft *shaft, nanos now, const struct end_stops *stops);
/* Returns NULL if it has none. */
const struct end_stops *shaft_end_stops(const struct shaft *shaft);

/* Cheap when many nodes ask in turn for the same two times. `time` may be negative. */
turns shaft_position(struct shaft *shaft, nanos time);
turns shaft_speed(struct shaft *shaft, nanos time);
struct speed_bounds shaft_speed_bounds(struct shaft *shaft, nanos now, nanos window);

/* From when on it stands still, unless it is commanded again; NEVER if it will not. */
nanos shaft_rests_at(const struct shaft *shaft);
