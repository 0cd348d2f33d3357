/* Joins a device's node and the instance of its class to a bus, a shaft and the schedule. */
#include <stdio.h>

#include "base/prefetch.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"

void device_settle(struct device *device)
{
    struct rig *rig = device->rig;
    nanos deadline = instance_deadline(&device->instance);
    if (deadline <= rig->now) {
        instance_run(&device->instance, rig->now);
        deadline = instance_deadline(&device->instance);
    }
    deadline = earlier(node_deadline(device->node), deadline);
    schedule_set(rig->schedule, &device->timer, later(deadline, rig->now));
    for (size_t i = 0; i < rig->activity_taps.count; i++)
        rig->activity_taps.items[i]->activity(rig->activity_taps.items[i]->context, device, rig->now);
}

static const struct device *device_of(const struct timer *timer, const struct device *like)
{
    return timer && timer->callback == like->timer.callback ? timer->context : NULL;
}

/*
 * After a sleep the processor's cache is cold, and waiting for memory takes most of the time that a full bus
 * needs. So while one node runs, this loads the four that are due next, each one pointer further than the
 * one after it.
 */
static void prefetch_next_due(const struct device *running)
{
    const struct device *device = device_of(schedule_first(running->rig->schedule), running);
    if (!device)
        return;
    node_prefetch_mapping(device->node);

    if (!(device = device_of(schedule_likely_next(&device->timer), running)))
        return;
    node_prefetch_tpdos(device->node);
    if (device->instance.device_class->prefetch)
        device->instance.device_class->prefetch(device->instance.state);

    if (!(device = device_of(schedule_likely_next(&device->timer), running)))
        return;
    node_prefetch(device->node);
    __builtin_prefetch(device->instance.state);

    const struct timer *timer = schedule_likely_next(&device->timer);
    if (timer)
        prefetch(timer, offsetof(struct device, profile)); /* A device begins with its timer. */
}

/* The instance runs first, so that an EMCY goes out before the PDOs of the same instant. */
static void on_timer(void *context, nanos now)
{
    struct device *device = context;
    struct rig *rig = device->rig;
    if (rig->is_live)
        prefetch_next_due(device);
    if (rig->stalled_until)
        rig->missed_periods += node_skip_cycles(device->node, rig->stalled_until);
    if (instance_deadline(&device->instance) <= now)
        instance_run(&device->instance, now);
    node_run(device->node, now);
    device_settle(device);
}

static void on_send(void *context, const struct frame *frame, enum traffic traffic)
{
    const struct device *device = context;
    bus_send(device->bus, device, frame, traffic);
}

static void on_refuse(void *context, const char *reason)
{
    struct device *device = context;
    snprintf(device->last_refusal, sizeof device->last_refusal, "%s", reason);
    device_log_refusal(device, reason);
}

static void on_remark(void *context, enum severity severity, const char *text)
{
    device_log_remark(context, severity, text);
}

static void on_changed(void *context, enum node_change change)
{
    struct device *device = context;
    if (change == CHANGED_STATE)
        rig_tell_change(device->rig);
    else if (change == CHANGED_CHANNELS)
        bus_channels_changed(device->bus);
    else if (change == CHANGED_BOOTED)
        errors_restart(&device->instance.errors, device->rig->now);
    else
        device_log_bitrate(device);
}

static enum store_result on_store(void *context, uint64_t ticket)
{
    struct device *device = context;
    if (!device->backend.store)
        return STORE_DONE;
    struct memory_image image = {0};
    node_export_memory(device->node, &image);
    enum store_result result = device->backend.store(device->backend.context, device, &image, ticket);
    memory_image_clear(&image);
    return result;
}

struct node_ports device_ports(struct device *device)
{
    device->timer.callback = on_timer;
    device->timer.context = device;
    return (struct node_ports){.send = on_send,
                               .refuse = on_refuse,
                               .changed = on_changed,
                               .store = on_store,
                               .context = device,
                               .remark = on_remark,
                               .fault_spent = device_fault_spent};
}

uint8_t device_start_id(const struct device *device)
{
    return device->start_id;
}

const struct profile *device_profile(const struct device *device)
{
    return device->profile;
}

struct bus *device_bus(const struct device *device)
{
    return device->bus;
}

struct rig_shaft *device_shaft(const struct device *device)
{
    return device->shaft;
}

const struct node *device_node(const struct device *device)
{
    return device->node;
}

struct real device_gear(const struct device *device)
{
    return device->gear;
}

turns device_offset(const struct device *device)
{
    return device->offset;
}

void device_finish_call(struct device *device)
{
    device_settle(device);
    rig_deliver_loopback(device->rig);
}

void device_power(struct device *device, nanos now, bool on)
{
    if (!on && node_state(device->node) != NMT_OFF)
        monitor_disturb(device->bus, device);
    node_power(device->node, rig_advance(device->rig, now), on);
    if (!on)
        bus_forget_sender(device->bus, device);
    instance_moved(&device->instance, device->rig->now);
    device_finish_call(device);
}

abort_code device_read(struct device *device, nanos now, uint16_t index, uint8_t sub, struct value *value,
                       struct problem *problem)
{
    return node_read(device->node, later(now, device->rig->now), index, sub, value, problem);
}

abort_code device_write(struct device *device, nanos now, uint16_t index, uint8_t sub,
                        const struct value *value, struct problem *problem)
{
    monitor_disturb(device->bus, device);
    abort_code code = node_write(device->node, rig_advance(device->rig, now), index, sub, value, problem);
    device_finish_call(device);
    return code;
}

abort_code device_force(struct device *device, nanos now, uint16_t index, uint8_t sub,
                        const struct value *value, struct problem *problem)
{
    monitor_disturb(device->bus, device);
    abort_code code = node_force(device->node, rig_advance(device->rig, now), index, sub, value, problem);
    device_finish_call(device);
    return code;
}

nanos device_next_change(struct device *device, nanos now, const struct entry *entry)
{
    return node_state(device->node) == NMT_OFF ? NEVER : instance_next_change(&device->instance, entry, now);
}

const char *device_last_refusal(const struct device *device)
{
    return device_refusal_count(device) ? device->last_refusal : NULL;
}

uint64_t device_refusal_count(const struct device *device)
{
    return device->former_refusals + node_refusal_count(device->node);
}

void *device_class_state(const struct device *device)
{
    return device->instance.state;
}

bool device_describe(struct device *device, nanos now, const struct entry *entry, uint64_t bits,
                     struct strbuf *out)
{
    const struct instance *instance = &device->instance;
    return entry->application_role >= CLASS_ROLE_FIRST && instance->device_class->describe &&
           instance->device_class->describe(instance->state, later(now, device->rig->now), entry, bits, out);
}

bool device_measure(struct device *device, nanos now, struct class_measure *measure)
{
    const struct instance *instance = &device->instance;
    if (node_state(device->node) == NMT_OFF || !instance->device_class->measure)
        return false;
    instance->device_class->measure(instance->state, later(now, device->rig->now), measure);
    return true;
}

void device_status_text(struct device *device, nanos now, struct strbuf *out)
{
    const struct instance *instance = &device->instance;
    if (node_state(device->node) != NMT_OFF && instance->device_class->status_text)
        instance->device_class->status_text(instance->state, later(now, device->rig->now), out);
}

void device_status_json(struct device *device, nanos now, bool for_panel, json_t *node)
{
    const struct instance *instance = &device->instance;
    if (instance->device_class->status_json)
        instance->device_class->status_json(instance->state, later(now, device->rig->now), for_panel, node);
}

size_t device_leds(const struct device *device, struct led leds[LED_KINDS])
{
    return leds_read(&device->instance.errors, leds);
}

void device_stored(struct device *device, nanos now, uint64_t ticket, bool durable)
{
    node_stored(device->node, rig_advance(device->rig, now), ticket, durable);
    device_finish_call(device);
}
