/* Whether a script expects the program under test to end, so that the end is not a failure. */
#include "script/script_state.h"

bool command_accepts_program_end(const struct command *command)
{
    const struct condition *condition = &command->condition;
    return command->verb != VERB_CONDITION &&
           (condition->awaits_program_end || (command->verb == VERB_ALWAYS && condition->forbids_crash));
}

bool script_accepts_program_end(const struct script *script)
{
    if (script->accepts_program_end || !script->is_running)
        return script->accepts_program_end;
    const struct command_list *list = script->list;
    const struct listed_test *test = script->running.test;
    struct command *command = command_new(script->rig);
    struct strbuf line = {0};
    struct problem ignored;
    bool accepts = false;
    /* Look at the lines still to come: up to the end of the test, or outside a test up to the next test. */
    size_t first = test && script->running.is_in_setup ? test->step + 1 : script->next;
    size_t end = test ? list->steps[test->step].partner : list->step_count;
    for (size_t i = first; i < end && !accepts; i++) {
        const struct listed_step *step = &list->steps[i];
        if (step->verb == VERB_TEST || step->verb == VERB_SETUP)
            break;
        accepts = command_parse(command, command_list_line(list, step, test, &line), &ignored) &&
                  command_accepts_program_end(command);
    }
    strbuf_free(&line);
    command_free(command);
    return accepts;
}
