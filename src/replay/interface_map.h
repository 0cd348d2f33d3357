/* In a replay, which of the log's interfaces is which bus, and what becomes of each frame. */
#pragma once

#include "io/recorder.h"
#include "io/writer.h"
#include "run/assembly.h"

struct interface_map;

/* Looks ahead in the log for the interfaces. The nodes' frames go to `output` unless that is NULL. */
struct interface_map *interface_map_new(const struct plan *plan, struct assembly *assembly,
                                        struct candump_log *log, struct recorder *recorder,
                                        struct writer *output);
/* Reports how many frames were skipped, and why. */
void interface_map_free(struct interface_map *map);

/* Puts the frame on its bus, or skips it. The rig has run its commands up to the frame's time. */
void interface_map_deliver(struct interface_map *map, const struct candump_record *record);
