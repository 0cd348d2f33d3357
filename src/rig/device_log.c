#include <stdio.h>

#include "base/random.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"

#define REPEAT_SILENCE (60 * SECOND)
#define REFUSAL_INTERVAL (5 * SECOND)

enum {
    REFUSAL_BURST = 30,
};

static uint64_t fingerprint(const char *text)
{
    uint64_t sum = 0;
    for (; *text; text++)
        sum = sum * 1099511628211U + (unsigned char)*text;
    return random_mix(sum);
}

/* Commands know a node by the id that it started with, and the master by the one that it has now. */
struct node_label {
    char text[128];
};

static struct node_label label_of(const struct device *device)
{
    struct node_label label;
    uint8_t id = node_id(device->node);
    if (id == device->start_id)
        snprintf(label.text, sizeof label.text, "node %s", device_name(device));
    else
        snprintf(label.text, sizeof label.text, "node %s (now id %u)", device_name(device), id);
    return label;
}

static void say(struct rig *rig, enum severity severity, const char *subject, const char *reason)
{
    if (!throttle_pass(&rig->refusals, rig->now, REFUSAL_BURST, REFUSAL_INTERVAL))
        return;
    if (rig->refusals.held_back)
        report(&rig->reporter, SEVERITY_NOTICE, "%lu more refusals were not logged; --trace shows them all",
               rig->refusals.held_back);
    rig->refusals.held_back = 0;
    report(&rig->reporter, severity, "%s: %s", subject, reason);
}

void device_log_refusal(struct device *device, const char *reason)
{
    struct rig *rig = device->rig;
    for (size_t i = 0; i < rig->taps.count; i++)
        if (rig->taps.items[i]->refusal)
            rig->taps.items[i]->refusal(rig->taps.items[i]->context, device, rig->now, reason);
    uint64_t mark = fingerprint(reason);
    if (mark == device->log.last_refusal && rig->now < device->log.refused_at + REPEAT_SILENCE) {
        rig->refusals.held_back++;
        return;
    }
    device->log.last_refusal = mark;
    device->log.refused_at = rig->now;
    say(rig, SEVERITY_NOTICE, label_of(device).text, reason);
}

void device_log_remark(struct device *device, enum severity severity, const char *text)
{
    say(device->rig, severity, label_of(device).text, text);
}

void device_log_unheard_lss(struct bus *bus, const struct frame *request)
{
    bool has_lss = false;
    for (size_t i = 0; i < bus->nodes.count; i++) {
        if (node_in_lss_configuration(bus->nodes.devices[i]->node))
            return;
        has_lss |= bus->nodes.devices[i]->profile->traits.lss != LSS_NONE;
    }
    if (has_lss && lss_needs_configuration_state(request))
        say(bus->rig, SEVERITY_NOTICE, bus->name,
            "an LSS request is ignored: no node is in the configuration state; send 7E5#0401000000000000 "
            "first, or select one with 40h to 43h");
}

void device_log_bitrate(struct device *device)
{
    const struct bus *bus = device->bus;
    uint32_t rate = node_bitrate(device->node);
    bool deaf = bus->bitrate && rate != bus->bitrate;
    const struct reporter *reporter = &device->rig->reporter;
    if (deaf && (!device->log.is_deaf || rate != device->log.bitrate))
        report(reporter, SEVERITY_WARNING,
               "%s has the bit rate %u kbit/s, but the bus %s has %u kbit/s: the node cannot send or receive "
               "until the rates agree",
               label_of(device).text, rate / 1000, bus->name, bus->bitrate / 1000);
    else if (!deaf && device->log.is_deaf)
        report(reporter, SEVERITY_NOTICE, "%s and %s agree on the bit rate again: %u kbit/s",
               label_of(device).text, bus->name, rate / 1000);
    else if (!bus->bitrate && rate != device->log.bitrate)
        report(reporter, SEVERITY_NOTICE,
               "%s now has the bit rate %u kbit/s; it is still heard, since %s has none (see --bitrate)",
               label_of(device).text, rate / 1000, bus->name);
    device->log.is_deaf = deaf;
    device->log.bitrate = rate;
}
