/* Turns each PROFILE:ID-ID, and each group under `nodes`, into single nodes. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/spelling.h"
#include "config/node_options.h"
#include "config/steps.h"
#include "device/class.h"

static bool refuse_name(const struct option_value *given, const char *what, const char *list,
                        const struct spelling *spelling, struct problem *problem)
{
    if (spelling->nearest)
        return problem_at(problem, given->source, given->line,
                          "there is no %s \"%.80s\"; did you mean \"%s\"?", what, given->text,
                          spelling->nearest);
    return problem_at(problem, given->source, given->line,
                      "there is no %s \"%.80s\"; add it, as in: %s = ({ name = \"%.80s\"; });", what,
                      given->text, list, given->text);
}

static bool find_bus(const struct plan *plan, const struct option_value *given, size_t *bus,
                     struct problem *problem)
{
    *bus = given ? plan_find_bus(plan, given->text) : 0;
    if (!given || *bus < plan->bus_count)
        return true;
    struct spelling spelling = {.word = given->text};
    for (*bus = 0; *bus < plan->bus_count; ++*bus) {
        if (strcmp(planned_bus_label(&plan->buses[*bus]), given->text) == 0)
            return true;
        spelling_offer(&spelling, plan->buses[*bus].name);
    }
    return refuse_name(given, "bus", "buses", &spelling, problem);
}

static bool find_shaft(const struct plan *plan, const struct option_value *given, size_t *shaft,
                       struct problem *problem)
{
    *shaft = plan_find_shaft(plan, given ? given->text : MAIN_SHAFT);
    if (!given || *shaft < plan->shaft_count)
        return true;
    struct spelling spelling = {.word = given->text};
    spelling_offer(&spelling, MAIN_SHAFT);
    for (size_t i = 0; i < plan->shaft_count; i++)
        spelling_offer(&spelling, plan->shafts[i].name);
    return refuse_name(given, "shaft", "shafts", &spelling, problem);
}

/* Fills in what all nodes of the section have in common, and the first one's id and serial number. */
static void describe_device(const struct plan *plan, struct planned_node *node)
{
    const struct section *section = node->section;
    const struct option_value *id = section_get(section, KEY_ID);
    const struct option_value *serial = section_get(section, KEY_SERIAL);

    struct device_plan *device = &node->device;
    device->id = id ? id->ids.first : device->profile->default_id;
    device->has_serial = serial;
    device->serial = serial ? (uint32_t)serial->number : 0;
    node_options_fill(device, &plan->options, section, plan->shafts[node->shaft].lead);
}

static bool count_nodes(const struct planned_node *first, unsigned *count, struct problem *problem)
{
    const struct option_value *id = section_get(first->section, KEY_ID);
    const struct profile *profile = first->device.profile;
    unsigned channels = profile->channels;
    *count = id && id->ids.last > id->ids.first ? id->ids.last - id->ids.first + 1U : channels;
    if (*count % channels)
        return problem_set(problem,
                           "each %s takes %u consecutive ids, so a range needs a multiple of %u; %u is none",
                           profile->name, channels, channels, *count);
    unsigned last = first->device.id + *count - 1;
    if (first->device.id != NODE_ID_UNCONFIGURED && last > profile->traits.highest_id)
        return problem_set(problem, "%s takes node ids from 1 to %u, not %u%s", profile->name,
                           profile->traits.highest_id, last, channels > 1 ? " (each channel takes one)" : "");
    if (first->device.has_serial && first->device.serial > UINT32_MAX - (*count - 1))
        return problem_set(problem, "the %u serial numbers from this one on do not fit into 32 bits", *count);
    return true;
}

static bool check_room(struct plan *plan, const struct planned_node *node, struct problem *problem)
{
    if (name_index_find(&plan->node_keys, node->key)) {
        if (node->name)
            return problem_set(problem, "two nodes are called %s; give each a name of its own", node->name);
        return problem_set(
            problem,
            "two nodes on one bus have the id %u; give each its own (nodes may share an id only "
            "if a configuration gives each a name and a serial number)",
            node->device.id);
    }
    name_index_add(&plan->node_keys, node->key, node->key);
    struct planned_bus *bus = &plan->buses[node->bus];
    return ++bus->node_count <= BUS_NODES_MAX ||
           problem_set(problem, "the bus %s has too many nodes; the limit is %d", bus->name, BUS_NODES_MAX);
}

static bool add_node(struct plan *plan, const struct planned_node *first, unsigned number, unsigned count,
                     struct problem *problem)
{
    const struct option_value *name = section_get(first->section, KEY_NAME);
    struct planned_node *node = ARRAY_APPEND(plan->nodes, plan->node_count);
    *node = *first;
    if (node->device.id != NODE_ID_UNCONFIGURED)
        node->device.id = (uint8_t)(node->device.id + number);
    if (node->device.has_serial)
        node->device.serial += number;
    if (name) {
        node->name = count > 1 ? xasprintf("%s-%u", name->text, number + 1) : xstrdup(name->text);
        node->device.name = node->name;
        node->key = xstrdup(node->name);
    } else if (plan->options.buses.count) {
        node->key = xasprintf("%u@%s", node->device.id, plan->buses[node->bus].name);
    } else {
        node->key = xasprintf("%u", node->device.id);
    }
    return check_room(plan, node, problem);
}

static bool add_section(struct plan *plan, const struct section *section, const struct profile *profile,
                        struct problem *problem)
{
    const struct option_value *place =
        section_get(section, section_get(section, KEY_ID) ? KEY_ID : KEY_PROFILE);
    struct planned_node first = {
        .device.profile = profile, .section = section, .origin = {place->source, place->line}};
    if (!find_bus(plan, section_get(section, KEY_BUS), &first.bus, problem) ||
        !find_shaft(plan, section_get(section, KEY_SHAFT), &first.shaft, problem))
        return false;
    describe_device(plan, &first);
    unsigned count;
    bool good = count_nodes(&first, &count, problem);
    for (unsigned number = 0; good && number < count; number++)
        good = add_node(plan, &first, number, count, problem);
    return good || option_value_locate(place, problem);
}

/* The key `class` means the same as a prefix before the profile's name. */
static const struct profile *load_profile(struct plan *plan, const struct plan *previous,
                                          const struct section *section, const struct reporter *reporter,
                                          struct problem *problem)
{
    const struct option_value *name = section_get(section, KEY_PROFILE);
    const struct option_value *class_name = section_get(section, KEY_CLASS);
    if (class_name && !class_find(class_name->text, problem)) {
        option_value_locate(class_name, problem);
        return NULL;
    }
    char *whole = class_name ? xasprintf("%s=%s", class_name->text, name->text) : xstrdup(name->text);
    const struct profile *profile = profile_cache_load(&plan->profiles, previous ? &previous->profiles : NULL,
                                                       whole, option_value_file(name), reporter, problem);
    free(whole);
    if (!profile)
        problem_locate(problem, option_value_file(name), name->line);
    return profile;
}

bool plan_nodes(struct plan *plan, const struct plan *previous, const struct reporter *reporter,
                struct problem *problem)
{
    for (size_t i = 0; i < plan->options.nodes.count; i++) {
        const struct section *section = &plan->options.nodes.items[i];
        const struct profile *profile = load_profile(plan, previous, section, reporter, problem);
        if (!profile || !add_section(plan, section, profile, problem))
            return false;
    }
    return true;
}
