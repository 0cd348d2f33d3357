/* What runs behind one node: the state of its class, and the errors of its profile. */
#pragma once

#include "device/class.h"
#include "device/errors.h"

struct instance {
    const struct device_class *device_class;
    void *state; /* NULL for a plain node */
    struct error_state errors;
};

/* The instance becomes the node's application, and must not move. This fills in `setup.errors`. */
void instance_init(struct instance *instance, struct class_setup setup);
void instance_clear(struct instance *instance);

/* Raises and clears the profile's errors, and runs the class. It is next due at instance_deadline(). */
void instance_run(struct instance *instance, nanos now);

/* After a write or a new motion, the deadline may lie in the past. */
static inline nanos instance_deadline(const struct instance *instance)
{
    nanos (*deadline)(const void *state) = instance->device_class->deadline;
    return earlier(instance->errors.deadline, deadline ? deadline(instance->state) : NEVER);
}

/* Call this when the shaft has a new motion, or the node has gone on or off. */
void instance_moved(struct instance *instance, nanos now);

/* Injects one of the profile's errors, or takes it back. */
void instance_inject_error(struct instance *instance, nanos now, size_t error, bool active);

/* When `entry` may next read differently through the passing of time alone; after `now`, or NEVER. */
nanos instance_next_change(const struct instance *instance, const struct entry *entry, nanos now);
