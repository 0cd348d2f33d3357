/*
 * What the end of a test takes back: its faults, repeating frames and added load, and the nodes that it
 * switched off. A repeating frame or a load that the test has replaced comes back.
 */
#pragma once

#include "script/command.h"

/* Zeroed, it is empty. It keeps names, not pointers, since a reload may replace nodes and buses. */
struct undo_list {
    struct undo_item *items;
    size_t count;
    unsigned program_faults; /* a bit for each */
    bool has_uptime;
    nanos uptime; /* of `program uptime`, before the test set it or used it up */
};

/* Call it before the command acts. */
void undo_note(struct undo_list *list, const struct command *command);
/* Takes everything back, and empties the list. */
void undo_all(struct undo_list *list, struct rig *rig, nanos now);
void undo_clear(struct undo_list *list);
