/* Carries frames between the rig's buses and the sockets of local programs. */
#pragma once

#include "links/local/interfaces.h"
#include "rig/program_faults.h"

struct local_connection;

/* Its owner sets `rig`, keeps `interfaces` and `epoch` up to date, and zeroes the rest. */
struct local_hub {
    struct rig *rig;
    struct local_interfaces interfaces;
    nanos epoch; /* as live_epoch() gives it */

    struct local_connection *connections[LOCAL_SOCKETS_MAX]; /* the oldest first */
    size_t connection_count;

    /* These three begin when the first program asks for the table. */
    struct tap tap;
    struct program_listener listener;
    struct adapter *adapters[LOCAL_INTERFACES_MAX]; /* at the place of each bus's own interface */
    enum local_trouble trouble;

    /* Their addresses are the frames' sources: one for each slot with loopback, and one without. */
    char sources[LOCAL_SOCKETS_MAX][2];
    uint32_t frames_on_way[LOCAL_SOCKETS_MAX]; /* sent from each slot, and not yet seen on the bus */

    /* On a bus with no wire, other sockets get a frame just as it was written, unused bits included. */
    const void *sender;
    const struct can_frame *as_written;
};

/* Gives each bus an adapter, and writes the interfaces into the table. Call it whenever they have changed. */
void local_hub_publish(struct local_hub *hub, struct local_table *table);
/* Call this before the bus is removed. */
void local_hub_forget_bus(struct local_hub *hub, const struct bus *bus);

void local_hub_add(struct local_hub *hub, struct local_connection *connection);
/* Remove the connections first. */
void local_hub_close(struct local_hub *hub);

/* Puts a frame on the bus of the header's interface, for the socket in that slot. */
void local_hub_send(struct local_hub *hub, size_t slot, const struct local_header *header,
                    const struct can_frame *written);

/* How many more frames from that slot can wait for the wire of any bus. */
size_t local_hub_room(const struct local_hub *hub, size_t slot);
