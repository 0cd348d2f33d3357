#include "run/replay_reload.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "config/change.h"

struct replay_reloader {
    struct assembly *assembly;
    const struct plan *first;
    struct plan *latest; /* NULL until the first reload */
    int argc;
    char *const *argv;
    struct timer timer;
};

static bool keeps_buses(const struct plan *running, const struct plan *plan, struct problem *problem)
{
    bool same = running->bus_count == plan->bus_count;
    for (size_t i = 0; same && i < plan->bus_count; i++)
        same = plan_kept_bus(running, plan, i) == i;
    return same || problem_set(problem, "a replay cannot change its buses; start it anew");
}

static bool reload(struct replay_reloader *reloader, nanos now, struct problem *problem)
{
    const struct plan *running = reloader->latest ? reloader->latest : reloader->first;
    const struct reporter *reporter = rig_reporter(assembly_rig(reloader->assembly));
    struct plan *plan = plan_load(reloader->argc, reloader->argv, running, reporter, problem);
    if (!plan || !keeps_buses(running, plan, problem) ||
        !assembly_try(plan, options_text(&reloader->first->options, KEY_STATE_DIR), NULL, problem)) {
        plan_free(plan);
        return false;
    }
    struct changes changes;
    bool good = assembly_apply(reloader->assembly, plan, now, &changes, problem);
    plan_free(reloader->latest);
    reloader->latest = plan;
    if (good)
        assembly_log_changes(reloader->assembly, &changes);
    return good;
}

static void on_timer(void *context, nanos now)
{
    struct replay_reloader *reloader = context;
    struct problem problem;
    rig_tell_reloaded(assembly_rig(reloader->assembly), reload(reloader, now, &problem) ? NULL : &problem);
}

static void on_request(void *context)
{
    struct replay_reloader *reloader = context;
    struct rig *rig = assembly_rig(reloader->assembly);
    schedule_set(rig_schedule(rig), &reloader->timer, rig_now(rig));
}

struct replay_reloader *replay_reloader_new(struct assembly *assembly, const struct plan *plan, int argc,
                                            char *const argv[])
{
    struct replay_reloader *reloader = xcalloc(1, sizeof *reloader);
    *reloader =
        (struct replay_reloader){.assembly = assembly,
                                 .first = plan,
                                 .argc = argc,
                                 .argv = argv,
                                 .timer = {.callback = on_timer, .context = reloader, .rank = RANK_FAULT}};
    assembly_set_host(assembly, &(struct assembly_host){.reload = on_request, .context = reloader});
    return reloader;
}

void replay_reloader_free(struct replay_reloader *reloader)
{
    if (reloader)
        plan_free(reloader->latest);
    free(reloader);
}
