/* One CAN bus of a rig. It hands each frame to the nodes that listen to its id, and to the taps. */
#pragma once

#include "can/controller.h"
#include "rig/rig.h"

/* `bitrate` is also the nodes' factory rate. With 0 the bus has no rate, and nodes of any rate hear it. */
struct bus *rig_add_bus(struct rig *rig, const char *name, uint32_t bitrate, struct problem *problem);
/* Remove its devices first. */
void rig_remove_bus(struct rig *rig, struct bus *bus);

const char *bus_name(const struct bus *bus);
uint32_t bus_bitrate(const struct bus *bus);

/*
 * Sets the bit rate that a real interface reports. If the bus had no rate, this becomes the factory rate too.
 */
void bus_set_bitrate(struct bus *bus, nanos now, uint32_t bitrate);

/* For this bus only; just its `frame` is called. */
void bus_add_tap(struct bus *bus, const struct tap *tap);
void bus_remove_tap(struct bus *bus, const struct tap *tap);

/*
 * Takes a frame from outside, after rig_run_commands(). `source` stands for its sender, and lets a tap know
 * its own frames. On a bus with a wire the frame is only queued: nodes and taps get it when its time on the
 * wire ends.
 */
void bus_receive(struct bus *bus, nanos now, const struct frame *frame, const void *source);

/*
 * Gives the bus a wire, or takes it away with the frames that wait for it. Without one, frames take no time.
 */
void bus_set_wire(struct bus *bus, bool on);
/*
 * A real interface has a wire of its own. While the bus is joined to one, its frames bypass the simulated
 * wire.
 */
void bus_set_real_wire(struct bus *bus, bool is_real);

/* How many more frames from `source` can wait for the wire. A link should hold back any further frames. */
size_t bus_room(const struct bus *bus, const void *source);
/*
 * Call this when a device is switched off or removed, which drops its waiting frames; or before a source is
 * freed, whose waiting frames then still go out, with NULL as their source.
 */
void bus_forget_sender(struct bus *bus, const void *sender);
/* Drops the frames that wait for the wire, and ends any added load. */
void bus_reset(struct bus *bus);

#define BUS_LOAD_DEFAULT_ID 0x100

/* Says whether load can be added, which needs a wire. */
bool bus_check_load(const struct bus *bus, struct problem *problem);
/* Adds other devices' traffic, which takes this share of the bus's time. 0 ends it. */
void bus_set_load(struct bus *bus, nanos now, uint32_t permille, uint32_t frame_id);
/* Returns the share that was set last, and gives the id. */
uint32_t bus_added_load(const struct bus *bus, uint32_t *frame_id);

/* What the real controller reports reaches every node on the bus. */
void bus_set_controller(struct bus *bus, nanos now, struct controller controller);
void bus_wire_error(struct bus *bus, nanos now, enum wire_error error);

/* Warns of two senders on one frame id. The bus does this by itself shortly after each change. */
void bus_check_cob_conflicts(struct bus *bus);

/* The first node that now has this id, or NULL. */
struct device *bus_device_with_id(const struct bus *bus, uint8_t id);

/* The state of a bus's links. The host writes it, and `status` shows it. */
struct bus_health {
    char interface[16]; /* empty for none */
    const char *link;   /* a literal such as "up", "down", "absent" or "bus-off"; NULL with no interface */
    char listen[64];    /* ADDR:PORT of the built-in bus; empty for none */
    unsigned clients;
    char socketcand[64]; /* ADDR:PORT of the socketcand server; empty for none */
    unsigned socketcand_clients;
    uint64_t dropped_output;  /* frames that never reached the interface */
    uint64_t dropped_input;   /* frames that the kernel dropped before we read them */
    uint64_t dropped_clients; /* frames that slow clients lost */
};

struct bus_health *bus_health(struct bus *bus);

struct bus_load {
    uint64_t frames; /* since the start */
    /* Over the last whole second: */
    uint64_t frames_per_second;
    double fraction;  /* of what `bitrate` can carry; stuff bits count only on a bus with a wire */
    uint32_t bitrate; /* the bus's, or else its first node's */
};

struct bus_load bus_load(struct bus *bus, nanos now);

/* These count from the start, or from the last bus_reset(). */
struct wire_statistics {
    nanos longest_wait; /* of a frame, until it began on the wire */
    uint64_t replaced;  /* PDOs and heartbeats that gave way to their successors */
    uint64_t dropped;   /* frames that found their sender's queue full */
};

/* Returns false if the bus's frames take no time on a simulated wire. */
bool bus_wire_statistics(const struct bus *bus, struct wire_statistics *statistics);
