/* Passes each frame to its checks, and keeps what is known of each node. */
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/monitor/checks.h"

#define REVIEW_PERIOD (50 * MILLISECOND)

void monitor_reset(struct bus *bus)
{
    struct monitor *monitor = &bus->monitor;
    for (size_t id = 0; id < COUNT_OF(monitor->records); id++)
        free(monitor->records[id]);
    for (size_t rule = 0; rule < RULE_END; rule++)
        free(monitor->tallies[rule].last);
    free(monitor->uses);
    *monitor = (struct monitor){0};
}

struct node_record *monitor_record(const struct device *device)
{
    struct monitor *monitor = &device->bus->monitor;
    uint8_t id = node_id(device->node);
    struct node_record **record = &monitor->records[id <= NODE_ID_MAX ? id : 0];
    if (!*record) {
        *record = xcalloc(1, sizeof **record);
        (*record)->is_disturbed = monitor->is_disturbed;
    }
    return *record;
}

uint32_t monitor_value(const struct device *device, unsigned index, unsigned sub)
{
    const struct entry *entry = dictionary_find(node_dictionary(device->node), (uint16_t)index, (uint8_t)sub);
    return entry && type_is_integer(entry->type) ? (uint32_t)node_get(device->node, entry) : 0;
}

struct seen_frame monitor_last_frame(const struct bus *bus, uint32_t frame_id)
{
    return *last_frames_latest(bus->rig->last_frames, bus, frame_id);
}

void rig_skip_master_rules(struct rig *rig)
{
    rig->skips_master_rules = true;
}

void rig_set_batch(struct rig *rig, bool is_open)
{
    rig->batch = is_open ? ++rig->batches_used : 0;
}

void monitor_disturb(struct bus *bus, const struct device *device)
{
    struct monitor *monitor = &bus->monitor;
    monitor->has_had_fault = true;
    monitor->is_masters_turn = false;
    if (device) {
        monitor->has_uses = false;
        monitor_record(device)->is_disturbed = true;
        return;
    }
    monitor->is_disturbed = true;
    monitor->disturbed_at = bus->rig->now;
    for (size_t id = 0; id < COUNT_OF(monitor->records); id++)
        if (monitor->records[id])
            monitor->records[id]->is_disturbed = true;
}

static void review_if_due(struct bus *bus)
{
    if (!monitor_review_is_due(&bus->monitor, bus->rig->now))
        return;
    bus->monitor.next_review = after(bus->rig->now, REVIEW_PERIOD);
    monitor_review(bus);
}

/* The node whose id this frame id adds to `base`, or NULL. */
static const struct device *addressee(const struct bus *bus, uint32_t frame_id, uint32_t base)
{
    return frame_id > base && frame_id <= base + NODE_ID_MAX
               ? bus_device_with_id(bus, (uint8_t)(frame_id - base))
               : NULL;
}

/* A frame of `send` is a fault if a node or the master may mistake it for a frame of the other. */
static void note_inserted(struct bus *bus, const struct frame *frame)
{
    uint32_t id = frame->id & ~FRAME_REMOTE;
    if (id == COB_NMT || id == COB_LSS_REQUEST || id == COB_LSS_REPLY ||
        addressee(bus, id, COB_SDO_REQUEST) || monitor_first_use(bus, id)) {
        monitor_disturb(bus, NULL);
        bus->monitor.has_uses &= id != COB_LSS_REQUEST && !addressee(bus, id, COB_SDO_REQUEST);
    }
}

static void note_activity(struct bus *bus, const struct frame *frame)
{
    struct monitor *monitor = &bus->monitor;
    monitor->has_master = monitor->is_masters_turn = true;
    monitor->last_frame = *frame;
    monitor->last_sent = bus->rig->now;
    if (frame->id != COB_NMT && (frame->id & ~(uint32_t)NODE_ID_MAX) != COB_SDO_REQUEST)
        monitor->last_working = bus->rig->now;
    if (frame->id & FRAME_REMOTE)
        return;
    const struct seen_frame *before = last_frames_latest(bus->rig->last_frames, bus, frame->id);
    if (!before->serial || !frame_has_same_data(&before->frame, frame) || frame->id == COB_NMT)
        monitor->last_change = bus->rig->now;
}

void monitor_sent(struct bus *bus, const struct wire_frame *sent)
{
    const struct frame *frame = &sent->frame;
    if (bus->rig->skips_master_rules)
        return;
    if (sent->source == &bus->added_load) {
        bus->monitor.has_had_fault = true;
        return;
    }
    if (sent->source == bus->rig) {
        note_inserted(bus, frame);
        return;
    }
    review_if_due(bus);
    note_activity(bus, frame);
    monitor_check_lss(bus, sent);
    const struct device *device;
    if (frame->id == COB_NMT)
        monitor_check_nmt(bus, sent);
    else if ((device = addressee(bus, frame->id, COB_SDO_REQUEST)))
        monitor_check_sdo_request((struct subject){bus, device, frame}, sent);
    else if ((device = addressee(bus, frame->id, FRAME_REMOTE | COB_HEARTBEAT)))
        monitor_check_guarding((struct subject){bus, device, frame});
    else if (!(frame->id & FRAME_REMOTE))
        monitor_check_data(bus, frame);
}

void monitor_heard(struct bus *bus, const struct frame *frame, enum traffic traffic)
{
    if (traffic == TRAFFIC_SERVICE && !bus->rig->skips_master_rules) {
        const struct device *device;
        if ((device = addressee(bus, frame->id, COB_SDO_REPLY)))
            monitor_check_sdo_reply(device, frame);
        else if (frame->length == 1 && frame->data[0] == NMT_INITIALISING &&
                 (device = addressee(bus, frame->id, COB_HEARTBEAT)))
            monitor_note_boot_up(device);
    }
    review_if_due(bus);
}
