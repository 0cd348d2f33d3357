/* The scenario for a browser: the values of its signals, and how its tests have ended. */
#pragma once

#include "base/json.h"
#include "rig/rig.h"

/* The lists are bounded. Of many tests it gives the first that failed, and those around the one that runs. */
json_t *progress_view_json(struct rig *rig);
