#include "links/local/hub.h"

#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "links/link.h"
#include "links/local/adapter.h"
#include "links/local/connection.h"
#include "rig/bus.h"

/* Whatever a frame fault does to a frame, its sender's adapter confirms it once, as it was sent. */
enum receivers {
    TO_SENDER = 1,
    TO_OTHERS = 2,
    TO_ALL = TO_SENDER | TO_OTHERS,
};

/* NULL for a bus that a reload has just added. */
static struct adapter *adapter_of(const struct local_hub *hub, const struct bus *bus)
{
    size_t place = local_interfaces_place(&hub->interfaces, bus);
    return place < hub->interfaces.count ? hub->adapters[place] : NULL;
}

/* The index of a source in `sources`, seen as a flat array. Any other source lies past the end. */
static size_t offset_of(const struct local_hub *hub, const void *source)
{
    return (uintptr_t)source - (uintptr_t)hub->sources;
}

static void hand_out(struct local_hub *hub, struct bus *bus, nanos time, const struct can_frame *frame,
                     const void *source, enum receivers receivers)
{
    size_t offset = offset_of(hub, source);
    bool is_local = offset < sizeof hub->sources;
    if (is_local && receivers & TO_SENDER && hub->frames_on_way[offset / 2])
        hub->frames_on_way[offset / 2]--;
    if (is_local && offset % 2)
        return;
    for (size_t i = 0; i < hub->connection_count; i++) {
        struct local_connection *connection = hub->connections[i];
        bool is_sender = is_local && connection->slot_number == offset / 2;
        if (receivers & (is_sender ? TO_SENDER : TO_OTHERS))
            local_connection_hear(connection, bus, time, frame,
                                  (is_local ? MSG_DONTROUTE : 0) | (is_sender ? MSG_CONFIRM : 0));
    }
}

static void pass_on(struct local_hub *hub, const struct bus_event *event, enum receivers receivers)
{
    struct can_frame frame = {.can_id = event->frame->id, .len = event->frame->length};
    if (hub->as_written && event->source == hub->sender && !event->is_faulted &&
        !bus_wire_statistics(event->bus, &(struct wire_statistics){0}))
        frame = *hub->as_written;
    else if (!(frame.can_id & CAN_RTR_FLAG))
        memcpy(frame.data, event->frame->data, frame.len);
    bool is_local = offset_of(hub, event->source) < sizeof hub->sources;
    if (hub->trouble && !is_local)
        return;
    hand_out(hub, event->bus, event->time, &frame, event->source, receivers);
    struct adapter *adapter = adapter_of(hub, event->bus);
    if (adapter && receivers & (is_local ? TO_SENDER : TO_OTHERS))
        adapter_count(adapter, &frame, is_local);
}

static void on_frame(void *context, const struct bus_event *event)
{
    pass_on(context, event, event->is_faulted ? TO_OTHERS : TO_ALL);
}

static void on_intercepted(void *context, const struct bus_event *event)
{
    pass_on(context, event, TO_SENDER);
}

static void transmit(void *context, struct bus *bus, const struct can_frame *written, const void *source)
{
    struct local_hub *hub = context;
    hub->frames_on_way[offset_of(hub, source) / 2]++;
    /* An error frame is no traffic, but on vcan it reaches the other sockets, and tests rely on that. */
    if (written->can_id & CAN_ERR_FLAG) {
        hand_out(hub, bus, rig_now(hub->rig), written, source, TO_ALL);
        return;
    }
    struct frame frame = link_frame_of(written);
    hub->sender = source;
    hub->as_written = written;
    bus_receive(bus, rig_now(hub->rig), &frame, source);
    hub->as_written = NULL;
}

void local_hub_send(struct local_hub *hub, size_t slot, const struct local_header *header,
                    const struct can_frame *written)
{
    struct bus *bus = local_interfaces_bus(&hub->interfaces, header->ifindex);
    const void *source = &hub->sources[slot][(header->flags & LOCAL_NO_LOOPBACK) != 0];
    if (bus && !adapter_holds_back(adapter_of(hub, bus), written, source))
        transmit(hub, bus, written, source);
}

static void report_error_frame(void *context, struct bus *bus, const struct can_frame *frame)
{
    struct local_hub *hub = context;
    hand_out(hub, bus, rig_now(hub->rig), frame, NULL, TO_ALL);
}

static void follow_faults(struct local_hub *hub)
{
    hub->trouble = program_has_fault(hub->rig, PROGRAM_LINK_DOWN) ? LOCAL_LINK_DOWN
                   : program_has_fault(hub->rig, PROGRAM_BUS_OFF) ? LOCAL_BUS_OFF
                   : program_has_fault(hub->rig, PROGRAM_NO_ACK)  ? LOCAL_NO_ACK
                                                                  : LOCAL_NO_TROUBLE;
    for (size_t i = 0; i < hub->interfaces.count; i++)
        if (hub->adapters[i])
            adapter_set_trouble(hub->adapters[i], hub->trouble);
    for (size_t i = 0; i < hub->connection_count; i++)
        local_connection_check_link(hub->connections[i]);
}

static void on_program_fault(void *context, nanos now, enum program_fault fault, bool is_active)
{
    (void)now, (void)fault, (void)is_active;
    follow_faults(context);
}

static void on_reset(void *context, nanos now, nanos uptime)
{
    (void)now, (void)uptime;
    const struct local_hub *hub = context;
    for (size_t i = 0; i < hub->interfaces.count; i++)
        if (hub->adapters[i])
            adapter_reset(hub->adapters[i]);
}

void local_hub_publish(struct local_hub *hub, struct local_table *table)
{
    if (!hub->tap.frame) {
        hub->tap = (struct tap){.frame = on_frame, .intercepted = on_intercepted, .context = hub};
        hub->listener =
            (struct program_listener){.fault = on_program_fault, .reset = on_reset, .context = hub};
        rig_add_tap(hub->rig, &hub->tap);
        program_add_listener(hub->rig, &hub->listener);
    }
    for (size_t i = 0; i < hub->interfaces.count; i++) {
        const struct local_interface_entry *entry = &hub->interfaces.entries[i];
        if (entry->bus && !entry->is_alias && !hub->adapters[i])
            hub->adapters[i] = adapter_new(hub->rig, entry->bus, &table->adapters[i],
                                           (struct adapter_owner){transmit, report_error_frame, hub});
    }
    follow_faults(hub);
    local_interfaces_publish(&hub->interfaces, hub->rig, table);
}

void local_hub_forget_bus(struct local_hub *hub, const struct bus *bus)
{
    size_t place = local_interfaces_place(&hub->interfaces, bus);
    if (place < hub->interfaces.count) {
        adapter_free(hub->adapters[place]);
        hub->adapters[place] = NULL;
    }
    local_interfaces_forget(&hub->interfaces, bus);
}

void local_hub_add(struct local_hub *hub, struct local_connection *connection)
{
    hub->frames_on_way[connection->slot_number] = 0;
    hub->connections[hub->connection_count++] = connection;
    program_note_sign(hub->rig, MASTER_OPENED_SOCKET);
}

size_t local_hub_room(const struct local_hub *hub, size_t slot)
{
    size_t room = SIZE_MAX;
    for (size_t i = 0; hub->frames_on_way[slot] && i < rig_bus_count(hub->rig); i++)
        for (size_t k = 0; k < COUNT_OF(hub->sources[slot]); k++)
            room = min_size(room, bus_room(rig_bus(hub->rig, i), &hub->sources[slot][k]));
    return room;
}

void local_hub_close(struct local_hub *hub)
{
    if (!hub->tap.frame)
        return;
    rig_remove_tap(hub->rig, &hub->tap);
    program_remove_listener(hub->rig, &hub->listener);
    for (size_t i = 0; i < hub->interfaces.count; i++)
        adapter_free(hub->adapters[i]);
    for (size_t i = 0; i < rig_bus_count(hub->rig); i++)
        for (size_t slot = 0; slot < LOCAL_SOCKETS_MAX; slot++)
            for (size_t k = 0; k < COUNT_OF(hub->sources[slot]); k++)
                bus_forget_sender(rig_bus(hub->rig, i), &hub->sources[slot][k]);
}
