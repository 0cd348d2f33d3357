/* Frames in words, with the object names and units of the nodes that they concern. */
#pragma once

#include "base/strbuf.h"
#include "canopen/od/dictionary.h"
#include "rig/rig.h"

/* It remembers open SDO transfers, so it must see every frame, from a tap. */
struct trace;

struct trace *trace_new(struct rig *rig);
void trace_free(struct trace *trace);

/* Such as "node 3 TPDO1: position 4096 (90.00 deg), speed 16 (58.6 rpm)". Printable, with no newline. */
void trace_describe(struct trace *trace, const struct bus_event *event, struct strbuf *out);

/* A value as a trace shows it: "10 ms", "00000181h" or "4096 (90.00 deg)". */
void trace_describe_value(struct device *device, nanos now, const struct entry *entry,
                          const struct value *value, struct strbuf *out);
/* Identifiers, mappings, signatures and bit fields, which manuals print in hexadecimal. */
bool trace_shows_in_hex(const struct entry *entry);
