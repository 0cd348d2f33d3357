/*
 * The time that a master is given to act. Time for which the host itself was held up does not count, since
 * the nodes' frames were late then and the master's were not read. In virtual time nothing is ever held up.
 */
#pragma once

#include "rig/rig.h"

/* Lives in its owner. */
struct time_limit {
    struct rig *rig;
    struct timer timer;
    void (*expired)(void *context, nanos now);
    void *context;
    nanos start;
    nanos duration;
    nanos held_up_before;
    unsigned renewals;
};

void time_limit_init(struct time_limit *limit, struct rig *rig, void (*expired)(void *context, nanos now),
                     void *context);

/* Begins to count. `duration` may be NEVER. Nothing expires until time_limit_arm(). */
void time_limit_begin(struct time_limit *limit, nanos now, nanos duration);
/* `expired` is called after all frames of the last instant. */
void time_limit_arm(struct time_limit *limit);
void time_limit_disarm(struct time_limit *limit);
bool time_limit_is_armed(const struct time_limit *limit);

/* When `duration` from `start` is over, if the latest hold-up of the host does not count. */
nanos time_limit_end_from(const struct rig *rig, nanos start, nanos duration);

/* For how long the host has been held up since the beginning. */
nanos time_limit_held_up(const struct time_limit *limit);
/* The time from the beginning to `now` that counts. It is at most the duration. */
nanos time_limit_used(const struct time_limit *limit, nanos now);
