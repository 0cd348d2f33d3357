/* The rig's own state, for the files of this folder. Everything else uses rig.h. */
#pragma once

#include "base/name_index.h"
#include "rig/histogram.h"
#include "rig/rig.h"
#include "rig/signals.h"
#include "rig/violations.h"

/* Devices in node order. */
struct device_list {
    struct device **devices;
    size_t count;
};

void device_list_add(struct device_list *nodes, struct device *device);
void device_list_remove(struct device_list *nodes, const struct device *device);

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

/* The times for which a live host has been held up. */
struct hold_ups {
    nanos from; /* the latest one */
    nanos until;
    nanos sum_before;
};

struct rig {
    struct rig_host host;
    struct reporter reporter;
    uint64_t seed;
    struct schedule *schedule;
    nanos now;
    uint32_t running_rank; /* of the timer that is being served; else UINT32_MAX */
    uint64_t generation;
    bool has_quit;
    int status;

    struct bus **buses;
    size_t bus_count;
    struct rig_shaft **shafts;
    size_t shaft_count;
    struct name_index shaft_names;
    size_t following; /* shafts that listen to frames */
    struct device_list nodes;
    struct name_index node_names; /* of the nodes that have a name of their own */
    struct taps taps;
    struct taps activity_taps; /* those of `taps` that have this function */
    size_t looking_ahead;

    struct last_frames *last_frames;
    struct signal_table signals;
    struct rig_rules *rules;
    struct repeated_send **sends;
    size_t send_count;

    struct violation_list violations;
    uint64_t batch; /* the number of the open batch of frames, or 0 */
    uint64_t batches_used;

    struct loopback loopback;
    struct program_faults *program;

    bool skips_master_rules;
    bool is_live;        /* It runs on a real clock, and so sleeps between its deadlines. */
    nanos stalled_until; /* while the rig catches up after a stall */
    struct hold_ups hold_ups;
    struct throttle stall_warnings;
    struct histogram lateness;
    uint64_t missed_periods;

    struct throttle refusals;
    uint32_t script_serial;
};

/* Moves the rig's time on to `now`, and returns the time to act at. */
nanos rig_advance(struct rig *rig, nanos now);
/* Tells the taps that a node's NMT state or a shaft's motion has changed. */
void rig_tell_change(const struct rig *rig);
/* Lets the nodes receive what other nodes have sent. Every call into the rig ends with it. */
void rig_deliver_loopback(struct rig *rig);

/* Drops whatever refers to a bus that is about to be removed. */
void rig_forget_bus(struct rig *rig, const struct bus *bus);

/* Checks a name for a bus, a shaft or a node; `kind` says which. */
bool rig_check_name(const char *kind, const char *name, struct problem *problem);
