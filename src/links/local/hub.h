/* Carries frames between the rig's buses and the sockets of local programs. */
#pragma once

#include "links/local/interfaces.h"

struct local_connection;

/* It lives in its owner, who sets `rig`, keeps `interfaces` and `epoch` up to date, and zeroes the rest. */
struct local_hub {
    struct rig *rig;
    struct local_interfaces interfaces;
    nanos epoch; /* as live_epoch() gives it */

    struct local_connection *connections[LOCAL_SOCKETS_MAX]; /* the oldest first */
    size_t connection_count;
    struct tap tap; /* added with the first socket */

    /* Their addresses are the frames' sources: one for each slot with loopback, and one without. */
    char sources[LOCAL_SOCKETS_MAX][2];
    uint32_t frames_on_way[LOCAL_SOCKETS_MAX]; /* sent from each slot, and not yet seen on the bus */

    /* On a bus with no wire, other sockets get a frame just as it was written, unused bits included. */
    const void *sender;
    const struct can_frame *as_written;
};

void local_hub_add(struct local_hub *hub, struct local_connection *connection);
/* Remove the connections first. */
void local_hub_close(struct local_hub *hub);

/* Puts a frame on the bus of the header's interface, for the socket in that slot. */
void local_hub_send(struct local_hub *hub, size_t slot, const struct local_header *header,
                    const struct can_frame *written);

/* How many more frames from that slot can wait for the wire of any bus. */
size_t local_hub_room(const struct local_hub *hub, size_t slot);
