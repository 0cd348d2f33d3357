/* One node for a browser, in JSON: what the views of the whole rig leave out. */
#pragma once

#include "base/json.h"
#include "rig/device.h"

/* Gives what the device is, and the faults that it can be given. */
json_t *node_view_json(const struct device *device);

/* Gives a bounded part of the dictionary with its present values, from the ADDRESS `from` on. */
json_t *node_view_dictionary_json(struct device *device, nanos now, uint32_t from);
