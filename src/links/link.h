/*
 * A link is a way onto a bus from outside. Each kind of link has one table of these operations, which is
 * declared below, and a row in links.c, which opens what a plan asks for and keeps what a reload leaves
 * unchanged.
 *
 * A link gives the frames that it reads to bus_receive(), hears the bus through a tap, and writes in a
 * flusher.
 */
#pragma once

#include <linux/can.h>

#include <ev.h>

#include "can/frame.h"
#include "config/plan.h"
#include "io/live.h"

/* The part of a plan that a link is opened from. It does not outlive the call that it is given to. */
struct link_plan {
    const struct plan *plan;
    const struct planned_bus *bus; /* NULL for a link that serves all buses */
};

struct link_ops {
    /* Whether one link serves all buses of the rig. Otherwise each bus may have one of its own. */
    bool serves_all_buses;

    bool (*is_wanted)(struct link_plan plan);
    /* Whether a link that was opened from `before` also serves `after`. If this is NULL, it always does. */
    bool (*is_same)(struct link_plan before, struct link_plan after);
    /* The TCP port that the link listens on, so that a reload can try it first. This may be NULL. */
    const struct endpoint *(*endpoint)(struct link_plan plan);

    /* Returns the link's state, or NULL with a problem. `bus` is NULL for a link that serves all buses. */
    void *(*open)(struct live *live, struct link_plan plan, struct bus *bus, struct problem *problem);
    /* Tells a link that serves all buses that a reload is about to remove this one. */
    void (*forget_bus)(void *link, struct bus *bus);
    void (*close)(void *link);
};

extern const struct link_ops slcan_link;
extern const struct link_ops socketcan_link;
extern const struct link_ops socketcand_link;

/*
 * Converts a data frame or a remote frame of SocketCAN, and clears the bits and bytes that it does not use.
 */
struct frame link_frame_of(const struct can_frame *raw);

/* Finds a bus for another program, or returns NULL. A rig's only bus is also called can0 and vcan0. */
struct bus *link_find_bus(const struct rig *rig, const char *name);

/*
 * Stops `reader` while the bus's wire has no room for frames from `source`, and starts it again when it has.
 * The sender is then held back instead of losing frames. Call this in a flusher.
 */
void link_pace_reader(struct live *live, ev_io *reader, const struct bus *bus, const void *source);
