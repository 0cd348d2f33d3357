/* A course is the sequence of legs that one command gives a shaft. Only shafts use it. */
#pragma once

#include "plant/leg.h"

enum {
    COURSE_STAGES_MAX = 3,  /* of a follow: speed up, brake, and close in with the lag */
    COURSE_IMPACTS_MAX = 2, /* one on the end stop that it cannot brake for, and one on the other */
};

/* The legs have rising starts, and the last one has no end. */
struct course {
    struct leg legs[COURSE_STAGES_MAX * (COURSE_IMPACTS_MAX + 1)];
    size_t count;
};

/* The state of a shaft from which a command takes over. */
struct departure {
    nanos time;
    turns position;
    turns speed;
};

static inline struct departure course_departure(struct shaft *shaft, nanos now)
{
    return (struct departure){now, shaft_position(shaft, now), shaft_speed(shaft, now)};
}

/* A sine, a sweep and a recording keep their timing, whatever an end stop does to them. */
bool course_keeps_timing(const struct motion *motion);

/* The whole motion as one trajectory, with no end stops. A follow must have no acceleration. */
struct trajectory course_trajectory(const struct motion *motion, const struct departure *from,
                                    struct real lead);

/*
 * Plans the part of the course from `start` on, which may be after the departure only for a motion that keeps
 * its timing. The caller takes over the legs. `stops` may be NULL.
 */
void course_plan(struct course *course, const struct motion *motion, struct departure departure, nanos start,
                 struct real lead, const struct end_stops *stops);
