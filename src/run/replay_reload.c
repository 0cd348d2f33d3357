#include "run/replay_reload.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "config/change.h"
#include "run/reload.h"

struct replay_reloader {
    struct assembly *assembly;
    const struct plan *first;
    struct plan *latest; /* NULL until the first reload */
    int argc;
    char *const *argv;
    struct timer timer;
};

static const struct plan *running_plan(const struct replay_reloader *reloader)
{
    return reloader->latest ? reloader->latest : reloader->first;
}

static bool keeps_buses(void *context, const struct plan *plan, struct problem *problem)
{
    const struct plan *running = running_plan(context);
    bool same = running->bus_count == plan->bus_count;
    for (size_t i = 0; same && i < plan->bus_count; i++)
        same = plan_kept_bus(running, plan, i) == i;
    return same || problem_set(problem, "a replay cannot change its buses; start the replay again");
}

static bool adopt(void *context, struct plan *plan, struct problem *problem)
{
    (void)problem;
    struct replay_reloader *reloader = context;
    plan_free(reloader->latest);
    reloader->latest = plan;
    return true;
}

static void on_timer(void *context, nanos now)
{
    (void)now;
    static const struct reload_steps steps = {.accepts = keeps_buses, .adopt = adopt};
    struct replay_reloader *reloader = context;
    struct reload reload = {reloader->assembly,
                            running_plan(reloader),
                            reloader->argc,
                            reloader->argv,
                            options_text(&reloader->first->options, KEY_STATE_DIR),
                            &steps,
                            reloader};
    struct problem problem;
    rig_tell_reloaded(assembly_rig(reloader->assembly),
                      reload_run(&reload, &problem) == RELOAD_DONE ? NULL : &problem);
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
