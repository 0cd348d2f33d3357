/* One node for a browser, in JSON: what the views of the whole rig leave out. */
#pragma once

#include "base/strbuf.h"
#include "rig/device.h"

/* What the device is, and the faults that it can be given. */
void node_view_json(const struct device *device, struct strbuf *out);

/* A bounded part of the dictionary with its present values, from the ADDRESS `from` on. */
void node_view_dictionary_json(struct device *device, nanos now, uint32_t from, struct strbuf *out);
