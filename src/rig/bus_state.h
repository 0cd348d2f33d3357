/* A bus's state, for the files of this folder. Everything else uses bus.h. */
#pragma once

#include "rig/bus.h"
#include "rig/dispatch.h"
#include "rig/load.h"
#include "rig/rig_state.h"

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

/* Puts a node's frame on the bus. The other nodes receive it in rig_deliver_loopback(). */
void bus_send(struct bus *bus, const struct device *sender, const struct frame *frame, enum traffic traffic);
/* Call this when a node has come or gone, or uses other frame ids. */
void bus_channels_changed(struct bus *bus);
