/* The state of a whole rig, for people and for programs. */
#pragma once

#include "base/json.h"
#include "rig/rig.h"

void status_text(struct rig *rig, nanos now, struct strbuf *out);

/* One JSON object on one line, without a newline. */
void status_json(struct rig *rig, nanos now, struct strbuf *out);
/* The faults that are set on a node, as an array. */
json_t *status_json_faults(const struct device *device);
