/* The one schedule of absolute deadlines. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/nanos.h"

/* At one instant, alarms ring by rank. Incoming frames come between the commands and the nodes. */
enum {
    RANK_FAULT = 0,
    RANK_COMMAND = 1, /* a script adds its number, so that scripts run in the order they started */
    RANK_NODE = 1 << 30,
};

/* Lives in its owner. Set the first three members and zero the rest. */
struct alarm {
    void (*ring)(void *context, nanos now);
    void *context;
    uint32_t rank;

    nanos time;
    enum {
        ALARM_IDLE,
        ALARM_QUEUED,
        ALARM_HEAPED,
    } place;
    size_t heap_index;
    struct alarm *previous;
    struct alarm *next;
};

struct schedule;

struct schedule *schedule_new(void);
void schedule_free(struct schedule *schedule);

/* Sets or moves the alarm; NEVER takes it off. It rings once. */
void schedule_set(struct schedule *schedule, struct alarm *alarm, nanos time);

/* The alarm that rings next, or NULL. */
struct alarm *schedule_first(const struct schedule *schedule);
