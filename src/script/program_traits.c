/* What a host must know about a command list to run its tests in separate processes. */
#include "script/program.h"

static bool only_defines(enum verb verb)
{
    return verb == VERB_SIGNAL || verb == VERB_CONDITION || verb == VERB_LIMIT || verb == VERB_ALLOW;
}

/* Returns the block's first step that depends on the rig's state or changes it, or else the block's `end`. */
static const struct program_step *first_effect(const struct program *program, uint32_t block)
{
    const struct program_step *step = &program->steps[block + 1];
    while (only_defines(step->verb) || step->verb == VERB_PRINT || step->verb == VERB_PROGRAM)
        step++;
    return step;
}

struct test_traits program_test_traits(const struct program *program, size_t test)
{
    uint32_t block = program->tests[test].step;
    const struct program_step *first =
        program->setup == NO_STEP ? NULL : first_effect(program, program->setup);
    if (!first || first->verb == VERB_END)
        first = first_effect(program, block);
    return (struct test_traits){.has_anytime = program->steps[block].has_anytime,
                                .begins_with_reset = first->verb == VERB_RESET};
}

bool program_has_checks(const struct program *program)
{
    for (size_t i = 0; i < program->step_count; i++) {
        enum verb verb = program->steps[i].verb;
        if (verb == VERB_EXPECT || verb == VERB_WAIT_UNTIL || verb == VERB_WAIT_INSTANT ||
            verb == VERB_ALWAYS)
            return true;
    }
    return false;
}

struct line_origin program_line_between_tests(const struct program *program, bool follows_a_test)
{
    for (size_t i = 0; i < program->step_count; i++)
        if (program->steps[i].verb == VERB_QUIT || program->steps[i].verb == VERB_RELOAD)
            return (struct line_origin){program->steps[i].file, program->steps[i].line};
    for (size_t i = 0; i < program->step_count; i++) {
        const struct program_step *step = &program->steps[i];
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
