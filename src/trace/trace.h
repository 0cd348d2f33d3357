/* Frames in words, with the object names and units of the nodes that they concern. */
#pragma once

#include "base/strbuf.h"
#include "canopen/od/dictionary.h"
#include "rig/rig.h"

/* A trace remembers the open SDO transfers, so a tap must show it every frame. */
struct trace;

struct trace *trace_new(struct rig *rig);
void trace_free(struct trace *trace);

/* Appends one printable line without a newline, such as "node 3 TPDO1: position 4096 (90.00 deg)". */
void trace_describe(struct trace *trace, const struct bus_event *event, struct strbuf *out);

/* Whether manuals print the entry in hexadecimal: identifiers, mappings, signatures and bit fields. */
bool trace_shows_in_hex(const struct entry *entry);
