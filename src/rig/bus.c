#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "can/bitrate.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"
#include "rig/last_frames.h"
#include "rig/program_faults.h"
#include "rig/rig_shaft_state.h"

/* A master that renumbers nodes causes id conflicts for a moment, and fixes them at once. */
#define CONFLICT_CHECK_DELAY (100 * MILLISECOND)

enum {
    LOOPBACK_MAX = 2048,
    EMPTY_BUS_BITRATE = 125000,
    BUS_ORDERS = 1 << 14,
};

/* A node's frame, or one that has met a frame fault, which the nodes have yet to receive. */
struct loopback_frame {
    struct bus *bus;
    const struct device *sender;
    struct frame frame;
};

static void on_conflict_check(void *context, nanos now)
{
    (void)now;
    bus_check_cob_conflicts(context);
}

struct bus *rig_add_bus(struct rig *rig, const char *name, uint32_t bitrate, struct problem *problem)
{
    if (!rig_check_name("bus", name, problem))
        return NULL;
    if (rig->bus_count == RIG_BUSES_MAX) {
        problem_set(problem, "too many buses: the limit is %d", RIG_BUSES_MAX);
        return NULL;
    }
    if (rig_find_bus(rig, name, problem)) {
        problem_set(problem, "there are two buses named \"%s\"; rename one", name);
        return NULL;
    }
    struct bus *bus = xcalloc(1, sizeof *bus);
    *bus = (struct bus){
        .rig = rig,
        .name = xstrdup(name),
        .order = rig->bus_count ? (rig->buses[rig->bus_count - 1]->order + 1) % BUS_ORDERS : 0,
        .bitrate = bitrate,
        .bitrate_is_given = bitrate != 0,
        .conflict_check = {.callback = on_conflict_check, .context = bus, .rank = UINT32_MAX - 1},
    };
    *ARRAY_APPEND(rig->buses, rig->bus_count) = bus;
    rig->generation++;
    return bus;
}

void rig_remove_bus(struct rig *rig, struct bus *bus)
{
    frame_faults_reset(bus);
    monitor_reset(bus);
    rig_forget_bus(rig, bus);
    schedule_set(rig->schedule, &bus->conflict_check, NEVER);
    bus_set_wire(bus, false);
    ARRAY_REMOVE(rig->buses, rig->bus_count, bus);
    rig->generation++;
    free(bus->dispatch.listenings);
    free(bus->nodes.devices);
    free(bus->taps.items);
    free(bus->clashes);
    free(bus->name);
    free(bus);
}

const char *bus_name(const struct bus *bus)
{
    return bus->name;
}

uint32_t bus_bitrate(const struct bus *bus)
{
    return bus->bitrate;
}

uint32_t bus_effective_bitrate(const struct bus *bus)
{
    return bus->bitrate || !bus->nodes.count ? bus->bitrate : node_bitrate(bus->nodes.devices[0]->node);
}

uint32_t bus_wire_bitrate(const struct bus *bus)
{
    uint32_t bitrate = bus_effective_bitrate(bus);
    return bitrate ? bitrate : EMPTY_BUS_BITRATE;
}

struct bus_health *bus_health(struct bus *bus)
{
    return &bus->health;
}

void bus_add_tap(struct bus *bus, const struct tap *tap)
{
    taps_add(&bus->taps, tap);
}

void bus_remove_tap(struct bus *bus, const struct tap *tap)
{
    taps_remove(&bus->taps, tap);
}

struct device *bus_device_with_id(const struct bus *bus, uint8_t id)
{
    /* The search starts where the node was when the dispatch table was built, if that table is still valid.
     */
    bool is_known = !bus->dispatch.is_stale && id <= NODE_ID_MAX;
    for (size_t i = is_known ? bus->dispatch.places[id] : 0; i < bus->nodes.count; i++)
        if (node_id(bus->nodes.devices[i]->node) == id)
            return bus->nodes.devices[i];
    return NULL;
}

void bus_channels_changed(struct bus *bus)
{
    bus->dispatch.is_stale = true;
    bus->monitor.has_uses = false;
    if (bus->conflict_check.place == TIMER_IDLE)
        schedule_set(bus->rig->schedule, &bus->conflict_check, bus->rig->now + CONFLICT_CHECK_DELAY);
}

static void show(const struct taps *taps, const struct bus_event *event)
{
    for (size_t i = 0; i < taps->count; i++)
        if (taps->items[i]->frame)
            taps->items[i]->frame(taps->items[i]->context, event);
}

static unsigned length_of(const struct bus *bus, const struct frame *frame)
{
    return bus->wire ? wire_frame_length(bus->wire, frame) : frame_bits(frame);
}

__attribute__((always_inline)) static inline void carry(struct bus *bus, const struct bus_event *event)
{
    show(&bus->taps, event);
    last_frames_add(bus->rig->last_frames, event);
    show(&bus->rig->taps, event);
    if (event->sender &&
        (event->traffic == TRAFFIC_SERVICE || monitor_review_is_due(&bus->monitor, event->time)))
        monitor_heard(bus, event->frame, event->traffic);
}

static struct bus_event event_of(struct bus *bus, const struct wire_frame *frame, bool is_faulted)
{
    return (struct bus_event){bus,           bus->rig->now, &frame->frame, frame->traffic,
                              frame->device, frame->source, is_faulted};
}

static void deliver(struct bus *bus, const struct frame *frame, const struct device *sender)
{
    for (size_t i = 0; bus->rig->following && i < bus->rig->shaft_count; i++)
        follower_hear(bus->rig->shafts[i], bus, frame);
    dispatch_frame(bus, frame, sender);
}

static bool is_followed(const struct bus *bus, uint32_t frame_id)
{
    const struct rig *rig = bus->rig;
    for (size_t i = 0; i < rig->shaft_count; i++)
        if (follower_listens(rig->shafts[i], bus, frame_id))
            return true;
    return false;
}

static void add_to_loopback(struct bus *bus, const struct frame *frame, const struct device *sender)
{
    struct rig *rig = bus->rig;
    if (!sender || rig->loopback.at_once++ < LOOPBACK_MAX * rig->bus_count)
        *ARRAY_APPEND(rig->loopback.frames, rig->loopback.count) =
            (struct loopback_frame){bus, sender, *frame};
    else if (throttle_pass(&rig->loopback.warnings, rig->now, 1, 60 * SECOND))
        report(&rig->reporter, SEVERITY_WARNING,
               "%s: nodes answer each other without end, on COB-ID %03Xh; the loop was cut", bus->name,
               frame->id & FRAME_EXTENDED_MASK);
}

static inline void deliver_later(struct bus *bus, const struct frame *frame, const struct device *sender)
{
    if (dispatch_may_be_heard(&bus->dispatch, frame->id) ||
        (bus->rig->following && is_followed(bus, frame->id)))
        add_to_loopback(bus, frame, sender);
}

void bus_send(struct bus *bus, const struct device *sender, const struct frame *frame, enum traffic traffic)
{
    struct rig *rig = bus->rig;
    if (bus_is_paced(bus)) {
        wire_send(bus->wire, &(struct wire_frame){*frame, traffic, sender, .rank = sender->timer.rank,
                                                  .since = rig->now});
        return;
    }
    load_count(bus, length_of(bus, frame));
    if (bus->faults.count &&
        frame_faults_intercept(bus, &(struct wire_frame){*frame, traffic, .device = sender}))
        return;
    carry(bus, &(struct bus_event){bus, rig->now, frame, traffic, sender, NULL, false});
    deliver_later(bus, frame, sender);
}

void rig_look_ahead(struct rig *rig, bool on)
{
    rig->looking_ahead = on ? rig->looking_ahead + 1 : rig->looking_ahead - 1;
    for (size_t i = 0; on && i < rig->bus_count; i++)
        if (rig->buses[i]->wire)
            wire_look_ahead(rig->buses[i]->wire);
}

void bus_tell_frame_ahead(struct bus *bus, const struct wire_frame *sent)
{
    const struct taps *taps = &bus->rig->taps;
    struct bus_event event = event_of(bus, sent, false);
    for (size_t i = 0; i < taps->count; i++)
        if (taps->items[i]->frame_ahead)
            taps->items[i]->frame_ahead(taps->items[i]->context, &event);
}

void bus_tell_intercepted(struct bus *bus, const struct wire_frame *sent)
{
    const struct taps *taps = &bus->rig->taps;
    struct bus_event event = event_of(bus, sent, false);
    monitor_disturb(bus, NULL);
    for (size_t i = 0; i < taps->count; i++)
        if (taps->items[i]->intercepted)
            taps->items[i]->intercepted(taps->items[i]->context, &event);
}

void bus_hear_faulted(struct bus *bus, const struct wire_frame *heard)
{
    struct bus_event event = event_of(bus, heard, true);
    monitor_disturb(bus, NULL);
    bus->monitor.has_uses &= heard->device != NULL;
    carry(bus, &event);
    deliver_later(bus, &heard->frame, heard->device);
}

void rig_deliver_loopback(struct rig *rig)
{
    for (size_t i = 0; i < rig->loopback.count; i++) {
        struct loopback_frame sent = rig->loopback.frames[i];
        deliver(sent.bus, &sent.frame, sent.sender);
    }
    rig->loopback.count = 0;
}

void bus_transmitted(struct bus *bus, const struct wire_frame *sent, unsigned bits)
{
    const struct frame *frame = &sent->frame;
    load_count(bus, bits);
    if (!sent->device)
        monitor_sent(bus, sent);
    if (bus->faults.count && frame_faults_intercept(bus, sent))
        return;
    struct bus_event event = event_of(bus, sent, false);
    carry(bus, &event);
    if (!sent->device && frame->id == COB_LSS_REQUEST)
        device_log_unheard_lss(bus, frame);
    deliver(bus, frame, sent->device);
}

void bus_receive(struct bus *bus, nanos now, const struct frame *frame, const void *source)
{
    struct rig *rig = bus->rig;
    bool is_of_master = source != rig && source != &bus->added_load;
    if (is_of_master)
        program_note_sign(rig, MASTER_SENT_FRAME);
    if (rig->has_quit || (is_of_master && program_is_cut_off(rig)))
        return;
    rig->loopback.at_once = 0;
    struct wire_frame sent = {*frame, TRAFFIC_FOREIGN, .source = source, .rank = UINT32_MAX,
                              .since = rig_advance(rig, now)};
    if (bus_is_paced(bus))
        wire_send(bus->wire, &sent);
    else
        bus_transmitted(bus, &sent, length_of(bus, frame));
    rig_deliver_loopback(rig);
}

void bus_set_wire(struct bus *bus, bool on)
{
    if (on && !bus->wire) {
        bus->wire = wire_new(bus);
    } else if (!on) {
        bus_set_load(bus, bus->rig->now, 0, 0);
        wire_free(bus->wire);
        bus->wire = NULL;
    }
}

void bus_set_real_wire(struct bus *bus, bool is_real)
{
    bus->has_real_wire = is_real;
}

void bus_reset(struct bus *bus)
{
    bool has_wire = bus->wire;
    frame_faults_reset(bus);
    monitor_reset(bus);
    bus_set_wire(bus, false);
    bus_set_wire(bus, has_wire);
}

size_t bus_room(const struct bus *bus, const void *source)
{
    return WIRE_CLIENT_QUEUE_MAX - (bus->wire ? wire_waiting(bus->wire, source) : 0);
}

void bus_forget_sender(struct bus *bus, const void *sender)
{
    if (bus->wire)
        wire_forget(bus->wire, sender);
    frame_faults_forget_source(bus, sender);
}

bool bus_wire_statistics(const struct bus *bus, struct wire_statistics *statistics)
{
    if (bus_is_paced(bus))
        *statistics = wire_statistics(bus->wire);
    return bus_is_paced(bus);
}

void bus_set_bitrate(struct bus *bus, nanos now, uint32_t bitrate)
{
    now = rig_advance(bus->rig, now);
    bool is_first = !bus->bitrate;
    bus->bitrate = bitrate = bitrate_nominal(bitrate);
    for (size_t i = 0; i < bus->nodes.count; i++) {
        struct device *device = bus->nodes.devices[i];
        if (is_first && !device->has_own_bitrate) {
            node_adopt_bitrate(device->node, bitrate);
            device->log.bitrate = node_bitrate(device->node);
        }
        node_set_bus_bitrate(device->node, now, bitrate);
        device_settle(device);
    }
    rig_deliver_loopback(bus->rig);
}

void bus_set_controller(struct bus *bus, nanos now, struct controller controller)
{
    now = rig_advance(bus->rig, now);
    bus->controller = controller;
    if (controller.state != CONTROLLER_ACTIVE)
        monitor_disturb(bus, NULL);
    for (size_t i = 0; i < bus->nodes.count; i++) {
        node_set_controller(bus->nodes.devices[i]->node, now, controller);
        device_settle(bus->nodes.devices[i]);
    }
    rig_deliver_loopback(bus->rig);
}

void bus_wire_error(struct bus *bus, nanos now, enum wire_error error)
{
    now = rig_advance(bus->rig, now);
    for (size_t i = 0; i < bus->nodes.count; i++) {
        struct device *device = bus->nodes.devices[i];
        node_count_wire_error(device->node, error);
        errors_note_wire_error(&device->instance.errors, now, error);
        device_settle(device);
    }
    rig_deliver_loopback(bus->rig);
}
