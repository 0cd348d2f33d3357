/* A bus's state, for the files of this folder. Everything else uses bus.h. */
#pragma once

#include "rig/bus.h"
#include "rig/dispatch.h"
#include "rig/frame_faults_state.h"
#include "rig/load.h"
#include "rig/monitor/monitor.h"
#include "rig/rig_state.h"
#include "rig/wire.h"

struct added_load {
    struct timer timer;
    struct frame frame;
    uint32_t permille;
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

    struct wire *wire; /* NULL on an instant bus */
    bool has_real_wire;
    struct added_load added_load;
    struct frame_faults faults;
    struct monitor monitor;

    struct timer conflict_check;
    uint32_t *clashes; /* the frame ids with two senders that have been reported */
    size_t clash_count;
    struct throttle clash_warnings;
};

/* Whether its frames take their time on the simulated wire. */
static inline bool bus_is_paced(const struct bus *bus)
{
    return bus->wire && !bus->has_real_wire;
}

/* Puts a node's frame on the bus. The other nodes receive it in rig_deliver_loopback(). */
void bus_send(struct bus *bus, const struct device *sender, const struct frame *frame, enum traffic traffic);
/* The wire calls this when a frame has ended, which took `bits`. */
void bus_transmitted(struct bus *bus, const struct wire_frame *sent, unsigned bits);
/* Shows the taps a frame that is about to end. */
void bus_tell_frame_ahead(struct bus *bus, const struct wire_frame *sent);
/* Shows the taps a frame that a frame fault takes over. */
void bus_tell_intercepted(struct bus *bus, const struct wire_frame *sent);
/*
 * Shows the taps what the frame faults have made of a frame. The nodes receive it in rig_deliver_loopback().
 */
void bus_hear_faulted(struct bus *bus, const struct wire_frame *heard);
/* The bus's bit rate, or else its first node's; 0 if it has neither. */
uint32_t bus_effective_bitrate(const struct bus *bus);
/* The same, but never 0. */
uint32_t bus_wire_bitrate(const struct bus *bus);
/* Call this when a node has come or gone, or uses other frame ids. */
void bus_channels_changed(struct bus *bus);
