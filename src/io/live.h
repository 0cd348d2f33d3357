/*
 * Runs a rig on the real clock: one libev loop and one absolute timer. Before the loop sleeps, the rig runs
 * what is due, the flushers write what was produced, and the timer is set. So a watcher only calls
 * live_wake() and then acts on the rig.
 */
#pragma once

#include "rig/rig.h"

struct ev_loop;
struct live;

/* The rig's time 0 is now. */
struct live *live_new(struct rig *rig, struct problem *problem);
void live_free(struct live *live);

struct ev_loop *live_loop(const struct live *live);
struct rig *live_rig(const struct live *live);

/* Brings the rig up to the present, and gives that time. */
nanos live_wake(struct live *live);

/* What to add to a time of the rig for nanoseconds since 1970, by the wall clock as it is now. */
nanos live_epoch(const struct live *live);

/* Called before each sleep, in the order added. It lives in the caller until it is removed. */
struct flusher {
    void (*flush)(void *context);
    void *context;
};

void live_add_flusher(struct live *live, const struct flusher *flusher);
void live_remove_flusher(struct live *live, const struct flusher *flusher);

/* Until rig_quit(), or until the time `end`, which may be NEVER. What is due at `end` still happens. */
void live_run(struct live *live, nanos end);
