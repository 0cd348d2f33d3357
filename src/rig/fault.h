/* The faults that a device can be given, by name. */
#pragma once

#include "rig/device.h"

#define FAULTS_ALL UINT64_MAX

/* The faults that a device can have are numbered from 0. */
size_t device_fault_count(const struct device *device);
struct fault_info device_fault_info(const struct device *device, size_t number);

/* Finds a fault by its name, in any letter case. A failure lists the faults that the device has. */
bool device_find_fault(const struct device *device, const char *name, size_t *number,
                       struct problem *problem);

/* Checks `argument`, which is NULL if none was given, and changes nothing. */
bool device_check_fault(const struct device *device, size_t number, const char *argument,
                        struct problem *problem);

/* Whether a checked argument is a decimal code that looks like a manual's hexadecimal one. */
bool device_fault_code_needs_warning(const struct device *device, size_t number, const char *argument);

/* The argument must have been checked. The fault lasts for `duration`, which may be NEVER. */
void device_set_fault(struct device *device, nanos now, size_t number, const char *argument, nanos duration);
void device_clear_fault(struct device *device, nanos now, size_t number);
/* Clears the faults whose numbers have their bits set in `numbers`. */
void device_clear_faults(struct device *device, nanos now, uint64_t numbers);

/* Returns the argument of an active fault, which may be empty; or NULL if the fault is not active. */
const char *device_fault_argument(const struct device *device, size_t number);
