/* The state of a whole rig, for people and for programs. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

void status_text(struct rig *rig, nanos now, struct strbuf *out);

/* One JSON object on one line, without a newline. */
void status_json(struct rig *rig, nanos now, struct strbuf *out);
/* A node's member "faults", with the comma before it. */
void status_json_faults(const struct device *device, struct strbuf *out);
