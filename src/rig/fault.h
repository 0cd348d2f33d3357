/* The faults that a device can be given, by name. */
#pragma once

#include "rig/device.h"

/* The shortest period of `emcy ... every`. An EMCY takes about this long at 1 Mbit/s. */
#define FAULT_PERIOD_MIN (100 * MICROSECOND)

/* The faults that a device can have are numbered from 0. The example of each suits this device. */
size_t device_fault_count(const struct device *device);
struct fault_info device_fault_info(const struct device *device, size_t number);

/* Finds a fault by its name, in any letter case. A failure lists the faults that the device has. */
bool device_find_fault(const struct device *device, const char *name, size_t *number,
                       struct problem *problem);

struct fault_request {
    size_t number;
    const char *argument; /* NULL if none was given */
    nanos duration;       /* or NEVER */
    struct fault_options options;
};

/* Checks the argument and the options, and changes nothing. */
bool device_check_fault(const struct device *device, const struct fault_request *request,
                        struct problem *problem);

/* Whether a checked argument is a decimal code that looks like a manual's hexadecimal one. */
bool device_fault_code_needs_warning(const struct device *device, size_t number, const char *argument);

/* A device can have one fault several times: once for each object, channel or bit. */
struct fault_key {
    size_t number;
    uint32_t part; /* which of those; 0 for none */
};

#define FAULT_EVERY_PART UINT32_MAX

/* The request must have been checked. */
struct fault_key device_fault_key(const struct device *device, const struct fault_request *request);

/* Sets a checked fault. It takes the place of one with the same key. */
void device_set_fault(struct device *device, nanos now, const struct fault_request *request);
/* Clears the faults that have one of these keys; with NULL, all faults. */
void device_clear_faults(struct device *device, nanos now, const struct fault_key *keys, size_t count);

/* Whether this fault is set with a count or for one object, and has not acted yet. */
bool device_fault_is_unused(const struct device *device, struct fault_key key);

struct fault_listing {
    const char *name;
    const char *argument; /* with its object, data and period; it may be empty */
};

/*
 * Returns the active faults, from `position` 0 on and in the order of their numbers. Returns false after the
 * last.
 */
bool device_active_fault(const struct device *device, size_t position, struct fault_listing *listing);
