/* A table of what the nodes use each frame id for, so that checking a frame does not ask every node. */
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/monitor/checks.h"

static void add(const struct device *device, struct id_use use)
{
    struct monitor *monitor = &device->bus->monitor;
    use.device = device;
    use.place = (uint32_t)monitor->use_count;
    use.reported_for = NEVER;
    *ARRAY_APPEND(monitor->uses, monitor->use_count) = use;
}

static void add_channel(const struct device *device, const struct channel *channel)
{
    struct id_use use = {.frame_id = channel->frame_id, .number = channel->number, .length = channel->length};
    bool is_process_data = channel->kind == CHANNEL_TPDO || channel->kind == CHANNEL_SRDO ||
                           channel->kind == CHANNEL_SRDO_INVERTED;
    if (channel->transmits) {
        use.kind = is_process_data ? USE_TPDO : USE_PRODUCED;
    } else if (channel->kind == CHANNEL_RPDO) {
        use.kind = USE_RPDO;
        use.limit = monitor_value(device, INDEX_RPDO + channel->number - 1, PDO_EVENT_TIMER) * MILLISECOND;
    } else if (channel->kind == CHANNEL_SYNC) {
        use.kind = USE_SYNC;
        use.limit = monitor_value(device, INDEX_SYNC_PERIOD, 0) * MICROSECOND * 3 / 2;
    } else {
        return;
    }
    if (channel->length || channel->kind == CHANNEL_SYNC)
        add(device, use);
}

static void add_node(const struct device *device)
{
    uint8_t id = node_id(device->node);
    if (id > NODE_ID_MAX)
        return;
    add(device, (struct id_use){.frame_id = COB_SDO_REPLY + id, .kind = USE_PRODUCED});
    add(device, (struct id_use){.frame_id = COB_HEARTBEAT + id, .kind = USE_PRODUCED});
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device->node, &cursor, &channel);)
        add_channel(device, &channel);
    for (unsigned sub = 1; sub <= monitor_consumer_count(device); sub++) {
        struct consumer_entry consumer =
            monitor_consumer(monitor_value(device, INDEX_HEARTBEAT_CONSUMER, sub));
        if (consumer.producer && !bus_device_with_id(device->bus, consumer.producer))
            add(device, (struct id_use){.frame_id = COB_HEARTBEAT + consumer.producer,
                                        .kind = USE_HEARTBEAT,
                                        .limit = consumer.time});
    }
}

static int compare(const void *first, const void *second)
{
    const struct id_use *a = first;
    const struct id_use *b = second;
    if (a->frame_id != b->frame_id)
        return a->frame_id < b->frame_id ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

void monitor_list_uses(struct bus *bus)
{
    struct monitor *monitor = &bus->monitor;
    if (monitor->has_uses)
        return;
    monitor->has_uses = true;
    monitor->use_count = 0;
    for (size_t i = 0; i < bus->nodes.count; i++)
        add_node(bus->nodes.devices[i]);
    if (monitor->use_count)
        qsort(monitor->uses, monitor->use_count, sizeof *monitor->uses, compare);
}

struct id_use *monitor_first_use(struct bus *bus, uint32_t frame_id)
{
    const struct monitor *monitor = &bus->monitor;
    monitor_list_uses(bus);
    size_t low = 0;
    for (size_t high = monitor->use_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (monitor->uses[middle].frame_id < frame_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < monitor->use_count && monitor->uses[low].frame_id == frame_id ? &monitor->uses[low] : NULL;
}

struct id_use *monitor_next_use(const struct bus *bus, struct id_use *use)
{
    return use + 1 < bus->monitor.uses + bus->monitor.use_count && use[1].frame_id == use->frame_id ? use + 1
                                                                                                    : NULL;
}

unsigned monitor_consumer_count(const struct device *device)
{
    const struct object *object = dictionary_object(node_dictionary(device->node), INDEX_HEARTBEAT_CONSUMER);
    return object && object->entry_count ? object->entries[object->entry_count - 1].sub : 0;
}

struct consumer_entry monitor_consumer(uint32_t value)
{
    uint8_t id = (uint8_t)(value >> 16);
    return (struct consumer_entry){(uint16_t)value && id <= NODE_ID_MAX ? id : 0,
                                   (uint16_t)value * MILLISECOND};
}
