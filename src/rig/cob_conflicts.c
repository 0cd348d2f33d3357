/* Finds two senders on one frame id, which on a real bus garble each other's frames. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"

struct sender {
    uint32_t frame_id;
    const struct device *device;
    enum channel_kind kind;
    unsigned number;
    bool is_fixed; /* one of the ids that go with the node id */
};

struct senders {
    struct sender *items;
    size_t count;
};

static void collect(const struct device *device, struct senders *senders)
{
    const struct node *node = device->node;
    if (node_state(node) == NMT_OFF || node_id(node) == NODE_ID_UNCONFIGURED)
        return;
    *ARRAY_APPEND(senders->items, senders->count) =
        (struct sender){.frame_id = COB_HEARTBEAT + node_id(node), .device = device, .is_fixed = true};
    *ARRAY_APPEND(senders->items, senders->count) =
        (struct sender){.frame_id = COB_SDO_REPLY + node_id(node), .device = device, .is_fixed = true};
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(node, &cursor, &channel);)
        if (channel.transmits)
            *ARRAY_APPEND(senders->items, senders->count) =
                (struct sender){channel.frame_id, device, channel.kind, channel.number, false};
}

static int compare(const void *first, const void *second)
{
    const struct sender *a = first;
    const struct sender *b = second;
    if (a->frame_id != b->frame_id)
        return a->frame_id < b->frame_id ? -1 : 1;
    return (a->device->timer.rank > b->device->timer.rank) - (a->device->timer.rank < b->device->timer.rank);
}

static void describe(const struct sender *sender, struct strbuf *out)
{
    static const char *const kinds[] = {
        [CHANNEL_SYNC] = "SYNC",
        [CHANNEL_EMCY] = "EMCY",
        [CHANNEL_TPDO] = "TPDO",
        [CHANNEL_RPDO] = "RPDO",
        [CHANNEL_SRDO] = "SRDO",
        [CHANNEL_SRDO_INVERTED] = "inverted SRDO",
        [CHANNEL_SDO_REPLY] = "SDO server ",
    };
    const char *fixed = sender->frame_id >= COB_HEARTBEAT ? "heartbeat" : "SDO reply";
    strbuf_addf(out, "node %s's %s", device_name(sender->device),
                sender->is_fixed ? fixed : kinds[sender->kind]);
    if (sender->number)
        strbuf_addf(out, "%u", sender->number);
}

static bool share_node_id(const struct sender *a, const struct sender *b)
{
    return a->device != b->device && node_id(a->device->node) == node_id(b->device->node);
}

static void warn(const struct bus *bus, const struct sender *a, const struct sender *b)
{
    struct strbuf text = {0};
    if (share_node_id(a, b)) {
        strbuf_addf(&text, "nodes %s and %s both have the id %u, so they send on the same COB-IDs",
                    device_name(a->device), device_name(b->device), node_id(a->device->node));
    } else {
        strbuf_addf(&text, "two senders on COB-ID %03Xh: ", a->frame_id & FRAME_EXTENDED_MASK);
        describe(a, &text);
        strbuf_add(&text, " and ");
        describe(b, &text);
    }
    report(&bus->rig->reporter, SEVERITY_WARNING, "%s: %s", bus->name, strbuf_text(&text));
    strbuf_free(&text);
}

static bool was_reported(const struct bus *bus, uint32_t frame_id)
{
    for (size_t i = 0; i < bus->clash_count; i++)
        if (bus->clashes[i] == frame_id)
            return true;
    return false;
}

void bus_check_cob_conflicts(struct bus *bus)
{
    schedule_set(bus->rig->schedule, &bus->conflict_check, NEVER);
    struct senders senders = {0};
    for (size_t i = 0; i < bus->nodes.count; i++)
        collect(bus->nodes.devices[i], &senders);
    if (senders.count)
        qsort(senders.items, senders.count, sizeof *senders.items, compare);

    uint32_t *clashes = NULL;
    size_t count = 0;
    size_t untold = 0;
    bool told = false;
    for (size_t i = 1; i < senders.count; i++) {
        const struct sender *a = &senders.items[i - 1];
        const struct sender *b = &senders.items[i];
        /* Nodes with one id clash everywhere; their heartbeats stand for the rest. */
        if (a->frame_id != b->frame_id || (count && clashes[count - 1] == a->frame_id) ||
            (share_node_id(a, b) && a->frame_id < COB_HEARTBEAT))
            continue;
        *ARRAY_APPEND(clashes, count) = a->frame_id;
        if (was_reported(bus, a->frame_id))
            continue;
        if (throttle_pass(&bus->clash_warnings, bus->rig->now, 8, 10 * SECOND)) {
            warn(bus, a, b);
            told = true;
        } else {
            untold++;
        }
    }
    if (told && untold)
        report(&bus->rig->reporter, SEVERITY_WARNING, "%s: %zu more COB-IDs have two senders", bus->name,
               untold);
    free(bus->clashes);
    bus->clashes = clashes;
    bus->clash_count = count;
    free(senders.items);
}
