/* What a coupling needs of its shaft to keep a state that depends on the shaft's whole past. */
#pragma once

#include "motion/backlash.h"
#include "motion/shaft.h"

/* Both are called while the old history can still be read. */
struct shaft_watcher {
    /* A command changes the motion from `now` on, and what lies over SHAFT_HISTORY before it may be dropped.
     */
    void (*changing)(void *context, nanos now);
    /* Instead of `changing`: the shaft is put at `position`, as if it had always stood there. */
    void (*placing)(void *context, nanos now, turns position);
    void *context;
    struct shaft_watcher *next;
};

void shaft_watch(struct shaft *shaft, struct shaft_watcher *watcher);
void shaft_unwatch(struct shaft *shaft, struct shaft_watcher *watcher);

/* Takes a follower from where it is at `from` to where it is at `to`. */
void shaft_drive(struct shaft *shaft, nanos from, nanos to, struct backlash *backlash);
