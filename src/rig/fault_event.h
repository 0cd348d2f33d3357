/* What the taps are told about faults: those of nodes, of frames and of the program under test. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

enum fault_phase {
    FAULT_BEGINS,
    FAULT_ENDS,
    FAULT_ACTS, /* a frame fault has acted on one frame */
};

/* It is a fault of the program if both `device` and `bus` are NULL. The texts last only for the call. */
struct fault_event {
    enum fault_phase phase;
    const struct device *device; /* of a node's fault */
    const struct bus *bus;       /* of a frame fault */
    const char *name;            /* such as "mute", "drop" or "stall" */
    const char *argument;        /* such as "5deg" or "181#* 30ms"; NULL or empty if there is none */
    const struct frame *frame;   /* for FAULT_ACTS: the frame before the fault acted */
    const char *effect;          /* for FAULT_ACTS: such as "is dropped" */
};

/* Tells the taps, at the rig's present time. Whoever begins or ends a fault calls this. */
void rig_tell_fault(const struct rig *rig, const struct fault_event *event);

/* Appends the fault as its command: "node 1 fault jump 5deg", "bus can0 fault drop 181#*". */
void fault_event_name(const struct fault_event *event, struct strbuf *out);
/* Appends one printable line: "node 1 fault mute begins", "can0 181#0102 is dropped". */
void fault_event_describe(const struct fault_event *event, struct strbuf *out);
