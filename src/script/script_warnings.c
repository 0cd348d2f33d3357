/* Evaluates a test's coming checks before a fault, so that the warnings know which were true already. */
#include "script/script_state.h"

enum {
    STEPS_AHEAD_MAX = 200,
};

enum test_part script_current_part(const struct script *script)
{
    return !script->running.test ? PART_OUTSIDE : script->running.is_in_setup ? PART_SETUP : PART_BODY;
}

static void look_at_check(struct script *script, const struct command *command,
                          const struct listed_step *step, const struct moment *moment, bool is_next_wait)
{
    struct fault_checks *checks = &script->warnings.checks;
    struct command *check = command_new(script->rig);
    struct strbuf line = {0};
    struct problem reported_later;
    bool holds = command_parse(check, command_list_line(script->list, step, script->running.test, &line),
                               &reported_later) &&
                 condition_holds(&check->condition, &(struct evaluation){.moment = *moment});
    fault_checks_note_coming_check(checks, command, check, holds);
    if (is_next_wait && check->verb == VERB_WAIT_UNTIL)
        fault_checks_note_next_wait(checks, command, check, holds);
    command_free(check);
    strbuf_free(&line);
}

/* With `seeks_wait`, the `wait until` that comes next is taken as the wait for the reaction to `command`. */
static void look_ahead(struct script *script, const struct command *command, size_t from,
                       const struct moment *moment, bool seeks_wait)
{
    size_t end = script->list->steps[script->running.test->step].partner;
    for (size_t i = from; i < end && i < from + STEPS_AHEAD_MAX; i++) {
        const struct listed_step *step = &script->list->steps[i];
        bool is_next_wait = seeks_wait && step->verb == VERB_WAIT_UNTIL;
        bool is_check = step->verb == VERB_WAIT_UNTIL || step->verb == VERB_EXPECT;
        if (is_next_wait || (is_check && script->warnings.checks.unchecked_fault.line))
            look_at_check(script, command, step, moment, is_next_wait);
        seeks_wait &= step->verb <= VERB_WAIT && step->verb != VERB_RESET;
    }
}

void script_note_stimulus(struct script *script, nanos now)
{
    const struct command *command = script->command;
    if (script_current_part(script) != PART_BODY || !fault_checks_stimulus(command))
        return;
    struct moment moment = check_moment(&script->check, now);
    fault_checks_note_stimulus(&script->warnings.checks, command, command->origin, now);
    look_ahead(script, command, script->next, &moment, true);
}

void script_note_rule_action(void *context, const struct command *action)
{
    struct script *script = context;
    struct test_warnings *warnings = &script->warnings;
    const struct asked_fault *asked = unused_faults_note_action(&warnings->faults, action);
    if (script_current_part(script) != PART_BODY)
        return;
    if (action->verb == VERB_EXPECT) {
        warnings->has_check = true;
        warnings->checks.unchecked_fault.line = 0;
    } else if (asked && !warnings->checks.has_fault) {
        /* After the first fault, a `when` may just simulate a consequence, such as a contactor that opens. */
        struct moment moment = {script->rig, rig_now(script->rig), UINT64_MAX};
        fault_checks_note_stimulus(&warnings->checks, action, asked->origin, moment.now);
        look_ahead(script, action, script->check.command ? script->current : script->next, &moment, false);
    }
}
