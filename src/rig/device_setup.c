/* Builds a device to its plan: checks, settings, saved memory, and the first power-on. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "base/random.h"
#include "rig/axis_state.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"

static bool check_own_name(const struct rig *rig, const char *name, struct problem *problem)
{
    if (!rig_check_name("node", name, problem))
        return false;
    if (strchr("0123456789", *name) || strcasecmp(name, "all") == 0)
        return problem_set(
            problem, "\"%s\" cannot be a node's name: it would be taken for an id, or for all nodes", name);
    return !name_index_find(&rig->node_names, name) ||
           problem_set(problem, "there are two nodes named \"%s\"; rename one", name);
}

static bool check_id(const struct device_plan *plan, struct problem *problem)
{
    const struct profile *profile = plan->profile;
    const struct device_list *nodes = &plan->bus->nodes;
    bool is_unconfigured = plan->id == NODE_ID_UNCONFIGURED && profile->traits.lss == LSS_FULL;
    if (!plan->id || (plan->id > profile->traits.highest_id && !is_unconfigured))
        return problem_set(problem, "%s takes the ids 1 to %u, not %u", profile->name,
                           profile->traits.highest_id, plan->id);
    for (size_t i = 0; i < nodes->count; i++) {
        const struct device *other = nodes->devices[i];
        if (other->start_id == plan->id && !(other->may_share_id && plan->name && plan->has_serial))
            return problem_set(problem,
                               "two nodes on %s have the id %u (%s and %s); give one another id, or each a "
                               "name and a serial number of its own in a configuration",
                               plan->bus->name, plan->id, other->profile->name, profile->name);
    }
    return nodes->count < BUS_NODES_MAX ||
           problem_set(problem, "too many nodes on %s: the limit is %d", plan->bus->name, BUS_NODES_MAX);
}

/* Gives 0 for a rate that the device lacks. */
static uint32_t factory_bitrate(const struct device_plan *plan, struct problem *problem)
{
    const struct traits *traits = &plan->profile->traits;
    uint32_t rate = plan->bitrate ? plan->bitrate : plan->bus->bitrate;
    if (traits_bitrate_code(traits, rate))
        return rate;
    if (!plan->bitrate && !plan->bus->bitrate_is_given)
        return traits->factory_bitrate;
    struct strbuf rates = {0};
    for (size_t i = 0; i < traits->bitrate_count; i++)
        strbuf_addf(&rates, "%s%uk", i ? ", " : "", traits->bitrates[i] / 1000);
    problem_set(problem, "%s does not have the bit rate %gk; it has %s", plan->profile->name, rate / 1000.0,
                strbuf_text(&rates));
    strbuf_free(&rates);
    return 0;
}

static bool apply_setting(struct device *device, const struct setting *setting, struct problem *problem)
{
    const struct entry *entry = dictionary_find(device->profile->dictionary, setting->index, setting->sub);
    struct value value = {0};
    struct strbuf storage = {0};
    bool good = (!entry || value_parse(entry->type, setting->value, &value, &storage, problem)) &&
                node_apply_setting(device->node, setting->index, setting->sub, &value, problem);
    strbuf_free(&storage);
    if (good)
        return true;
    problem_set(problem, "node %s (%s): cannot set %04Xh:%X: %s", device_name(device), device->profile->name,
                setting->index, setting->sub, problem->text);
    return problem_locate(problem, setting->file, setting->line);
}

static void recall(struct device *device, const struct memory_image *memory)
{
    for (size_t i = 0; i < memory->item_count; i++) {
        const struct memory_item *item = &memory->items[i];
        enum recall outcome = encoder_recall(device->encoder, item);
        if (outcome == RECALL_TAKEN)
            continue;
        char *what =
            item->index ? xasprintf("%04Xh:%X", item->index, item->sub) : xasprintf("%.60s", item->name);
        if (outcome == RECALL_OVERRIDES_SETTING)
            report(&device->rig->reporter, SEVERITY_NOTICE,
                   "node %s: the value that a master saved for %s wins over --set", device_name(device),
                   what);
        else
            report(&device->rig->reporter, SEVERITY_WARNING,
                   "node %s: the saved value for %s does not fit this device, and is not applied",
                   device_name(device), what);
        free(what);
    }
    if (device->profile->traits.history_stored)
        node_recall_history(device->node, memory->history, memory->history_count);
}

static bool provision(struct device *device, const struct device_plan *plan, struct problem *problem)
{
    if (plan->has_serial && dictionary_find(plan->profile->dictionary, INDEX_IDENTITY, IDENTITY_SERIAL) &&
        !node_apply_setting(device->node, INDEX_IDENTITY, IDENTITY_SERIAL,
                            &(struct value){.bits = plan->serial}, problem))
        return false;
    for (size_t i = 0; i < plan->setting_count; i++)
        if (!apply_setting(device, &plan->settings[i], problem))
            return false;
    if (plan->memory)
        recall(device, plan->memory);
    if (plan->arm_safety && encoder_arm_safety(device->encoder))
        report(&device->rig->reporter, SEVERITY_WARNING,
               "node %s: a master saved a safety configuration that is not valid; --arm-safety signs it anew",
               device_name(device));
    return true;
}

static uint32_t rank_for(const struct device_plan *plan)
{
    uint32_t namesakes = 0;
    for (size_t i = 0; i < plan->bus->nodes.count; i++)
        namesakes += plan->bus->nodes.devices[i]->start_id == plan->id;
    return RANK_NODE + (plan->bus->order << 16 | (uint32_t)plan->id << 8 | namesakes);
}

static struct device *build(struct rig *rig, const struct device_plan *plan, uint32_t bitrate)
{
    struct device *device = xcalloc(1, sizeof *device);
    *device = (struct device){
        .timer.rank = rank_for(plan),
        .rig = rig,
        .bus = plan->bus,
        .axis = plan->axis,
        .profile = plan->profile,
        .backend = plan->backend,
        .own_name = xstrdup(plan->name),
        .address = xasprintf("%s/%u", plan->bus->name, plan->id),
        .start_id = plan->id,
        .may_share_id = plan->name && plan->has_serial,
        .has_own_bitrate = plan->bitrate != 0,
        .gear = real_is_zero(plan->gear) ? real_of(1) : plan->gear,
        .offset = plan->offset,
        .log.bitrate = bitrate,
    };
    uint64_t seed = random_mix(random_mix(rig->seed) + device->timer.rank);
    device->coupling = coupling_new(plan->axis->shaft, device->gear, plan->offset, seed);
    device->node = node_new(&(struct node_setup){
        .dictionary = plan->profile->dictionary,
        .traits = &plan->profile->traits,
        .ports = device_ports(device),
        .id = plan->id,
        .bitrate = bitrate,
        .boot_time = plan->boot_time,
        .autostart = plan->autostart,
        .seed = random_mix(seed),
    });
    device->encoder = encoder_new(plan->profile, device->node, device->coupling, plan->offset);
    return device;
}

static void destroy(struct device *device)
{
    device_free_faults(device);
    encoder_free(device->encoder);
    node_free(device->node);
    coupling_free(device->coupling);
    free(device->address);
    free(device->own_name);
    free(device);
}

struct device *rig_add_device(struct rig *rig, nanos now, const struct device_plan *plan,
                              struct problem *problem)
{
    if (!check_id(plan, problem) || (plan->name && !check_own_name(rig, plan->name, problem)))
        return NULL;
    uint32_t bitrate = factory_bitrate(plan, problem);
    if (!bitrate)
        return NULL;
    struct device *device = build(rig, plan, bitrate);
    if (!provision(device, plan, problem)) {
        destroy(device);
        return NULL;
    }
    if (device->own_name)
        name_index_add(&rig->node_names, device->own_name, device);
    device_list_add(&rig->nodes, device);
    device_list_add(&plan->bus->nodes, device);
    device_list_add(&plan->axis->nodes, device);
    rig->generation++;

    now = rig_reach(rig, now);
    node_set_controller(device->node, now, plan->bus->controller);
    node_power(device->node, now, true);
    node_set_bus_bitrate(device->node, now, plan->bus->bitrate);
    device_settle(device);
    return device;
}

void rig_remove_device(struct rig *rig, struct device *device)
{
    schedule_set(rig->schedule, &device->timer, NEVER);
    if (device->own_name)
        name_index_remove(&rig->node_names, device->own_name);
    device_list_remove(&rig->nodes, device);
    device_list_remove(&device->bus->nodes, device);
    device_list_remove(&device->axis->nodes, device);
    bus_forget_sender(device->bus, device);
    bus_channels_changed(device->bus);
    rig->generation++;
    destroy(device);
}
