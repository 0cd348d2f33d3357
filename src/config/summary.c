#include "config/summary.h"

#include <inttypes.h>
#include <string.h>

#include "base/alloc.h"
#include "config/node_options.h"
#include "device/implemented.h"
#include "formats/profile/catalog.h"

static void add_text(struct strbuf *out, const char *before, const char *text)
{
    strbuf_add(out, before);
    if (text)
        strbuf_add_printable(out, text);
}

/* A replay opens no socket. There, the interface is one of the capture's. */
static void describe_bus(const struct planned_bus *bus, bool is_live, struct strbuf *out)
{
    strbuf_addf(out, "bus %s: ", bus->name);
    if (bus->can.interface)
        strbuf_addf(out, "interface %s%s, ", bus->can.interface,
                    is_live && bus->can.set_up ? " (set up)" : "");
    if (is_live && bus->can.interface && bus->can.restart)
        strbuf_addf(out, "restart after %g ms, ", (double)bus->can.restart / MILLISECOND);
    if (is_live && bus->listens) {
        char address[64];
        endpoint_format(&bus->endpoint, address, sizeof address);
        strbuf_addf(out, "listens on %s, ", address);
    }
    if (bus->has_wire)
        strbuf_add(out, "with a wire, ");
    if (bus->bitrate)
        strbuf_addf(out, "%g kbit/s\n", bus->bitrate / 1e3);
    else
        strbuf_add(out, "any bit rate\n");
}

static void describe_shaft(const struct planned_shaft *shaft, struct strbuf *out)
{
    strbuf_addf(out, "shaft %s: lead %g mm", shaft->name, real_to_double(shaft->lead));
    size_t prefix = strlen("shaft  ") + strlen(shaft->name);
    for (const char *line = shaft->motion.text; *(line += strspn(line, "\n"));) {
        size_t length = strcspn(line, "\n");
        strbuf_add(out, ", ");
        strbuf_add_printable_bytes(out, line + prefix, length - prefix);
        line += length;
    }
    strbuf_add(out, "\n");
}

static void describe_node(const struct plan *plan, const struct planned_node *node, struct strbuf *out)
{
    const struct device_plan *device = &node->device;
    strbuf_addf(out, "node %u", device->id);
    if (node->name)
        strbuf_addf(out, " (%s)", node->name);
    add_text(out, ": ", device->profile->name);
    const struct device_class *device_class = device->profile->device_class;
    if (device_class != class_default() && device_class != class_plain())
        strbuf_addf(out, ", class %s", device_class->name);
    strbuf_addf(out, ", bus %s, shaft %s", plan->buses[node->bus].name, plan->shafts[node->shaft].name);
    if (device->has_serial)
        strbuf_addf(out, ", serial %" PRIu32, device->serial);
    node_options_describe(device, out);
    for (size_t i = 0; i < device->setting_count; i++) {
        strbuf_addf(out, ", %04X:%X", device->settings[i].index, device->settings[i].sub);
        add_text(out, "=", device->settings[i].value);
    }
    strbuf_add(out, "\n");
}

static void describe_profile(const struct profile *profile, struct strbuf *out)
{
    struct strbuf list = {0};
    implemented_list_only_stored(profile, &list);
    add_text(out, "\n", profile->name);
    strbuf_addf(out, list.length ? ": these objects are only stored\n%s" : ": no object is only stored\n%s",
                strbuf_text(&list));
    strbuf_free(&list);
}

static void describe_run(const struct plan *plan, struct strbuf *out)
{
    for (size_t i = 0; i < plan->scenario_count; i++) {
        add_text(out, "scenario: ", plan->scenarios[i].file);
        strbuf_add(out, "\n");
    }
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const char *text = options_text(&plan->options, key);
        if (text && key_info(key)->needs_restart) {
            strbuf_add(out, key_info(key)->name);
            add_text(out, ": ", text);
            strbuf_add(out, "\n");
        }
    }
}

void summary_of_plan(const struct plan *plan, struct strbuf *out)
{
    for (size_t i = 0; i < plan->bus_count; i++)
        describe_bus(&plan->buses[i], !options_text(&plan->options, KEY_REPLAY), out);
    for (size_t i = 0; i < plan->shaft_count; i++)
        describe_shaft(&plan->shafts[i], out);
    for (size_t i = 0; i < plan->node_count; i++)
        describe_node(plan, &plan->nodes[i], out);
    describe_run(plan, out);
    for (size_t i = 0; i < plan->profiles.count; i++) {
        if (plan->profiles.items[i]->is_file)
            describe_profile(plan->profiles.items[i]->profile, out);
    }
}

static void list_profile(void *context, const char *name, const char *description)
{
    strbuf_addf(context, "%-12s", name);
    add_text(context, "  ", description);
    strbuf_add(context, "\n");
}

bool summary_of_catalog(struct strbuf *out, struct problem *problem)
{
    return catalog_list(list_profile, out, problem);
}
