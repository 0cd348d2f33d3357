/*
 * The order in which waiting frames go onto a bus, for a simulated wire and for a real interface alike. The
 * frame with the lowest frame_arbitration_field() goes first, among those that need not follow another.
 */
#pragma once

#include "can/frame_length.h"
#include "canopen/protocol.h"
#include "canopen/traits.h"

static inline bool send_order_is_boot_up(const struct frame *frame, enum traffic traffic)
{
    return traffic == TRAFFIC_SERVICE && frame->id > COB_HEARTBEAT &&
           frame->id <= COB_HEARTBEAT + NODE_ID_MAX && frame->length == 1 &&
           frame->data[0] == NMT_INITIALISING;
}

/*
 * Whether the newer of two frames of one sender must follow the older one. A sender from outside keeps its
 * whole order. A node keeps it for each id, and nothing crosses its boot-up frame in either direction.
 */
static inline bool send_order_must_follow(const struct frame *older, enum traffic older_traffic,
                                          const struct frame *newer, enum traffic newer_traffic)
{
    return older_traffic == TRAFFIC_FOREIGN || older->id == newer->id ||
           send_order_is_boot_up(older, older_traffic) || send_order_is_boot_up(newer, newer_traffic);
}
