/*
 * --compare: compares what real devices sent in a capture with what the nodes send in its replay. This module
 * sorts the frames by node and service, and keeps each node in step with its device. replies.h and cycles.h
 * judge them, and suggestions.h works out the --set options.
 */
#pragma once

#include "formats/captures/format.h"
#include "io/writer.h"
#include "run/assembly.h"

struct comparison;

/* It listens to the rig, and prints to `output`. `file` is the capture's name. All must outlive it. */
struct comparison *compare_new(const struct plan *plan, struct assembly *assembly, const char *file,
                               struct writer *output);
void compare_free(struct comparison *comparison);

/*
 * Takes each frame of the capture before it goes on its bus. `sender` is the node that sends on its id, or
 * NULL. If the real device has answered sooner than the node, this gives the time at which the node will have
 * answered: the rest of the capture must wait for that. Otherwise it gives 0.
 */
nanos compare_frame(struct comparison *comparison, struct bus *bus, const struct device *sender,
                    const struct capture_record *record);

/* Call this at the capture's last frame. From then on the nodes' PDOs and heartbeats do not count. */
void compare_capture_has_ended(struct comparison *comparison);
/* Prints the remaining differences, the options and the summary. Gives the exit status. */
int compare_finish(struct comparison *comparison);
