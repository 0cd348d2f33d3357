/* The whole rig for a browser. Both views list the buses, shafts and nodes in the same order. */
#pragma once

#include "base/json.h"
#include "rig/rig.h"

/* Gives what stays the same until the rig's generation changes. */
json_t *rig_view_layout(struct rig *rig);

/* Gives what changes. A page asks for it many times a second, so it is kept short. */
json_t *rig_view_state(struct rig *rig);

/* Whether no shaft moves and nothing is due soon. */
bool rig_view_is_still(struct rig *rig);
