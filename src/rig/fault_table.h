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

/* The devices of one profile share their table. */
struct fault_table {
    size_t users;
    struct fault *faults;
    size_t count;
};

/* Returns the table of a device in the rig that has this profile, or else a new table. */
struct fault_table *fault_table_get(const struct rig *rig, const struct profile *profile);
void fault_table_release(struct fault_table *table);

/* Returns the amount that enum fault_argument describes. `argument` is NULL if none was given. */
bool fault_table_parse_argument(const struct device *device, size_t number, const char *argument,
                                struct real *amount, struct problem *problem);
