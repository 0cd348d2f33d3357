/* Decides which of a capture's interfaces is which bus, and prints the frames that the rig sends. */
#pragma once

#include "formats/captures/log.h"
#include "io/recorder.h"
#include "io/writer.h"
#include "run/assembly.h"

struct interface_map;

/* Looks ahead in the log for the interfaces. The nodes' frames go to `output` unless that is NULL. */
struct interface_map *interface_map_new(const struct plan *plan, struct assembly *assembly,
                                        struct capture_log *log, struct recorder *recorder,
                                        struct writer *output);
/* Reports how many frames were skipped, and why. */
void interface_map_free(struct interface_map *map);

struct frame_route {
    struct bus *bus;             /* NULL for a frame that no bus can take */
    const struct device *sender; /* the node that sends on the frame's id itself, or NULL */
};

/* Finds a frame's bus. It counts the frames that are not to go on it: those with no bus, or with a sender. */
struct frame_route interface_map_route(struct interface_map *map, const struct capture_record *record);
