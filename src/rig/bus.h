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

/* What a real interface turns out to run at. If the bus had no rate, this becomes the factory rate too. */
void bus_set_bitrate(struct bus *bus, nanos now, uint32_t bitrate);

/* For this bus only; just its `frame` is called. */
void bus_add_tap(struct bus *bus, const struct tap *tap);
void bus_remove_tap(struct bus *bus, const struct tap *tap);

/* A frame from outside, after rig_run_commands(). `source` lets a tap know its own frames. */
void bus_receive(struct bus *bus, nanos now, const struct frame *frame, const void *source);

/* What the real controller reports reaches every node on the bus. */
void bus_set_controller(struct bus *bus, nanos now, struct controller controller);
void bus_wire_error(struct bus *bus, nanos now, enum wire_error error);

/* Warns of two senders on one frame id. The bus does this by itself shortly after each change. */
void bus_check_cob_conflicts(struct bus *bus);

/* The first node that now has this id, or NULL. */
struct device *bus_device_with_id(const struct bus *bus, uint8_t id);

/* What the host knows of a bus's ways out. It writes here, and `status` shows it. */
struct bus_health {
    char interface[16]; /* empty for none */
    const char *link;   /* a literal such as "up", "down", "absent" or "bus-off"; NULL with no interface */
    char listen[64];    /* ADDR:PORT of the built-in bus; empty for none */
    unsigned clients;
    uint64_t dropped_output;  /* frames that never reached the interface */
    uint64_t dropped_input;   /* frames that the kernel dropped before we read them */
    uint64_t dropped_clients; /* frames that slow clients lost */
};

struct bus_health *bus_health(struct bus *bus);

struct bus_load {
    uint64_t frames; /* since the start */
    /* Over the last whole second: */
    uint64_t frames_per_second;
    double fraction;  /* of what `bitrate` can carry */
    uint32_t bitrate; /* the bus's, or else its first node's */
};

struct bus_load bus_load(struct bus *bus, nanos now);
