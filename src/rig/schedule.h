/* The one schedule of absolute deadlines. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/nanos.h"

/* At one instant, timers expire by rank. Incoming frames come between the commands and the nodes. */
enum {
    RANK_FAULT = 0,
    RANK_COMMAND = 1,    /* a script adds its number, so that scripts run in the order they started */
    RANK_NODE = 1 << 30, /* a node adds at least 256 */
    /* Frames that end on a wire, and after them added load, come before all nodes. A bus adds its number. */
    RANK_WIRE = RANK_NODE,
    RANK_WIRES = 128,
};

/* A timer is a member of its owner. Set the first three members and zero the rest. */
struct timer {
    void (*callback)(void *context, nanos now);
    void *context;
    uint32_t rank;

    nanos time;
    uint64_t turn; /* Timers with the same time and rank expire in the order that they were set in. */
    enum {
        TIMER_IDLE,
        TIMER_QUEUED,
        TIMER_HEAPED,
    } place;
    size_t heap_index;
    struct timer *previous;
    struct timer *next;
};

struct schedule;

struct schedule *schedule_new(void);
void schedule_free(struct schedule *schedule);

/* Sets or moves the timer; NEVER takes it off. It expires once. */
void schedule_set(struct schedule *schedule, struct timer *timer, nanos time);
/* The same as setting the timer to NEVER, but quicker. */
void schedule_cancel(struct schedule *schedule, struct timer *timer);

/* The timer that expires next, or NULL. */
struct timer *schedule_first(const struct schedule *schedule);

/* A guess at the timer that expires after this one, or NULL. It is right when timers are set in order. */
static inline const struct timer *schedule_likely_next(const struct timer *timer)
{
    return timer->place == TIMER_QUEUED ? timer->next : NULL;
}
