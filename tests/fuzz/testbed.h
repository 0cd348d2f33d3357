/* A rig with one bus and one shaft, which checks and decodes every frame on it. */
#pragma once

#include "rig/device.h"
#include "trace/trace.h"

struct testbed {
    struct rig *rig;
    struct bus *bus;
    struct rig_shaft *shaft;
    struct trace *trace;
    struct tap tap;
    struct strbuf words;
    nanos last_frame_at;
    const struct device *asked;
    bool answered;
};

void testbed_open(struct testbed *bed);
void testbed_close(struct testbed *bed);

/* A shipped profile, loaded once. */
const struct profile *shipped_profile(const char *name);

/* Fills in the plan's bus, shaft and boot time. NULL if the rig refuses it. */
struct device *testbed_add(struct testbed *bed, struct device_plan plan, struct problem *problem);
/* A node of each family, with the ids 1 to 6; 4 and 5 are a redundant pair. */
void testbed_add_families(struct testbed *bed);

void testbed_send(struct testbed *bed, struct frame frame);
void testbed_nmt(struct testbed *bed, enum nmt_command command, uint8_t id);
void testbed_upload(struct testbed *bed, const struct device *device, uint16_t index, uint8_t sub);

/* Ends early after `most_steps` deadlines, so that fast timers cannot make an input slow. */
void testbed_run(struct testbed *bed, nanos duration, unsigned most_steps);
/* Passes the time as a host does that was stopped. */
void testbed_stall(struct testbed *bed, nanos duration);

/* Reads `status`, as text and as JSON. */
void testbed_inspect(struct testbed *bed);

/* Whatever came before: with its faults cleared and after an NMT reset, each node must answer. */
void testbed_require_recovery(struct testbed *bed);

/* Runs a node of a finished profile: reads and writes its objects, starts it, and exports its EDS. */
void testbed_try_profile(const struct profile *profile);
