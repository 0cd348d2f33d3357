/*
 * Writes a bus's frames to its CAN socket: one batch before each sleep, in the order they were made. What the
 * kernel does not take waits in a tx_queue, and is offered again at the pace of the wire.
 */
#pragma once

#include "io/live.h"
#include "links/socketcan/can_socket.h"

struct transmitter;

/* It starts offline. It skips the frames that bus_receive() was given with `socket` as their source. */
struct transmitter *transmitter_new(struct live *live, struct bus *bus, struct can_socket *socket);
void transmitter_free(struct transmitter *transmitter);

/* See tx_queue_set_offline(). */
void transmitter_set_offline(struct transmitter *transmitter, bool offline);
