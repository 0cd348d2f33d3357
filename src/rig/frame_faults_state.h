/* What a bus needs of its frame faults. Everything else uses frame_faults.h. */
#pragma once

#include "rig/frame_faults.h"
#include "rig/wire_queue.h"

/* Zeroed, there are none. */
struct frame_faults {
    struct active_frame_fault **active; /* in the order they were set */
    size_t count;
    uint64_t serials_used;

    struct held_frame *first_delayed; /* a list in the order of their times */
    struct held_frame *last_delayed;
    size_t delayed_count;
    struct timer release;
    struct throttle overflow_warnings;
};

/*
 * Returns false if no fault fits the frame. Otherwise it takes the frame over, and gives what is heard of it
 * to bus_hear_faulted().
 */
bool frame_faults_intercept(struct bus *bus, const struct wire_frame *sent);
/* The frames of this source that are held back get NULL as their source. */
void frame_faults_forget_source(struct bus *bus, const void *source);
/* Ends all faults, and drops the frames that are held back. */
void frame_faults_reset(struct bus *bus);
