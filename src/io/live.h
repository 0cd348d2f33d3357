/*
 * Runs a rig on the real clock: one libev loop and one absolute timer. Before the loop sleeps, the rig runs
 * what is due, the flushers write what was produced, and the timer is set. So a watcher only calls
 * live_wake() and then acts on the rig.
 *
 * On virtual time the watchers and flushers work in the same way, but the rig's time stands still until
 * live_advance() moves it, and program/virtual_time/ turns the loop in place of live_run().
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

/* Called before each sleep, in the order added. The caller keeps the struct until it is removed. */
struct flusher {
    void (*flush)(void *context);
    void *context;
};

void live_add_flusher(struct live *live, const struct flusher *flusher);
void live_remove_flusher(struct live *live, const struct flusher *flusher);

/* Until rig_quit(), or until the time `end`, which may be NEVER. What is due at `end` still happens. */
void live_run(struct live *live, nanos end);

/* Changes to virtual time, before anything has run. `epoch` is what live_epoch() gives from then on. */
void live_use_virtual_time(struct live *live, nanos epoch);
/*
 * On virtual time nothing that reaches the bus or the program may depend on a thread or a real timer, and
 * output waits for a slow reader.
 */
bool live_is_virtual(const struct live *live);

/*
 * --lockstep: the clock moves only while a command of a control client waits. A command begins only when all
 * that was due at the present instant has happened, so the speed of the client changes nothing.
 */
void live_use_lockstep(struct live *live);
bool live_is_lockstep(const struct live *live);
bool live_takes_commands(const struct live *live);
/* A client's commands have begun, or have ended. */
void live_count_commands(struct live *live, bool have_begun);
/* Call it when nothing more is due at the present instant. Returns true if the clock must stand still. */
bool live_hold_clock(struct live *live);

/* Whether a flusher may keep bulk output in its buffer, because it will be called again without delay. */
bool live_may_buffer(const struct live *live);

/*
 * Says that a process on virtual time may have been written to, or that a watcher has been given an event.
 * The loop and the process then get their turn before the time moves. Call it from a flusher or a command.
 */
void live_note_output(struct live *live);

/* Moves virtual time to `time`, runs the rig and flushes. Gives whether live_note_output() was called. */
bool live_advance(struct live *live, nanos time);

/* Flushes on virtual time, bulk output included. */
void live_flush(struct live *live);

/*
 * Turns the loop once on virtual time. With a `timeout` of real time, it first flushes everything and waits
 * for an event. Gives whether any watcher was called.
 */
bool live_poll(struct live *live, nanos timeout);
