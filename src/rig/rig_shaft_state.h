/* A shaft's state, for the files of this folder. Everything else uses rig_shaft.h. */
#pragma once

#include "rig/rig_shaft.h"
#include "rig/rig_state.h"

struct rig_shaft {
    struct rig *rig;
    char *name;
    struct shaft *kinematics;
    struct device_list nodes;
    bool is_following;
    struct follow follow;
};

bool rig_shaft_follows(const struct rig_shaft *shaft, const struct bus *bus, uint32_t frame_id);
/* Hands the frame on if the shaft follows it. */
void rig_shaft_hear(struct rig_shaft *shaft, const struct bus *bus, const struct frame *frame);
