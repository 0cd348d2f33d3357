#include "run/reload.h"

enum reload_outcome reload_run(const struct reload *reload, struct problem *problem)
{
    const struct reload_steps *steps = reload->steps;
    struct rig *rig = assembly_rig(reload->assembly);
    struct plan *plan = plan_load(reload->argc, reload->argv, reload->running, rig_reporter(rig), problem);
    if (!plan || !assembly_try(plan, reload->state_dir, NULL, problem) ||
        !steps->accepts(reload->context, plan, problem)) {
        plan_free(plan);
        return RELOAD_REFUSED;
    }
    if (steps->prepare)
        steps->prepare(reload->context, plan);
    struct assembly_changes changes;
    struct problem second_problem;
    bool applied = assembly_apply(reload->assembly, plan, rig_now(rig), &changes, problem);
    if (!steps->adopt(reload->context, plan, applied ? problem : &second_problem) || !applied)
        return RELOAD_HALFWAY;
    assembly_log_changes(reload->assembly, &changes);
    return RELOAD_DONE;
}
