/* In a replay, which of the log's interfaces is which bus, and what becomes of each frame. */
#pragma once

#include "host/assembly.h"
#include "host/output/outlet.h"
#include "host/output/recorder.h"

struct lanes;

/* Looks ahead in the log for the interfaces. The nodes' frames go to `output` unless that is NULL. */
struct lanes *lanes_new(const struct plan *plan, struct assembly *assembly, struct candump_log *log,
                        struct recorder *recorder, struct outlet *output);
/* Reports how many frames were skipped, and why. */
void lanes_free(struct lanes *lanes);

/* Puts the frame on its bus, or skips it. The rig has run its commands up to the frame's time. */
void lanes_deliver(struct lanes *lanes, const struct candump_record *record);
