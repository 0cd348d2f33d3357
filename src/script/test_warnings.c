#include "script/test_warnings.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

enum {
    WARNINGS_MAX = 20,
    UNSEEN_FRAMES_MAX = 64,
    PLANT_CHECKS_MAX = 64,
};

static void warn(struct test_warnings *warnings, const char *file, unsigned line, const char *text)
{
    struct problem warning;
    problem_set(&warning, "warning: %s", text);
    problem_locate(&warning, file, line);
    if (warnings->count < WARNINGS_MAX)
        *ARRAY_APPEND(warnings->texts, warnings->count) = xstrdup(warning.text);
}

static void note_arrivals(struct test_warnings *warnings, struct rig *rig)
{
    for (size_t i = 0; i < warnings->unseen_count; i++) {
        struct unseen_frame *frame = &warnings->unseen[i];
        frame->has_come |=
            last_frames_find(rig_last_frames(rig), frame->bus, frame->id, UINT64_MAX).serial != 0;
    }
}

static void note_read(struct test_warnings *warnings, const struct operand *operand,
                      const struct command *command, bool outlasts_test)
{
    if (operand->kind != OPERAND_FIELD)
        return;
    for (size_t i = 0; i < warnings->unseen_count; i++)
        if (warnings->unseen[i].id == operand->field.frame_id && warnings->unseen[i].bus == operand->bus)
            return;
    if (warnings->unseen_count < UNSEEN_FRAMES_MAX)
        *ARRAY_APPEND(warnings->unseen, warnings->unseen_count) =
            (struct unseen_frame){.bus = operand->bus,
                                  .id = operand->field.frame_id,
                                  .origin = command->origin,
                                  .outlasts_test = outlasts_test};
}

static void note_plant(struct test_warnings *warnings, const struct rig *rig)
{
    for (size_t i = 0; i < warnings->plant_check_count; i++) {
        struct plant_check *check = &warnings->plant_checks[i];
        if (check->was_possible)
            continue;
        struct problem ignored;
        const struct rig_shaft *shaft = rig_find_shaft(rig, check->shaft, &ignored);
        check->was_possible = !shaft || plant_state_is_possible(check->state, shaft);
    }
}

static void note_plant_check(struct test_warnings *warnings, const struct term *term,
                             const struct command *command, bool outlasts_test)
{
    if (term->kind != TERM_PLANT)
        return;
    const char *shaft = rig_shaft_name(term->subject.shaft);
    for (size_t i = 0; i < warnings->plant_check_count; i++) {
        struct plant_check *check = &warnings->plant_checks[i];
        if (check->state == term->plant.state && strcmp(check->shaft, shaft) == 0) {
            check->outlasts_test |= outlasts_test;
            return;
        }
    }
    if (warnings->plant_check_count < PLANT_CHECKS_MAX)
        *ARRAY_APPEND(warnings->plant_checks, warnings->plant_check_count) =
            (struct plant_check){.shaft = xstrdup(shaft),
                                 .state = term->plant.state,
                                 .origin = command->origin,
                                 .outlasts_test = outlasts_test};
}

static void warn_of_plant(struct test_warnings *warnings, const struct rig *rig)
{
    note_plant(warnings, rig);
    for (size_t i = 0; i < warnings->plant_check_count; i++) {
        const struct plant_check *check = &warnings->plant_checks[i];
        if (check->was_possible)
            continue;
        struct strbuf text = {0};
        strbuf_addf(&text, "shaft %s cannot %s", check->shaft,
                    check->state == PLANT_CRASHED
                        ? "crash in this test; give it \"limits\" after \"rig reset\""
                        : "fall in this test; give it a \"load\" after \"rig reset\" and after \"hold\"");
        warn(warnings, check->origin.file, check->origin.line, text.data);
        strbuf_free(&text);
    }
}

static void reset_plant_checks(struct test_warnings *warnings, bool keeps_lasting)
{
    size_t kept = 0;
    for (size_t i = 0; i < warnings->plant_check_count; i++) {
        struct plant_check *check = &warnings->plant_checks[i];
        check->was_possible = false;
        if (keeps_lasting && check->outlasts_test)
            warnings->plant_checks[kept++] = *check;
        else
            free(check->shaft);
    }
    warnings->plant_check_count = kept;
}

void test_warnings_note_command(struct test_warnings *warnings, const struct command *command,
                                enum test_part part)
{
    enum verb verb = command->verb;
    /* A reset forgets the last frames. What came before the first reset of a test came in another test. */
    if (verb == VERB_RESET && warnings->has_check)
        note_arrivals(warnings, command->parser.rig);
    bool is_check = verb == VERB_EXPECT || verb == VERB_WAIT_INSTANT ||
                    (verb == VERB_WAIT_UNTIL && !command->is_optional);
    /* Only a test's waits and checks count, since the plant of the test before stays until a reset. */
    bool looks_at_plant = part == PART_BODY && (verb == VERB_WAIT || verb == VERB_WAIT_UNTIL || is_check);
    if (looks_at_plant)
        note_plant(warnings, command->parser.rig);
    if (verb != VERB_ALWAYS && (!is_check || part != PART_BODY))
        return;
    *(part == PART_OUTSIDE ? &warnings->has_lasting_check : &warnings->has_check) = true;
    for (size_t i = 0; i < command->condition.count; i++) {
        const struct term *term = &command->condition.terms[i];
        note_read(warnings, &term->subject, command, part == PART_OUTSIDE);
        note_read(warnings, &term->comparison.other, command, part == PART_OUTSIDE);
        note_plant_check(warnings, term, command, part == PART_OUTSIDE);
    }
    if (looks_at_plant)
        note_plant(warnings, command->parser.rig);
}

bool test_warnings_wants_foresight(const struct test_warnings *warnings, const struct command *command)
{
    enum verb verb = command->verb;
    return !warnings->has_foreseen &&
           (verb == VERB_FAULT || verb == VERB_BUS_FAULT || verb == VERB_REPLACE ||
            (verb == VERB_POWER && command->node.power != POWER_ON) ||
            (verb == VERB_PROGRAM && command->program.action == PROGRAM_ACTION_FAULT));
}

void test_warnings_foresee(struct test_warnings *warnings, const struct command *wait,
                           const struct moment *moment)
{
    warnings->has_foreseen = true;
    warnings->reaction_was_there =
        !wait->is_optional && condition_holds(&wait->condition, &(struct judgement){.moment = *moment});
}

void test_warnings_note_reaction(struct test_warnings *warnings, const struct command *wait, bool was_at_once)
{
    if (warnings->reaction_was_there && was_at_once)
        warn(warnings, wait->origin.file, wait->origin.line,
             "this waits for a reaction that was there before the fault; wait for the opposite first");
    warnings->has_foreseen = warnings->reaction_was_there = false;
}

void test_warnings_conclude(struct test_warnings *warnings, struct rig *rig, struct line_origin test)
{
    if (!warnings->has_check && !warnings->has_lasting_check)
        warn(warnings, test.file, test.line,
             "this test checks nothing; add an \"expect\", a \"wait until\" or an \"always\"");
    note_arrivals(warnings, rig);
    for (size_t i = 0; i < warnings->unseen_count; i++) {
        const struct unseen_frame *frame = &warnings->unseen[i];
        if (frame->has_come)
            continue;
        struct strbuf text = {0};
        strbuf_add(&text, "this reads frame ");
        frame_field_format_id(frame->id, &text);
        strbuf_add(&text, ", which never came; check its id, or wait for it first");
        warn(warnings, frame->origin.file, frame->origin.line, text.data);
        strbuf_free(&text);
    }
    warn_of_plant(warnings, rig);
}

void test_warnings_reset(struct test_warnings *warnings)
{
    while (warnings->count)
        free(warnings->texts[--warnings->count]);
    size_t kept = 0;
    for (size_t i = 0; i < warnings->unseen_count; i++) {
        warnings->unseen[i].has_come = false;
        if (warnings->unseen[i].outlasts_test)
            warnings->unseen[kept++] = warnings->unseen[i];
    }
    warnings->unseen_count = kept;
    reset_plant_checks(warnings, true);
    warnings->has_check = warnings->has_foreseen = warnings->reaction_was_there = false;
}

void test_warnings_free(struct test_warnings *warnings)
{
    test_warnings_reset(warnings);
    reset_plant_checks(warnings, false);
    free(warnings->plant_checks);
    free(warnings->texts);
    free(warnings->unseen);
}
