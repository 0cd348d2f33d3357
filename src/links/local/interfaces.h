/* The network interfaces that programs see: one for each name of a bus. */
#pragma once

#include "links/local/protocol.h"
#include "rig/rig.h"

struct local_interface_entry {
    struct bus *bus; /* NULL in an unused entry */
    int index;
    bool is_alias; /* it is can0 or vcan0 only because the rig has one bus */
    char name[LOCAL_INTERFACE_NAME_SIZE];
};

/* A zeroed struct is empty. As in the kernel, an interface that goes and comes back has a new index. */
struct local_interfaces {
    struct local_interface_entry entries[LOCAL_INTERFACES_MAX];
    size_t count;
    int indices_used;
};

/* Adds and removes interfaces, to match the rig's buses. */
void local_interfaces_update(struct local_interfaces *interfaces, const struct rig *rig);
void local_interfaces_forget(struct local_interfaces *interfaces, const struct bus *bus);

void local_interfaces_publish(const struct local_interfaces *interfaces, struct rig *rig,
                              struct local_table *table);

/* NULL if there is no such interface. */
struct bus *local_interfaces_bus(const struct local_interfaces *interfaces, int index);
/* The place of the interface with the bus's own name, or `count` if there is none. */
size_t local_interfaces_place(const struct local_interfaces *interfaces, const struct bus *bus);
/* The index of that interface, or 0. */
int local_interfaces_index(const struct local_interfaces *interfaces, const struct bus *bus);
