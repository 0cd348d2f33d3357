/*
 * Checks the master's frames on one bus against rig/master_rules.h. It compares each frame, as it was
 * sent, with the state of the nodes just before they receive it. It sets no timer, so it never changes a run.
 *
 * After a fault, the master cannot know what state a node is in. The node is then *disturbed*, until the
 * master resets it. Rules that depend on the state of a disturbed node give only notes.
 *
 * This header is for the files of rig/. Everything else uses rig/violations.h.
 */
#pragma once

#include "canopen/traits.h"
#include "rig/violations.h"
#include "rig/wire_queue.h"

struct rule_tally {
    uint64_t count;
    struct violation *last;
};

/* A zeroed monitor has seen no frame. */
struct monitor {
    bool has_master; /* a frame has come from one */
    nanos next_review;
    nanos last_sent;    /* when the master's last frame came */
    nanos last_working; /* the same, for any frame but an NMT command or an SDO request */
    nanos last_change;  /* when it last sent a frame that differed from the one before with that id */
    struct frame last_frame;
    bool is_masters_turn; /* no command or fault has acted since its last frame */
    bool has_had_fault;
    nanos disturbed_at; /* when a fault last concerned all nodes */
    bool is_disturbed;  /* the first value of `is_disturbed` in a node's record */
    struct node_record *records[NODE_ID_MAX + 1];

    struct id_use *uses; /* sorted by id */
    size_t use_count;
    bool has_uses; /* else they must be listed again */

    bool has_switched_all; /* LSS: the master has put all nodes into the configuration state */
    nanos silent_until;    /* LSS: after it has activated a bit rate */

    struct rule_tally tallies[RULE_END];
};

/* Forgets everything, and frees its memory. */
void monitor_reset(struct bus *bus);

/* Takes a frame from outside the rig, before any frame fault acts on it. */
void monitor_sent(struct bus *bus, const struct wire_frame *sent);
/* Takes a node's frame as it is heard. A cyclic frame matters only once monitor_review_is_due(). */
void monitor_heard(struct bus *bus, const struct frame *frame, enum traffic traffic);

static inline bool monitor_review_is_due(const struct monitor *monitor, nanos now)
{
    return monitor->has_master && now >= monitor->next_review;
}

/* A fault or a command has changed this node or, with NULL, may have changed any. */
void monitor_disturb(struct bus *bus, const struct device *device);
/*
 * Takes a broken rule that a device's class has found, with a text that follows the words "the master". It is
 * dropped unless the device is handling a frame of the master.
 */
void monitor_report_for(const struct device *device, enum master_rule rule, const char *text);
