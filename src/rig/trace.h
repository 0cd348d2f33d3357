/* Frames in words, with the object names and units of the nodes that they concern. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

/* It remembers open SDO transfers, so it must see every frame, from a tap. */
struct trace;

struct trace *trace_new(struct rig *rig);
void trace_free(struct trace *trace);

/* Such as "node 3 TPDO1: position 4096 (90.00 deg), speed 16 (58.6 rpm)". Printable, with no newline. */
void trace_describe(struct trace *trace, const struct bus_event *event, struct strbuf *out);
