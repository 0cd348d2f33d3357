/* One node of a rig, with the instance of its class, its shaft, and its faults. Commands call it "node". */
#pragma once

#include "canopen/inspect.h"
#include "canopen/memory.h"
#include "device/class.h"
#include "device/leds.h"
#include "rig/rig.h"

#define DEVICE_DEFAULT_BOOT_TIME (50 * MILLISECOND)

/* A value that the node starts with, as if it had been written and saved earlier. */
struct setting {
    uint16_t index;
    uint8_t sub;
    const char *value; /* as value_parse() takes it */
    const char *file;  /* where it was given, or the option; for messages */
    unsigned line;
};

/* Where a node's memory is kept beyond the process. */
struct storage_backend {
    /*
     * Makes `image` durable; the backend may move its contents out. After STORE_PENDING it calls
     * device_stored() later. A newer image may replace one that is still waiting: only the newest ticket
     * needs an answer.
     */
    enum store_result (*store)(void *context, struct device *device, struct memory_image *image,
                               uint64_t ticket);
    void *context;
};

/*
 * The plan for one node. A profile with two channels takes two plans. Only the profile must outlive
 * rig_add_device().
 */
struct device_plan {
    const struct profile *profile;
    struct bus *bus;
    struct rig_shaft *shaft;
    uint8_t id;
    const char *name; /* or NULL */
    bool has_serial;
    uint32_t serial;
    uint32_t bitrate; /* its factory rate, or its DIP switches'; 0 for the bus's */
    struct real gear; /* the sensor's turns for one of the shaft; 0 counts as 1 */
    turns offset;
    nanos boot_time;
    bool autostart;
    bool arm_safety;
    const struct setting *settings;
    size_t setting_count;
    const struct memory_image *memory; /* what a master saved in an earlier run, or NULL */
    struct storage_backend backend;    /* with no `store`, memory lasts as long as the device */
};

/* Checks the plan, also against the devices already there, and switches the device on at `now`. */
struct device *rig_add_device(struct rig *rig, nanos now, const struct device_plan *plan,
                              struct problem *problem);
void rig_remove_device(struct rig *rig, struct device *device);

/* Builds the device again and switches it on. `plan` is the one it was added with, except for its memory. */
bool device_restart(struct device *device, nanos now, const struct device_plan *plan,
                    struct problem *problem);

/* How a spare part differs from the device that it replaces. */
struct spare_part {
    uint8_t id; /* 0 for the id that the device started with */
    bool has_serial;
    uint32_t serial;
};

bool device_check_spare(const struct device *device, const struct spare_part *spare, struct problem *problem);
/* Switches a checked spare on in the device's place. It has factory values, a blank memory and no fault. */
void device_replace(struct device *device, nanos now, const struct spare_part *spare);

/* Returns the name that rig_find_device() knows it by: "hoist", "3" or "can1/3". */
const char *device_name(const struct device *device);
uint8_t device_start_id(const struct device *device);
const struct profile *device_profile(const struct device *device);
struct bus *device_bus(const struct device *device);
struct rig_shaft *device_shaft(const struct device *device);
const struct node *device_node(const struct device *device);
struct real device_gear(const struct device *device);
turns device_offset(const struct device *device);

void device_power(struct device *device, nanos now, bool on);

/*
 * These follow the rules of an SDO transfer, but send no frame, and also work while the node boots or is
 * Stopped. A refusal says why in `problem`. Bytes that were read are valid until the next write.
 */
abort_code device_read(struct device *device, nanos now, uint16_t index, uint8_t sub, struct value *value,
                       struct problem *problem);
abort_code device_write(struct device *device, nanos now, uint16_t index, uint8_t sub,
                        const struct value *value, struct problem *problem);

/* Sets a stored value, whatever its access. */
abort_code device_force(struct device *device, nanos now, uint16_t index, uint8_t sub,
                        const struct value *value, struct problem *problem);
/* When an entry may next read differently though nothing is done to the node; after `now`, or NEVER. */
nanos device_next_change(struct device *device, nanos now, const struct entry *entry);
/* The requests from the bus that it has refused or ignored, since it was added or restarted. */
uint64_t device_refusal_count(const struct device *device);
/* The reason for the last of them, or NULL. */
const char *device_last_refusal(const struct device *device);

/* Returns what the create() of its class has made. It is stale after a restart or a replacement. */
void *device_class_state(const struct device *device);

/* These call the operations of the same names in device/class.h, if its class has them and they apply. */
bool device_describe(struct device *device, nanos now, const struct entry *entry, uint64_t bits,
                     struct strbuf *out);
bool device_measure(struct device *device, nanos now, struct class_measure *measure);
void device_status_text(struct device *device, nanos now, struct strbuf *out);
void device_status_json(struct device *device, nanos now, bool for_panel, json_t *node);
/* Fills in the device's LEDs, and returns their number. */
size_t device_leds(const struct device *device, struct led leds[LED_KINDS]);

/* The backend calls this when the save with `ticket`, and so each one before it, has ended. */
void device_stored(struct device *device, nanos now, uint64_t ticket, bool durable);
