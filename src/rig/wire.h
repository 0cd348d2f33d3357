/* The wire of a virtual bus: it carries one frame at a time, each for as long as its bits take. */
#pragma once

#include "rig/bus.h"
#include "rig/wire_queue.h"

struct wire;

/* It hands each frame to bus_transmitted() when the frame's time on the wire ends. */
struct wire *wire_new(struct bus *bus);
void wire_free(struct wire *wire);

/*
 * Queues a frame at the rig's present time. A frame that finds its sender's queue full is dropped and
 * counted.
 */
void wire_send(struct wire *wire, const struct wire_frame *frame);

/* `sender` is a device or a source. */
size_t wire_waiting(const struct wire *wire, const void *sender);
/* As wire_queue_forget(). A node's frame that is on the wire is cut off, and nobody receives it. */
void wire_forget(struct wire *wire, const void *sender);

/* Makes sure that bus_tell_frame_ahead() gets the frame that is on the wire now. */
void wire_look_ahead(struct wire *wire);

unsigned wire_frame_length(const struct wire *wire, const struct frame *frame);
struct wire_statistics wire_statistics(const struct wire *wire);
