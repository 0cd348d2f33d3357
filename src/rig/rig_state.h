/* The rig's own state, for the files of this folder. Everything else uses rig.h. */
#pragma once

#include "base/name_index.h"
#include "rig/histogram.h"
#include "rig/rig.h"

/* Devices in node order. */
struct device_list {
    struct device **devices;
    size_t count;
};

void device_list_add(struct device_list *list, struct device *device);
void device_list_remove(struct device_list *list, const struct device *device);

struct taps {
    const struct tap **items;
    size_t count;
};

void taps_add(struct taps *taps, const struct tap *tap);
void taps_remove(struct taps *taps, const struct tap *tap);

/* Frames that nodes have sent and the other nodes have yet to receive. Only bus.c looks inside. */
struct loopback {
    struct loopback_frame *frames;
    size_t count;
    size_t at_once; /* since time last passed, or a frame came from outside */
    struct throttle warnings;
};

struct rig {
    struct reporter reporter;
    uint64_t seed;
    struct schedule *schedule;
    nanos now;
    uint64_t generation;
    bool has_quit;
    int status;

    struct bus **buses;
    size_t bus_count;
    struct axis **axes;
    size_t axis_count;
    struct name_index axis_names;
    size_t following; /* axes that listen to frames */
    struct device_list nodes;
    struct name_index node_names; /* of the nodes that have a name of their own */
    struct taps taps;

    struct loopback loopback;

    nanos stalled_until; /* while the rig catches up after a stall */
    struct throttle stall_warnings;
    struct histogram lateness;
    uint64_t missed_periods;

    struct throttle refusals;
    uint32_t script_serial;
};

/* Moves the rig's time on to `now`, and returns the time to act at. */
nanos rig_reach(struct rig *rig, nanos now);
/* Tells the taps that a node's NMT state or a shaft's motion has changed. */
void rig_tell_change(const struct rig *rig);
/* Lets the nodes receive what other nodes have sent. Every call into the rig ends with it. */
void rig_deliver_loopback(struct rig *rig);

/* Checks a name for a bus, a shaft or a node; `kind` says which. */
bool rig_check_name(const char *kind, const char *name, struct problem *problem);
