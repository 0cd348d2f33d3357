/* Compares the length and the period of one device's PDOs, SRDOs and heartbeat with those of the node. */
#pragma once

#include "replay/suggestions.h"

struct cycles;

struct cycles *cycles_new(struct device *device, struct suggestions *suggestions, struct findings *findings);
void cycles_free(struct cycles *cycles);

/*
 * Takes a heartbeat or a PDO of either side. `time` is on that side's clock, or NEVER if the capture has no
 * times. `line` is where the capture stands.
 */
void cycles_note(struct cycles *cycles, enum compare_side side, const struct frame *frame, nanos time,
                 unsigned line);

/* Whether the node is set up to send heartbeats. */
bool cycles_has_heartbeat(const struct cycles *cycles);

/* Judges what is left, at the capture's last frame. */
void cycles_finish(struct cycles *cycles);

/* Finds the TPDO or SRDO that the node sends with this id. */
bool cycles_find_pdo(const struct node *node, uint32_t frame_id, struct channel *channel);
