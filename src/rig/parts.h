/* What the rig's own files share. Commands, traces and hosts see only the public headers. */
#pragma once

#include "encoder/encoder.h"
#include "rig/axis.h"
#include "rig/bus.h"
#include "rig/device.h"
#include "rig/histogram.h"

/* Devices in node order. */
struct device_list {
    struct device **devices;
    size_t count;
};

struct taps {
    const struct tap **items;
    size_t count;
};

/* A node's frame, waiting to be heard by the other nodes. */
struct loopback_frame {
    struct bus *bus;
    const struct device *sender;
    struct frame frame;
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
    size_t following; /* axes that listen to frames */
    struct device_list nodes;
    struct taps taps;

    struct loopback_frame *loopback;
    size_t loopback_count;
    size_t loopback_at_once; /* since time last passed, or a frame came from outside */
    struct throttle loop_warnings;

    nanos stalled_until; /* while the rig catches up after a stall */
    struct throttle stall_warnings;
    struct histogram lateness;
    uint64_t missed_periods;

    struct throttle refusals;
    uint32_t script_serial;
};

/* Who listens to which frame id. */
struct dispatch {
    bool is_stale;
    struct listening *listenings; /* sorted by id, then in node order */
    size_t count;
    uint64_t heard[2 * (FRAME_STANDARD_MASK + 1) / 64]; /* a bit for each 11-bit id, data or remote */
};

struct load_meter {
    uint64_t frames;
    nanos second_ends;
    uint64_t bits;
    uint64_t frames_before; /* at the start of this second */
    uint64_t last_bits;
    uint64_t last_frames;
    uint64_t warn_at; /* in bits */
    bool is_overloaded;
    struct throttle warnings;
};

struct bus {
    struct rig *rig;
    char *name;
    uint32_t order;
    uint32_t bitrate;
    bool bitrate_is_given;
    struct controller controller;
    struct device_list nodes;
    struct taps taps;
    struct dispatch dispatch;
    struct load_meter meter;
    struct bus_health health;

    struct timer conflict_check;
    uint32_t *clashes; /* the frame ids with two senders that have been reported */
    size_t clash_count;
    struct throttle clash_warnings;
};

struct axis {
    struct rig *rig;
    char *name;
    struct shaft *shaft;
    struct device_list nodes;
    bool is_following;
    struct follow follow;
};

struct device {
    struct timer timer;
    struct node *node;
    struct encoder *encoder;
    struct bus *bus;
    struct rig *rig;
    struct axis *axis;
    struct coupling *coupling;
    const struct profile *profile;
    struct storage_backend backend;

    char *own_name;
    char *address; /* BUS/ID */
    uint8_t start_id;
    bool may_share_id;
    bool has_own_bitrate;
    long double gear;
    turns offset;

    struct active_fault *faults;

    /* What the log has been told. */
    uint32_t told_bitrate;
    bool told_deaf;
    uint64_t last_refusal;
    nanos refused_at;
};

/* rig.c */
void device_list_add(struct device_list *nodes, struct device *device);
void device_list_remove(struct device_list *nodes, const struct device *device);
void taps_add(struct taps *taps, const struct tap *tap);
void taps_remove(struct taps *taps, const struct tap *tap);
/* Moves the rig's time on to `now`, and gives the time to act at. */
nanos rig_reach(struct rig *rig, nanos now);
void rig_tell_change(const struct rig *rig);

/* names.c */
bool check_name(const char *kind, const char *name, struct problem *problem);

/* bus.c */
void bus_send(struct bus *bus, const struct device *sender, const struct frame *frame, enum traffic traffic);
/* Lets the nodes hear what other nodes have sent. Every way into the rig ends with it. */
void rig_deliver_loopback(struct rig *rig);
/* A node has come or gone, or has other frame ids. */
void bus_channels_changed(struct bus *bus);

/* dispatch.c */
bool dispatch_may_be_heard(const struct dispatch *dispatch, uint32_t frame_id);
void dispatch_frame(struct bus *bus, const struct frame *frame, const struct device *sender);

/* load.c */
void load_count(struct bus *bus, const struct frame *frame);

/* axis.c */
void axis_hear(struct axis *axis, const struct bus *bus, const struct frame *frame);

/* device.c. Sets up its timer, and gives the ports for its node. */
struct node_ports device_wire(struct device *device);
/* After any call into its node or encoder. */
void device_settle(struct device *device);
/* The same at the end of a call from outside the rig. */
void device_conclude(struct device *device);

/* device_log.c */
void log_refusal(struct device *device, const char *reason);
void log_unheard_lss(struct bus *bus, const struct frame *request);
void log_bitrate(struct device *device);

/* fault.c */
void device_free_faults(struct device *device);
