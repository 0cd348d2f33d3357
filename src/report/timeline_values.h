/* Fills the tracks of a time line: the signals, the objects in PDOs, and the shafts. */
#pragma once

#include "report/timeline.h"
#include "rig/rig.h"

struct timeline_values;

/* The time line starts at the rig's present time. Without `has_plots`, only the signals are recorded. */
struct timeline_values *timeline_values_new(struct rig *rig, struct timeline *timeline, bool has_plots);
/* NULL is allowed. */
void timeline_values_free(struct timeline_values *values);

void timeline_values_see_frame(struct timeline_values *values, const struct bus_event *event);
/* Reads the signals that lie in this node. */
void timeline_values_see_node(struct timeline_values *values, const struct device *device);
/* Samples the shafts up to the present, if enough time has passed or `is_forced`. */
void timeline_values_catch_up(struct timeline_values *values, bool is_forced);
/* Reads every signal, such as after a command. */
void timeline_values_read_signals(struct timeline_values *values);
