/* Applies the rows of the option table that name a member of `struct device_plan`. */
#pragma once

#include "base/strbuf.h"
#include "config/options.h"
#include "rig/device.h"

/* Sets each of those members to the value that applies to the node. `lead` is that of the node's shaft. */
void node_options_fill(struct device_plan *device, const struct options *options,
                       const struct section *section, struct real lead);
bool node_options_equal(const struct device_plan *a, const struct device_plan *b);
/* Appends those that are not at their default values, each after a comma. */
void node_options_describe(const struct device_plan *device, struct strbuf *out);
