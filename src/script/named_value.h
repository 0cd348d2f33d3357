/* Reads a signal or a named condition as a number, for the reports and the panel. */
#pragma once

#include "rig/signals.h"

/* It is valid until the rig's generation changes. */
struct named_value;

/* Returns NULL if the name no longer fits the rig, or is a condition that only a passing frame can meet. */
struct named_value *named_value_new(struct rig *rig, const struct named_signal *signal);
/* NULL is allowed. */
void named_value_free(struct named_value *value);

/* A condition is 0 or 1. Gives NAN while there is no value. */
double named_value_read(const struct named_value *value);
/* NULL for none. */
const char *named_value_unit(const struct named_value *value);

/* Appends the present value of a signal, or "true" or "false" for a condition. Fails if there is none. */
bool named_value_format(struct rig *rig, const struct named_signal *named, struct strbuf *out);

/* Whether this frame, something in this node, or time alone can change it. */
bool named_value_depends_on_frame(const struct named_value *value, const struct bus_event *event);
bool named_value_depends_on_node(const struct named_value *value, const struct device *device);
bool named_value_depends_on_time(const struct named_value *value);
