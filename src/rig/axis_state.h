/* An axis's state, for the files of this folder. Everything else uses axis.h. */
#pragma once

#include "rig/axis.h"
#include "rig/rig_state.h"

struct axis {
    struct rig *rig;
    char *name;
    struct shaft *shaft;
    struct device_list nodes;
    bool is_following;
    struct follow follow;
};

bool axis_follows(const struct axis *axis, const struct bus *bus, uint32_t frame_id);
/* Hands the frame on if the shaft follows it. */
void axis_hear(struct axis *axis, const struct bus *bus, const struct frame *frame);
