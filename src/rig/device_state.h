/* A device's state, for the files of this folder. Everything else uses device.h. */
#pragma once

#include "device/instance.h"
#include "rig/device.h"
#include "rig/device_log.h"
#include "rig/fault_table.h"

struct device {
    struct timer timer;
    struct node *node;
    struct instance instance;
    struct bus *bus;
    struct rig *rig;
    struct rig_shaft *shaft;
    const struct profile *profile;
    struct storage_backend backend;

    char *own_name;
    char *address; /* BUS/ID */
    uint8_t start_id;
    bool may_share_id;
    bool has_own_bitrate;
    struct real gear;
    turns offset;

    /* The device's factory state. It owns the settings, which are those of read-only entries. */
    struct device_plan factory_plan;
    struct setting *factory_settings;
    char **factory_values;

    struct input_level *inputs; /* those that have been set */
    size_t input_count;

    struct fault_table *fault_table;
    struct active_fault *faults; /* in the order of their keys */
    uint64_t faults_set;         /* counts them, so that they can end in the order in which they began */
    uint64_t former_refusals;    /* of the parts that have been replaced */
    char last_refusal[256];      /* its reason, which may be cut */

    struct device_log log;
};

/* Sets up the device's timer, and returns the callbacks for its node. */
struct node_ports device_ports(struct device *device);
/* Sets the timer to the next deadline. Call it after any call into the node or the instance. */
void device_settle(struct device *device);
/* Does the same and delivers the loopback frames. It ends a call from outside the rig. */
void device_finish_call(struct device *device);

/* Returns a new instance the inputs that its predecessor had. */
void device_restore_inputs(struct device *device);

/* The port of that name in canopen/node.h. */
void device_fault_spent(void *context, const struct node_fault *fault, nanos end);
/* Forgets the active faults, because the node is about to go. */
void device_free_faults(struct device *device);
