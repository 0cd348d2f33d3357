/*
 * The CAN adapter through which local programs reach one bus, with its driver's queue and error frames. It
 * behaves as an SJA1000 does under Linux 6.1, and carries out `program fault no-ack`, `bus-off` and
 * `link-down`.
 */
#pragma once

#include "links/local/protocol.h"
#include "rig/rig.h"

struct adapter_owner {
    /* Puts a frame that has waited on the bus. */
    void (*transmit)(void *context, struct bus *bus, const struct can_frame *frame, const void *source);
    /* Gives an error frame to the sockets on the bus. */
    void (*report)(void *context, struct bus *bus, const struct can_frame *frame);
    void *context;
};

struct adapter;

/* It keeps `shared` up to date, beginning with the state of an adapter that has just been set up. */
struct adapter *adapter_new(struct rig *rig, struct bus *bus, struct local_adapter *shared,
                            struct adapter_owner owner);
void adapter_free(struct adapter *adapter);
/* Puts the adapter back into that state, with no error frame. */
void adapter_reset(struct adapter *adapter);

void adapter_set_trouble(struct adapter *adapter, enum local_trouble trouble);

/* Returns false if the frame can go on the bus now. Otherwise it has been queued or lost. */
bool adapter_holds_back(struct adapter *adapter, const struct can_frame *frame, const void *source);

/* Counts a frame that has passed the bus. */
void adapter_count(struct adapter *adapter, const struct can_frame *frame, bool is_own);
