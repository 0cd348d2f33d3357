#include "replay/own_frames.h"

#include "canopen/sdo_frame.h"
#include "rig/device.h"

static void note_node(struct own_frames *own, const struct device *device)
{
    const struct node *node = device_node(device);
    own->senders[(COB_SDO_REPLY + node_id(node)) % OWN_FRAME_SLOTS] = device;
    own->senders[(COB_HEARTBEAT + node_id(node)) % OWN_FRAME_SLOTS] = device;
    if (device_profile(device)->traits.lss != LSS_NONE)
        own->senders[COB_LSS_REPLY] = device;
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(node, &cursor, &channel);) {
        if (channel.transmits)
            own->senders[channel.frame_id % OWN_FRAME_SLOTS] = device;
    }
}

void own_frames_init(struct own_frames *own, const struct rig *rig, const struct bus *bus)
{
    *own = (struct own_frames){.rig = rig, .bus = bus, .generation = rig_generation(rig)};
    for (size_t i = 0; i < rig_device_count(rig); i++) {
        if (device_bus(rig_device(rig, i)) == bus)
            note_node(own, rig_device(rig, i));
    }
}

void own_frames_note_changes(struct own_frames *own, const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    bool confirms_write = frame->data[0] == SDO_REPLY_DOWNLOAD && le_get(frame->data + 1, 2) < INDEX_PDO_END;
    bool is_boot_up = frame->length == 1 && frame->data[0] == NMT_INITIALISING;
    if (event->traffic == TRAFFIC_SERVICE && (confirms_write || is_boot_up))
        note_node(own, event->sender);
}

static bool sends(const struct node *node, uint32_t id)
{
    uint32_t number = node_id(node);
    if (id == COB_LSS_REPLY ||
        (number <= NODE_ID_MAX && (id == COB_SDO_REPLY + number || id == COB_HEARTBEAT + number)))
        return true;
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(node, &cursor, &channel);) {
        if (channel.transmits && channel.frame_id == id)
            return true;
    }
    return false;
}

const struct device *own_frames_sender(struct own_frames *own, const struct frame *frame)
{
    if (own->generation != rig_generation(own->rig))
        own_frames_init(own, own->rig, own->bus);
    const struct device *device = own->senders[frame->id % OWN_FRAME_SLOTS];
    return device && !(frame->id & FRAME_REMOTE) && sends(device_node(device), frame->id) ? device : NULL;
}
