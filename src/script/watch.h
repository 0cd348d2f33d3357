/* Sets a timer whenever something happens that can change a condition or a value. */
#pragma once

#include "script/condition.h"

/* It is a member of its owner. The owner sets the members above the blank line, and zeroes the rest. */
struct condition_watch {
    struct rig *rig;
    struct timer *timer;
    const struct condition *condition;
    const struct operand *value; /* or NULL */
    /* Objects are looked at only in steps of CONDITION_POLL_TIME from the start, or from the last change. */
    bool keeps_to_grid;
    bool sees_timeouts; /* It also wakes when a signal's frame becomes too old. */
    /* Called at once when an NMT state or a motion changes, since a state may last for no time. Or NULL. */
    void (*changed)(void *context, nanos now);
    void *context;

    bool is_on;
    uint64_t generation;
    nanos grid_origin;
    struct tap tap;
};

/* Also call it after parsing the condition again. */
void watch_start(struct condition_watch *watch, nanos now);
void watch_stop(struct condition_watch *watch);

/* Whether the rig has gained or lost a part since the start, so that the condition must be parsed again. */
bool watch_is_stale(const struct condition_watch *watch);

/* Sets the timer to when time alone may next bring a change. Call it after each look. */
void watch_sleep(struct condition_watch *watch, nanos now);
