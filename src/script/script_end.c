/* What becomes of a script's checks and tests when something else cuts them short. */
#include <string.h>

#include "script/script_state.h"

bool script_fail_test(struct script *script, nanos now, const char *reason)
{
    if (!script->running.test)
        return false;
    struct problem problem;
    problem_set(&problem, "%s", reason);
    script_end_test(script, now, &problem);
    schedule_set(rig_schedule(script->rig), &script->timer, now);
    return true;
}

static bool is_in_check(const struct script *script)
{
    return script->check.command || script->instant_wait.watch.is_on;
}

static bool is_in_wait_until(const struct script *script)
{
    return is_in_check(script) && script->command->verb != VERB_EXPECT;
}

nanos script_unbounded_wait_start(const struct script *script)
{
    if (script->instant_wait.watch.is_on && !time_limit_is_armed(&script->check.limit))
        return script->check.limit.start;
    return check_unbounded_wait_start(&script->check);
}

void script_give_up(struct script *script, nanos now)
{
    if (is_in_wait_until(script))
        script_resume(script, now, true);
}

static bool is_in_endless_repeat(const struct script *script)
{
    for (size_t i = 0; i < script->depth; i++)
        if (script->loops[i].rounds_left == REPEAT_FOR_EVER)
            return true;
    return false;
}

/* Returns the first check still to come that is outside any test and any endless `repeat`; or NO_STEP. */
static size_t find_unreached_check(const struct script *script)
{
    const struct command_list *list = script->list;
    size_t from = script->next;
    for (size_t i = script->depth; i--;)
        if (script->loops[i].rounds_left > 1)
            from = script->loops[i].start;
    for (size_t i = from; i < list->step_count; i++) {
        const struct listed_step *step = &list->steps[i];
        if (step->verb == VERB_EXPECT || step->verb == VERB_WAIT_UNTIL || step->verb == VERB_WAIT_INSTANT)
            return i;
        if (step->verb == VERB_QUIT || (step->verb == VERB_REPEAT && step->rounds == REPEAT_FOR_EVER))
            break;
        if (step->verb == VERB_SETUP || step->verb == VERB_TEST ||
            (step->verb == VERB_REPEAT && !step->rounds))
            i = step->partner;
    }
    return NO_STEP;
}

/* Makes `step` the current one, and returns its line. */
static const char *point_at(struct script *script, size_t step)
{
    script->current = step;
    const char *line = command_list_line(script->list, &script->list->steps[step], NULL, &script->line);
    return line + strspn(line, " \t");
}

void script_time_is_up(struct script *script, nanos now, const char *cause, const char *advice)
{
    if (!script->is_running || script->running.test || is_in_endless_repeat(script))
        return;
    if (is_in_wait_until(script))
        script_resume(script, now, true);
    if (!script->is_running || script->running.test || is_in_endless_repeat(script))
        return;
    size_t step = is_in_check(script) ? script->current : find_unreached_check(script);
    if (step == NO_STEP)
        return;
    struct problem problem;
    problem_set(&problem, "%s at %.6f s, before \"%.200s\" was %s; %s", cause, (double)now / SECOND,
                point_at(script, step), is_in_check(script) ? "decided" : "reached", advice);
    script_finish(script, now, &problem);
}

void script_abandon(struct script *script, nanos now, const char *reason)
{
    if (!script->is_running)
        return;
    struct problem problem;
    if (script->running.test) {
        problem_set(&problem, "did not run to its end: %s", reason);
        script_end_test(script, now, &problem);
        return;
    }
    size_t step = is_in_check(script)            ? script->current
                  : is_in_endless_repeat(script) ? NO_STEP
                                                 : find_unreached_check(script);
    if (step == NO_STEP)
        return;
    problem_set(&problem, "%s, so \"%.200s\" was %s", reason, point_at(script, step),
                is_in_check(script) ? "dropped unmet" : "never reached");
    problem_locate(&problem, script->list->steps[step].file, script->list->steps[step].line);
    report(rig_reporter(script->rig), SEVERITY_WARNING, "%s", problem.text);
}
