/* A shaft's state, for the files of this folder. Everything else uses rig_shaft.h. */
#pragma once

#include "rig/follower.h"
#include "rig/rig_state.h"

/* The watch for enabled drives that fight over the shaft. */
struct rivals {
    struct timer timer;
    bool disagreed; /* at the last look */
    nanos quiet_until;
};

struct rig_shaft {
    struct rig *rig;
    char *name;
    struct mechanics *mechanics;
    struct shaft *kinematics; /* that of `mechanics` */
    struct rivals rivals;
    struct device_list nodes;
    struct follower *follower; /* or NULL */
};

/* Returns the device whose node owns a motor, or NULL for no owner. */
const struct device *rig_shaft_owner(const struct rig_shaft *shaft, const void *owner);
/* Call it after each change of a motion or of a drive's demand. */
void rivals_review(struct rig_shaft *shaft);

/* Starts a motion of the follower, which can crash as a drive can. */
void rig_shaft_drive(struct rig_shaft *shaft, const struct motion *motion);
