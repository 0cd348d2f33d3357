/* What a host must know about a command list to run its tests in separate processes. */
#include "script/command_list.h"

static bool only_defines(enum verb verb)
{
    return verb == VERB_SIGNAL || verb == VERB_CONDITION || verb == VERB_LIMIT || verb == VERB_ALLOW;
}

/* Returns the block's first step that depends on the rig's state or changes it, or else the block's `end`. */
static const struct listed_step *first_effect(const struct command_list *list, uint32_t block)
{
    const struct listed_step *step = &list->steps[block + 1];
    while (only_defines(step->verb) || step->verb == VERB_PRINT || step->verb == VERB_PROGRAM)
        step++;
    return step;
}

struct test_traits command_list_test_traits(const struct command_list *list, size_t test)
{
    uint32_t block = list->tests[test].step;
    const struct listed_step *first = list->setup == NO_STEP ? NULL : first_effect(list, list->setup);
    if (!first || first->verb == VERB_END)
        first = first_effect(list, block);
    return (struct test_traits){.has_anytime = list->steps[block].has_anytime,
                                .begins_with_reset = first->verb == VERB_RESET};
}

bool command_list_has_checks(const struct command_list *list)
{
    for (size_t i = 0; i < list->step_count; i++) {
        enum verb verb = list->steps[i].verb;
        if (verb == VERB_EXPECT || verb == VERB_WAIT_UNTIL || verb == VERB_WAIT_INSTANT ||
            verb == VERB_ALWAYS)
            return true;
    }
    return false;
}

struct line_origin command_list_line_between_tests(const struct command_list *list, bool follows_a_test)
{
    for (size_t i = 0; i < list->step_count; i++)
        if (list->steps[i].verb == VERB_QUIT || list->steps[i].verb == VERB_RELOAD)
            return (struct line_origin){list->steps[i].file, list->steps[i].line};
    for (size_t i = 0; i < list->step_count; i++) {
        const struct listed_step *step = &list->steps[i];
        /* After a test, even a rule depends on what that test has left behind. */
        bool prepares = !follows_a_test && step->verb <= VERB_RESET && step->verb != VERB_GET;
        if (step->verb == VERB_SETUP || step->verb == VERB_TEST)
            i = step->partner;
        else if (!only_defines(step->verb) && !prepares)
            return (struct line_origin){step->file, step->line};
        follows_a_test |= step->verb == VERB_TEST;
    }
    return (struct line_origin){0};
}
