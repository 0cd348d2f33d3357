#include "run/assembly.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "config/change.h"
#include "rig/bus.h"
#include "rig/program_faults.h"
#include "rig/rig_shaft.h"

struct built_node {
    struct device *device;
    struct saver_slot *slot;
};

struct built_shaft {
    struct rig_shaft *shaft;
    struct script_run *motion;
};

/* What has been built, in the order of its plan. Anything may be NULL. */
struct built_plan {
    const struct plan *plan;
    struct bus **buses;
    struct built_shaft *shafts;
    struct built_node *nodes;
    struct script_run **scenarios;
};

struct assembly {
    struct rig *rig;
    struct assembly_host host;
    struct script_set *scripts;
    struct state_dir *state;
    struct saver *saver;
    struct built_plan parts;
};

static const struct plan empty_plan;

struct assembly *assembly_new(uint64_t seed, struct state_dir *state, const struct reporter *reporter,
                              struct logger *logger)
{
    struct assembly *assembly = xcalloc(1, sizeof *assembly);
    assembly->rig = rig_new(reporter, seed);
    assembly->scripts = scripts_new(assembly->rig, logger);
    assembly->state = state;
    assembly->saver = state ? saver_new(state, rig_reporter(assembly->rig)) : NULL;
    assembly->parts.plan = &empty_plan;
    assembly_set_host(assembly, &(struct assembly_host){0});
    return assembly;
}

void assembly_never_save(struct assembly *assembly)
{
    saver_free(assembly->saver);
    assembly->saver = NULL;
}

/* Removes what is left in `parts` from the rig, and returns how many nodes that was. */
static size_t dismantle(struct rig *rig, struct built_plan *parts)
{
    const struct plan *plan = parts->plan;
    size_t nodes = 0;
    for (size_t i = 0; i < plan->scenario_count; i++)
        scripts_remove(parts->scenarios[i]);
    for (size_t i = plan->node_count; i--;) {
        if (parts->nodes[i].device) {
            rig_remove_device(rig, parts->nodes[i].device);
            nodes++;
        }
        saver_remove(parts->nodes[i].slot);
    }
    for (size_t i = plan->shaft_count; i--;) {
        scripts_remove(parts->shafts[i].motion);
        if (parts->shafts[i].shaft)
            rig_remove_shaft(rig, parts->shafts[i].shaft);
    }
    for (size_t i = 0; i < plan->bus_count; i++) {
        if (parts->buses[i])
            rig_remove_bus(rig, parts->buses[i]);
    }
    free(parts->scenarios);
    free(parts->nodes);
    free(parts->shafts);
    free(parts->buses);
    return nodes;
}

void assembly_free(struct assembly *assembly)
{
    if (!assembly)
        return;
    rig_quit(assembly->rig, STATUS_DONE);
    dismantle(assembly->rig, &assembly->parts);
    scripts_free(assembly->scripts);
    saver_free(assembly->saver);
    state_dir_close(assembly->state);
    rig_free(assembly->rig);
    free(assembly);
}

static void carry_shaft(struct built_shaft *from, const struct planned_shaft *before, struct built_shaft *to,
                        const struct planned_shaft *planned, nanos now)
{
    to->shaft = from->shaft;
    from->shaft = NULL;
    if (plan_same_commands(&before->motion, &planned->motion)) {
        to->motion = from->motion;
        from->motion = NULL;
    } else if (to->shaft && !*planned->motion.text) {
        rig_shaft_start(to->shaft, now, &(struct motion){.kind = MOTION_STOP});
    }
}

/* Moves the unchanged parts from `old` to `parts`, and returns how many nodes that was. */
static size_t carry_over(struct built_plan *old, struct built_plan *parts, nanos now)
{
    const struct plan *plan = parts->plan;
    size_t nodes = 0;
    for (size_t i = 0, kept; i < plan->bus_count; i++) {
        if ((kept = plan_kept_bus(old->plan, plan, i)) != NOT_KEPT) {
            parts->buses[i] = old->buses[kept];
            old->buses[kept] = NULL;
        }
    }
    for (size_t i = 0, kept; i < plan->shaft_count; i++) {
        if ((kept = plan_kept_shaft(old->plan, plan, i)) != NOT_KEPT)
            carry_shaft(&old->shafts[kept], &old->plan->shafts[kept], &parts->shafts[i], &plan->shafts[i],
                        now);
    }
    for (size_t i = 0, kept; i < plan->node_count; i++) {
        if ((kept = plan_kept_node(old->plan, plan, i)) != NOT_KEPT && old->nodes[kept].device) {
            parts->nodes[i] = old->nodes[kept];
            old->nodes[kept] = (struct built_node){0};
            nodes++;
        }
    }
    for (size_t i = 0, kept; i < plan->scenario_count; i++) {
        if ((kept = plan_kept_scenario(old->plan, plan, i)) != NOT_KEPT) {
            parts->scenarios[i] = old->scenarios[kept];
            old->scenarios[kept] = NULL;
        }
    }
    return nodes;
}

static bool fail_at(struct origin origin, struct problem *problem)
{
    return problem_locate(problem, origin.source, origin.line);
}

/* Adds the node, or builds it again if it is there. Either way it gets what the state directory holds. */
static bool start_node(struct assembly *assembly, const struct planned_node *node, struct built_node *built,
                       nanos now, struct problem *problem)
{
    struct device_plan device = node->device;
    device.bus = assembly->parts.buses[node->bus];
    device.shaft = assembly->parts.shafts[node->shaft].shaft;
    if (built->device)
        device.profile = device_profile(built->device);
    saver_remove(built->slot); /* which finishes a pending save */
    built->slot = NULL;
    struct stored_image memory = {0};
    bool good = !assembly->state ||
                state_dir_recall(assembly->state, node->key, device.profile->name, &memory, problem);
    if (assembly->saver) {
        built->slot = saver_add(assembly->saver, good ? memory.file : NULL, device.profile->name);
        device.backend = saver_backend(built->slot);
    }
    device.memory = good && memory.found ? &memory.image : NULL;
    if (built->device)
        good &= device_restart(built->device, now, &device, problem);
    else if (good)
        good = (built->device = rig_add_device(assembly->rig, now, &device, problem));
    stored_image_clear(&memory);
    return good || fail_at(node->origin, problem);
}

static bool add_hardware(struct assembly *assembly, nanos now, struct problem *problem)
{
    struct built_plan *parts = &assembly->parts;
    const struct plan *plan = parts->plan;
    for (size_t i = 0; i < plan->bus_count; i++) {
        const struct planned_bus *bus = &plan->buses[i];
        if (!parts->buses[i] &&
            !(parts->buses[i] = rig_add_bus(assembly->rig, bus->name, bus->bitrate, problem)))
            return fail_at(bus->origin, problem);
        bus_set_wire(parts->buses[i], bus->has_wire);
    }
    for (size_t i = 0; i < plan->shaft_count; i++) {
        const struct planned_shaft *shaft = &plan->shafts[i];
        struct built_shaft *built = &parts->shafts[i];
        if (!built->shaft &&
            !(built->shaft = rig_add_shaft(assembly->rig, shaft->name, shaft->lead, problem)))
            return fail_at(shaft->origin, problem);
    }
    for (size_t i = 0; i < plan->node_count; i++) {
        if (!parts->nodes[i].device && !start_node(assembly, &plan->nodes[i], &parts->nodes[i], now, problem))
            return false;
    }
    for (size_t i = 0; i < plan->bus_count; i++)
        bus_check_cob_conflicts(parts->buses[i]);
    return true;
}

/* Scripts run in the order they start, so the motions come before the scenarios. */
static bool start_scripts(struct assembly *assembly, nanos now, struct problem *problem)
{
    struct built_plan *parts = &assembly->parts;
    const struct plan *plan = parts->plan;
    for (size_t i = 0; i < plan->shaft_count; i++) {
        const struct planned_script *motion = &plan->shafts[i].motion;
        struct script_run **run = &parts->shafts[i].motion;
        if (*motion->text && !*run && !(*run = scripts_add(assembly->scripts, plan, motion, now, problem)))
            return false;
    }
    for (size_t i = 0; i < plan->scenario_count; i++) {
        struct script_run **run = &parts->scenarios[i];
        if (!*run && !(*run = scripts_add(assembly->scripts, plan, &plan->scenarios[i], now, problem)))
            return false;
    }
    return scripts_settle(assembly->scripts, plan, now, problem);
}

bool assembly_apply(struct assembly *assembly, const struct plan *plan, nanos now,
                    struct assembly_changes *changes, struct problem *problem)
{
    struct built_plan old = assembly->parts;
    assembly->parts = (struct built_plan){
        .plan = plan,
        .buses = xcalloc(plan->bus_count, sizeof(struct bus *)),
        .shafts = xcalloc(plan->shaft_count, sizeof(struct built_shaft)),
        .nodes = xcalloc(plan->node_count, sizeof(struct built_node)),
        .scenarios = xcalloc(plan->scenario_count, sizeof(struct script_run *)),
    };
    /* A reload cannot change these options. */
    if (old.plan == &empty_plan && options_text(&plan->options, KEY_EXEC))
        program_set_mode(assembly->rig, options_on(&plan->options, KEY_VIRTUAL_TIME) ? PROGRAM_VIRTUAL_TIME
                                                                                     : PROGRAM_REAL_CLOCK);
    changes->kept = carry_over(&old, &assembly->parts, now);
    changes->stopped = dismantle(assembly->rig, &old);
    changes->started = plan->node_count - changes->kept;
    return add_hardware(assembly, now, problem) && start_scripts(assembly, now, problem);
}

struct assembly *assembly_new_scratch(const struct plan *plan, const char *state_dir,
                                      const struct reporter *reporter, struct problem *problem)
{
    struct state_dir *state = state_dir ? state_dir_inspect(state_dir, reporter, problem) : NULL;
    if (state_dir && !state)
        return NULL;
    struct assembly *scratch = assembly_new(plan->seed, state, reporter, NULL);
    assembly_never_save(scratch);
    struct assembly_changes changes;
    if (assembly_apply(scratch, plan, 0, &changes, problem))
        return scratch;
    assembly_free(scratch);
    return NULL;
}

bool assembly_try(const struct plan *plan, const char *state_dir, const struct reporter *reporter,
                  struct problem *problem)
{
    struct assembly *scratch = assembly_new_scratch(plan, state_dir, reporter, problem);
    bool good = scratch;
    assembly_free(scratch);
    return good;
}

struct rig *assembly_rig(const struct assembly *assembly)
{
    return assembly->rig;
}

struct bus *assembly_bus(const struct assembly *assembly, size_t number)
{
    return assembly->parts.buses[number];
}

struct saver *assembly_saver(const struct assembly *assembly)
{
    return assembly->saver;
}

void assembly_log_changes(const struct assembly *assembly, const struct assembly_changes *changes)
{
    report(rig_reporter(assembly->rig), SEVERITY_NOTICE,
           "reloaded; nodes: %zu unchanged, %zu stopped, %zu started", changes->kept, changes->stopped,
           changes->started);
}

static bool reset_nodes(struct assembly *assembly, nanos now, struct problem *problem)
{
    const struct built_plan *parts = &assembly->parts;
    for (size_t i = 0; i < parts->plan->node_count; i++)
        if (parts->nodes[i].device &&
            !start_node(assembly, &parts->plan->nodes[i], &parts->nodes[i], now, problem))
            return false;
    return true;
}

/* The order is that of a start: shafts to 0, then the nodes, and then the planned motions. */
static bool on_reset(void *context, nanos now, struct problem *problem)
{
    struct assembly *assembly = context;
    const struct built_plan *parts = &assembly->parts;
    struct rig *rig = assembly->rig;
    /* Nodes that are off send nothing when their shafts jump. */
    for (size_t i = 0; i < rig_device_count(rig); i++)
        device_power(rig_device(rig, i), now, false);
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        bus_reset(rig_bus(rig, i));
    for (size_t i = 0; i < rig_shaft_count(rig); i++)
        rig_shaft_reset(rig_shaft(rig, i), now);
    bool good = reset_nodes(assembly, now, problem);
    for (size_t i = 0; i < parts->plan->shaft_count; i++)
        if (parts->shafts[i].motion)
            scripts_restart(parts->shafts[i].motion, now);
    /* At time 0 the program has only just been started, but on virtual time it may have ended already. */
    bool had_ended = judge_program_restarts(assembly_judge(assembly));
    if (assembly->host.restart_program && (now > 0 || had_ended))
        assembly->host.restart_program(assembly->host.context);
    return good;
}

static void on_reload(void *context)
{
    const struct assembly *assembly = context;
    assembly->host.reload(assembly->host.context);
}

void assembly_set_host(struct assembly *assembly, const struct assembly_host *host)
{
    assembly->host = *host;
    rig_set_host(assembly->rig, &(struct rig_host){on_reset, host->reload ? on_reload : NULL, assembly,
                                                   judge_result(assembly_judge(assembly))});
}

struct judge *assembly_judge(const struct assembly *assembly)
{
    return scripts_judge(assembly->scripts);
}

struct script_set *assembly_scripts(const struct assembly *assembly)
{
    return assembly->scripts;
}

bool assembly_has_tests(const struct assembly *assembly)
{
    return judge_result(assembly_judge(assembly))->count > 0;
}
