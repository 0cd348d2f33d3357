/* Which faults a device can have: its profile's errors, its class's faults, and those of every node. */
#pragma once

#include "rig/fault.h"

enum fault_owner {
    OWNER_PROFILE,
    OWNER_CLASS,
    OWNER_NODE,
};

struct fault {
    struct fault_info info;
    enum fault_owner owner;
    size_t row;     /* in the profile's errors, the class's faults or enum node_fault_kind */
    unsigned range; /* how many bits or channels its argument can name */
};

struct fault_table {
    struct fault *faults;
    size_t count;
};

/* The caller frees `faults`. */
struct fault_table fault_table_make(const struct profile *profile);

/* Returns the amount that enum fault_argument describes. `argument` is NULL if none was given. */
bool fault_table_parse_argument(const struct device *device, size_t number, const char *argument,
                                struct real *amount, struct problem *problem);
