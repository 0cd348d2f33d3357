/* What only a coupling needs of its shaft: the whole past, and the work that other couplings have done. */
#pragma once

#include "plant/backlash.h"
#include "plant/shaft.h"

/* Both are called while the old history can still be read. */
struct shaft_watcher {
    /* A command changes the motion from `now` on. History older than SHAFT_HISTORY may then be dropped. */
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

/* The reading of a sensor that has no gear, offset or fault. */
struct shaft_steps {
    nanos time; /* NEVER if there is no reading */
    struct real steps_per_turn;
    int64_t steps;
};

/* A speed needs two readings: for the present, and for the start of its window. */
enum shaft_reading {
    SHAFT_READING_NOW,
    SHAFT_READING_BEFORE,
    SHAFT_READINGS,
};

/* The latest reading, which all such sensors share and any of them may replace. A new motion clears it. */
struct shaft_steps *shaft_shared_steps(struct shaft *shaft, enum shaft_reading reading);
