/* Names a node, and shows the values of its objects with their units. Each function appends to `out`. */
#pragma once

#include "base/strbuf.h"
#include "rig/device.h"

/* The node that a frame concerns. */
struct trace_subject {
    struct device *device; /* NULL if it is not one of the rig's; only trace_node() allows that */
    uint8_t id;
    nanos time;
};

/* Writes "node 3", or "node 3 (hoist)". */
void trace_node(const struct trace_subject *subject, struct strbuf *out);
void trace_name(const struct trace_subject *subject, const struct entry *entry, struct strbuf *out);
/* Writes "10 ms", "00000181h" or "4096 (90.00 deg)". */
void trace_value(const struct trace_subject *subject, const struct entry *entry, const struct value *value,
                 struct strbuf *out);
