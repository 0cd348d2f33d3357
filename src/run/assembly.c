#include "run/assembly.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "config/change.h"
#include "formats/csv/csv.h"
#include "rig/axis.h"
#include "rig/bus.h"
#include "script/script.h"

struct run {
    struct assembly *assembly;
    struct script *script;
    bool is_running;
};

struct member {
    struct device *device;
    struct saver_slot *slot;
};

struct drive {
    struct axis *axis;
    struct run *motion;
};

/* What has been built, in the order of its plan. Anything may be NULL. */
struct parts {
    const struct plan *plan;
    struct bus **buses;
    struct drive *drives;
    struct member *members;
    struct run **scenarios;
};

struct assembly {
    struct rig *rig;
    struct logger *logger;
    struct state_dir *state;
    struct saver *saver;
    struct parts parts;
    size_t running;
    nanos last_end;
};

static const struct plan empty_plan;

struct assembly *assembly_new(uint64_t seed, struct state_dir *state, const struct reporter *reporter,
                              struct logger *logger)
{
    struct assembly *assembly = xcalloc(1, sizeof *assembly);
    assembly->rig = rig_new(reporter, seed);
    assembly->logger = logger;
    assembly->state = state;
    assembly->saver = state ? saver_new(state, rig_reporter(assembly->rig)) : NULL;
    assembly->parts.plan = &empty_plan;
    return assembly;
}

static void on_print(void *context, const char *text)
{
    const struct run *run = context;
    logger_print(run->assembly->logger, text);
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    struct run *run = context;
    struct assembly *assembly = run->assembly;
    run->is_running = false;
    assembly->running--;
    assembly->last_end = now;
    if (failure) {
        logger_fail(assembly->logger, failure);
        rig_quit(assembly->rig, STATUS_FAILED);
    }
}

static struct run *run_start(struct assembly *assembly, const struct planned_script *planned, nanos now,
                             struct problem *problem)
{
    struct program_source source = {.text = planned->text,
                                    .file = planned->file,
                                    .first_line = planned->first_line,
                                    .origins = planned->origins,
                                    .load = csv_load};
    struct program *program = program_parse(assembly->rig, &source, problem);
    if (!program) {
        problem_locate(problem, planned->flag, 0);
        return NULL;
    }
    struct run *run = xcalloc(1, sizeof *run);
    run->assembly = assembly;
    run->is_running = true;
    assembly->running++;
    run->script = script_start(assembly->rig, now, program,
                               &(struct script_sink){.print = on_print, .done = on_done, .context = run});
    return run;
}

static void run_free(struct run *run)
{
    if (!run)
        return;
    run->assembly->running -= run->is_running;
    script_free(run->script);
    free(run);
}

/* Takes down what is left in `parts`, and gives the number of its nodes. */
static size_t dismantle(struct rig *rig, struct parts *parts)
{
    const struct plan *plan = parts->plan;
    size_t nodes = 0;
    for (size_t i = 0; i < plan->scenario_count; i++)
        run_free(parts->scenarios[i]);
    for (size_t i = plan->node_count; i--;) {
        if (parts->members[i].device) {
            rig_remove_device(rig, parts->members[i].device);
            nodes++;
        }
        saver_remove(parts->members[i].slot);
    }
    for (size_t i = plan->shaft_count; i--;) {
        run_free(parts->drives[i].motion);
        if (parts->drives[i].axis)
            rig_remove_axis(rig, parts->drives[i].axis);
    }
    for (size_t i = 0; i < plan->bus_count; i++) {
        if (parts->buses[i])
            rig_remove_bus(rig, parts->buses[i]);
    }
    free(parts->scenarios);
    free(parts->members);
    free(parts->drives);
    free(parts->buses);
    return nodes;
}

void assembly_free(struct assembly *assembly)
{
    if (!assembly)
        return;
    dismantle(assembly->rig, &assembly->parts);
    saver_free(assembly->saver);
    state_dir_close(assembly->state);
    rig_free(assembly->rig);
    free(assembly);
}

static void carry_drive(struct drive *from, const struct planned_shaft *before, struct drive *to,
                        const struct planned_shaft *planned, nanos now)
{
    to->axis = from->axis;
    from->axis = NULL;
    if (plan_same_commands(&before->motion, &planned->motion)) {
        to->motion = from->motion;
        from->motion = NULL;
    } else if (to->axis && !*planned->motion.text) {
        axis_start(to->axis, now, &(struct motion){.kind = MOTION_STOP});
    }
}

/* Moves all that stays out of `old`, and gives the number of its nodes. */
static size_t carry_over(struct parts *old, struct parts *parts, nanos now)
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
            carry_drive(&old->drives[kept], &old->plan->shafts[kept], &parts->drives[i], &plan->shafts[i],
                        now);
    }
    for (size_t i = 0, kept; i < plan->node_count; i++) {
        if ((kept = plan_kept_node(old->plan, plan, i)) != NOT_KEPT && old->members[kept].device) {
            parts->members[i] = old->members[kept];
            old->members[kept] = (struct member){0};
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

static bool add_member(struct assembly *assembly, const struct planned_node *node, struct member *member,
                       nanos now, struct problem *problem)
{
    struct device_plan device = node->device;
    device.bus = assembly->parts.buses[node->bus];
    device.axis = assembly->parts.drives[node->shaft].axis;
    struct stored_image memory = {0};
    if (!assembly->state ||
        state_dir_recall(assembly->state, node->key, device.profile->name, &memory, problem)) {
        if (assembly->saver) {
            member->slot = saver_add(assembly->saver, memory.file, device.profile->name);
            device.backend = saver_backend(member->slot);
        }
        device.memory = memory.found ? &memory.image : NULL;
        member->device = rig_add_device(assembly->rig, now, &device, problem);
    }
    stored_image_clear(&memory);
    return member->device || fail_at(node->origin, problem);
}

static bool add_hardware(struct assembly *assembly, nanos now, struct problem *problem)
{
    struct parts *parts = &assembly->parts;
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
        struct drive *drive = &parts->drives[i];
        if (!drive->axis && !(drive->axis = rig_add_axis(assembly->rig, shaft->name, shaft->lead, problem)))
            return fail_at(shaft->origin, problem);
    }
    for (size_t i = 0; i < plan->node_count; i++) {
        if (!parts->members[i].device &&
            !add_member(assembly, &plan->nodes[i], &parts->members[i], now, problem))
            return false;
    }
    for (size_t i = 0; i < plan->bus_count; i++)
        bus_check_cob_conflicts(parts->buses[i]);
    return true;
}

/* Scripts run in the order they start, so the motions come before the scenarios. */
static bool start_scripts(struct assembly *assembly, nanos now, struct problem *problem)
{
    struct parts *parts = &assembly->parts;
    const struct plan *plan = parts->plan;
    for (size_t i = 0; i < plan->shaft_count; i++) {
        const struct planned_script *motion = &plan->shafts[i].motion;
        struct run **run = &parts->drives[i].motion;
        if (*motion->text && !*run && !(*run = run_start(assembly, motion, now, problem)))
            return false;
    }
    for (size_t i = 0; i < plan->scenario_count; i++) {
        struct run **run = &parts->scenarios[i];
        if (!*run && !(*run = run_start(assembly, &plan->scenarios[i], now, problem)))
            return false;
    }
    return true;
}

bool assembly_apply(struct assembly *assembly, const struct plan *plan, nanos now, struct changes *changes,
                    struct problem *problem)
{
    struct parts old = assembly->parts;
    assembly->parts = (struct parts){
        .plan = plan,
        .buses = xcalloc(plan->bus_count, sizeof(struct bus *)),
        .drives = xcalloc(plan->shaft_count, sizeof(struct drive)),
        .members = xcalloc(plan->node_count, sizeof(struct member)),
        .scenarios = xcalloc(plan->scenario_count, sizeof(struct run *)),
    };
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
    /* Nothing that happens on this rig may be saved. */
    saver_free(scratch->saver);
    scratch->saver = NULL;
    struct changes changes;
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

nanos assembly_scripts_ended(const struct assembly *assembly)
{
    return assembly->running ? NEVER : assembly->last_end;
}

nanos assembly_waits_blindly_since(const struct assembly *assembly)
{
    nanos since = 0;
    for (size_t i = 0; i < assembly->parts.plan->scenario_count; i++) {
        const struct run *run = assembly->parts.scenarios[i];
        if (run && run->is_running)
            since = later(since, script_waits_blindly_since(run->script));
    }
    return since;
}

static void tell_scenarios(struct assembly *assembly, void (*tell)(struct script *script, nanos now))
{
    for (size_t i = 0; i < assembly->parts.plan->scenario_count; i++) {
        const struct run *run = assembly->parts.scenarios[i];
        if (run && run->is_running)
            tell(run->script, rig_now(assembly->rig));
    }
}

void assembly_give_up(struct assembly *assembly)
{
    tell_scenarios(assembly, script_give_up);
}

void assembly_time_is_up(struct assembly *assembly)
{
    if (rig_has_quit(assembly->rig, NULL) || !assembly->running)
        return;
    report(rig_reporter(assembly->rig), SEVERITY_WARNING, "--for ends the run before the scenario's end");
    tell_scenarios(assembly, script_time_is_up);
}
