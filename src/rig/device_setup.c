/* Builds a device to its plan: checks, settings, saved memory, and the first power-on. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "base/random.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"
#include "rig/rig_shaft_state.h"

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

static bool check_id_range(const struct profile *profile, uint8_t id, struct problem *problem)
{
    bool is_unconfigured = id == NODE_ID_UNCONFIGURED && profile->traits.lss == LSS_FULL;
    return (id && (id <= profile->traits.highest_id || is_unconfigured)) ||
           problem_set(problem, "%s takes the ids 1 to %u, not %u", profile->name, profile->traits.highest_id,
                       id);
}

static bool check_id(const struct device_plan *plan, struct problem *problem)
{
    const struct profile *profile = plan->profile;
    const struct device_list *nodes = &plan->bus->nodes;
    if (!check_id_range(profile, plan->id, problem))
        return false;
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

/* Returns 0 if the device does not have the bit rate that was asked for. */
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
    const struct device_class *device_class = device->profile->device_class;
    for (size_t i = 0; i < memory->item_count; i++) {
        const struct memory_item *item = &memory->items[i];
        enum recall outcome = device_class->recall ? device_class->recall(device->instance.state, item)
                                                   : node_recall(device->node, item);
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

static bool set_serial(struct device *device, uint32_t serial, struct problem *problem)
{
    return node_apply_setting(device->node, INDEX_IDENTITY, IDENTITY_SERIAL, &(struct value){.bits = serial},
                              problem);
}

static bool configure(struct device *device, const struct device_plan *plan, struct problem *problem)
{
    if (plan->has_serial && dictionary_find(plan->profile->dictionary, INDEX_IDENTITY, IDENTITY_SERIAL) &&
        !set_serial(device, plan->serial, problem))
        return false;
    for (size_t i = 0; i < plan->setting_count; i++)
        if (!apply_setting(device, &plan->settings[i], problem))
            return false;
    if (plan->memory)
        recall(device, plan->memory);
    bool (*arm_safety)(void *state) = plan->profile->device_class->arm_safety;
    if (plan->arm_safety && arm_safety && arm_safety(device->instance.state))
        report(
            &device->rig->reporter, SEVERITY_WARNING,
            "node %s: a master saved a safety configuration that is not valid; --arm-safety signs it again",
            device_name(device));
    return true;
}

static uint32_t rank_for(const struct device_plan *plan)
{
    uint32_t with_same_id = 0;
    for (size_t i = 0; i < plan->bus->nodes.count; i++)
        with_same_id += plan->bus->nodes.devices[i]->start_id == plan->id;
    return RANK_NODE + (plan->bus->order << 16 | (uint32_t)plan->id << 8 | with_same_id);
}

/* A setting of a read-only entry describes the product, such as its vendor, so a spare part has it too. */
static void keep_factory_plan(struct device *device, const struct device_plan *plan)
{
    struct device_plan *factory = &device->factory_plan;
    *factory = *plan;
    device->factory_settings = xcalloc(plan->setting_count, sizeof *device->factory_settings);
    device->factory_values = xcalloc(plan->setting_count, sizeof *device->factory_values);
    factory->settings = device->factory_settings;
    factory->setting_count = 0;
    factory->name = NULL;
    factory->memory = NULL;
    factory->arm_safety = false;
    for (size_t i = 0; i < plan->setting_count; i++) {
        const struct setting *setting = &plan->settings[i];
        const struct entry *entry = dictionary_find(plan->profile->dictionary, setting->index, setting->sub);
        if (!entry || entry_writable(entry))
            continue;
        char *value = device->factory_values[factory->setting_count] = xstrdup(setting->value);
        device->factory_settings[factory->setting_count++] =
            (struct setting){.index = setting->index, .sub = setting->sub, .value = value};
    }
}

static struct device *new_device(struct rig *rig, const struct device_plan *plan)
{
    struct device *device = xcalloc(1, sizeof *device);
    *device = (struct device){
        .timer.rank = rank_for(plan),
        .rig = rig,
        .bus = plan->bus,
        .shaft = plan->shaft,
        .profile = plan->profile,
        .backend = plan->backend,
        .own_name = xstrdup(plan->name),
        .address = xasprintf("%s/%u", plan->bus->name, plan->id),
        .start_id = plan->id,
        .may_share_id = plan->name && plan->has_serial,
        .has_own_bitrate = plan->bitrate != 0,
        .gear = real_is_zero(plan->gear) ? real_of(1) : plan->gear,
        .offset = plan->offset,
    };
    keep_factory_plan(device, plan);
    device->fault_table = fault_table_get(rig, plan->profile);
    return device;
}

static void on_breach(void *context, unsigned rule, const char *text)
{
    monitor_report_for(context, (enum master_rule)rule, text);
}

/* Gives the device a node and an instance of its class. The node is off. */
static void add_parts(struct device *device, const struct device_plan *plan, uint32_t bitrate)
{
    device->log = (struct device_log){.bitrate = bitrate};
    uint64_t seed = random_mix(random_mix(device->rig->seed) + device->timer.rank);
    struct node_ports ports = device_ports(device);
    device->node = node_new(&(struct node_setup){
        .dictionary = plan->profile->dictionary,
        .traits = &plan->profile->traits,
        .ports = ports,
        .id = plan->id,
        .bitrate = bitrate,
        .boot_time = plan->boot_time,
        .autostart = plan->autostart,
        .advice = plan->profile->advice,
        .seed = random_mix(seed),
    });
    instance_init(&device->instance,
                  (struct class_setup){
                      .profile = plan->profile,
                      .node = device->node,
                      .shaft = plan->shaft->kinematics,
                      .mechanics = rig_shaft_mechanics(plan->shaft),
                      .gear = device->gear,
                      .offset = plan->offset,
                      .seed = seed,
                      .host = {.remark = ports.remark, .breach = on_breach, .context = device},
                  });
}

static void remove_parts(struct device *device)
{
    schedule_set(device->rig->schedule, &device->timer, NEVER);
    bus_forget_sender(device->bus, device);
    device_free_faults(device);
    instance_clear(&device->instance);
    node_free(device->node);
}

static void switch_on(struct device *device, nanos now)
{
    now = rig_advance(device->rig, now);
    node_set_controller(device->node, now, device->bus->controller);
    node_power(device->node, now, true);
    node_set_bus_bitrate(device->node, now, device->bus->bitrate);
    device_settle(device);
}

static void destroy(struct device *device)
{
    remove_parts(device);
    for (size_t i = 0; i < device->factory_plan.setting_count; i++)
        free(device->factory_values[i]);
    free(device->factory_values);
    free(device->factory_settings);
    fault_table_release(device->fault_table);
    free(device->inputs);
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
    struct device *device = new_device(rig, plan);
    add_parts(device, plan, bitrate);
    if (!configure(device, plan, problem)) {
        destroy(device);
        return NULL;
    }
    if (device->own_name)
        name_index_add(&rig->node_names, device->own_name, device);
    device_list_add(&rig->nodes, device);
    device_list_add(&plan->bus->nodes, device);
    device_list_add(&plan->shaft->nodes, device);
    rig->generation++;
    switch_on(device, now);
    return device;
}

void rig_remove_device(struct rig *rig, struct device *device)
{
    if (device->own_name)
        name_index_remove(&rig->node_names, device->own_name);
    device_list_remove(&rig->nodes, device);
    device_list_remove(&device->bus->nodes, device);
    device_list_remove(&device->shaft->nodes, device);
    bus_channels_changed(device->bus);
    rig->generation++;
    destroy(device);
    rig_tell_change(rig);
}

/* The device itself stays, so that no pointer to it goes stale. Its new node is off. */
static bool renew_parts(struct device *device, const struct device_plan *plan, struct problem *problem)
{
    uint32_t bitrate = factory_bitrate(plan, problem);
    remove_parts(device);
    bus_channels_changed(device->bus);
    add_parts(device, plan, bitrate ? bitrate : plan->profile->traits.factory_bitrate);
    return configure(device, plan, problem);
}

bool device_restart(struct device *device, nanos now, const struct device_plan *plan, struct problem *problem)
{
    assert(plan->profile == device->profile && plan->bus == device->bus && plan->shaft == device->shaft);
    device->backend = plan->backend;
    device->former_refusals = 0;
    device->input_count = 0;
    bool good = renew_parts(device, plan, problem);
    switch_on(device, now);
    return good;
}

bool device_check_spare(const struct device *device, const struct spare_part *spare, struct problem *problem)
{
    const struct profile *profile = device->profile;
    if (spare->has_serial && !dictionary_find(profile->dictionary, INDEX_IDENTITY, IDENTITY_SERIAL))
        return problem_set(problem, "node %s (%s) has no serial number (1018h:4)", device_name(device),
                           profile->name);
    return !spare->id || check_id_range(profile, spare->id, problem);
}

void device_replace(struct device *device, nanos now, const struct spare_part *spare)
{
    struct device_plan plan = device->factory_plan;
    struct problem problem;
    plan.id = spare->id ? spare->id : plan.id;
    device->former_refusals = device_refusal_count(device);
    if (!renew_parts(device, &plan, &problem) ||
        (spare->has_serial && !set_serial(device, spare->serial, &problem)))
        report(&device->rig->reporter, SEVERITY_WARNING, "node %s: the spare part is not complete: %s",
               device_name(device), problem.text);
    if (device->backend.store)
        device->backend.store(device->backend.context, device, &(struct memory_image){0}, 0);
    device_restore_inputs(device);
    switch_on(device, now);
}
