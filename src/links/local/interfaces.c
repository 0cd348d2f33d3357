#include "links/local/interfaces.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "links/link.h"
#include "rig/bus.h"

static const char *const aliases[] = {"can0", "vcan0"};

static_assert(LOCAL_INTERFACES_MAX >= RIG_BUSES_MAX + COUNT_OF(aliases), "each name needs an entry");

static void add(struct local_interfaces *interfaces, struct bus *bus, const char *name, bool is_alias)
{
    struct local_interface_entry entry = {.bus = bus, .is_alias = is_alias};
    snprintf(entry.name, sizeof entry.name, "%.*s", (int)sizeof entry.name - 1, name);
    size_t unused = interfaces->count;
    for (size_t i = interfaces->count; i--;) {
        if (interfaces->entries[i].bus == bus && strcasecmp(interfaces->entries[i].name, entry.name) == 0)
            return;
        if (!interfaces->entries[i].bus)
            unused = i;
    }
    assert(unused < LOCAL_INTERFACES_MAX);
    entry.index = LOCAL_FIRST_INDEX + interfaces->indices_used++;
    interfaces->entries[unused] = entry;
    interfaces->count += unused == interfaces->count;
}

void local_interfaces_update(struct local_interfaces *interfaces, const struct rig *rig)
{
    for (size_t i = 0; i < interfaces->count; i++) {
        struct local_interface_entry *entry = &interfaces->entries[i];
        if (entry->is_alias && link_find_bus(rig, entry->name) != entry->bus)
            *entry = (struct local_interface_entry){0};
    }
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        add(interfaces, rig_bus(rig, i), bus_name(rig_bus(rig, i)), false);
    for (size_t i = 0; i < COUNT_OF(aliases); i++) {
        struct bus *bus = link_find_bus(rig, aliases[i]);
        if (bus)
            add(interfaces, bus, aliases[i], true);
    }
}

void local_interfaces_forget(struct local_interfaces *interfaces, const struct bus *bus)
{
    for (size_t i = 0; i < interfaces->count; i++)
        if (interfaces->entries[i].bus == bus)
            interfaces->entries[i] = (struct local_interface_entry){0};
}

void local_interfaces_publish(const struct local_interfaces *interfaces, struct rig *rig,
                              struct local_table *table)
{
    for (size_t i = 0; i < interfaces->count; i++) {
        const struct local_interface_entry *entry = &interfaces->entries[i];
        struct local_interface *shared = &table->interfaces[i];
        if (shared->index != entry->index)
            shared->index = 0;
        memcpy(shared->name, entry->name, sizeof shared->name);
        shared->bitrate = entry->bus ? bus_load(entry->bus, rig_now(rig)).bitrate : 0;
        shared->adapter = entry->bus ? (uint32_t)local_interfaces_place(interfaces, entry->bus) : 0;
        shared->index = entry->index;
    }
}

struct bus *local_interfaces_bus(const struct local_interfaces *interfaces, int index)
{
    for (size_t i = 0; i < interfaces->count; i++)
        if (interfaces->entries[i].index == index)
            return interfaces->entries[i].bus;
    return NULL;
}

size_t local_interfaces_place(const struct local_interfaces *interfaces, const struct bus *bus)
{
    size_t place = 0;
    while (place < interfaces->count &&
           (interfaces->entries[place].bus != bus || interfaces->entries[place].is_alias))
        place++;
    return place;
}

int local_interfaces_index(const struct local_interfaces *interfaces, const struct bus *bus)
{
    size_t place = local_interfaces_place(interfaces, bus);
    return place < interfaces->count ? interfaces->entries[place].index : 0;
}
