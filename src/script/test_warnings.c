#include "script/test_warnings.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/text.h"
#include "rig/time_limit.h"

enum {
    WARNINGS_MAX = 20,
    READ_FRAMES_MAX = 64,
    PLANT_CHECKS_MAX = 64,
    /* A frame is cyclic once it has been sent again unchanged this often. */
    REPEATS_OF_CYCLIC_FRAME = 4,
    /* It has stopped once it is missing for this many cycles, and for a second. */
    CYCLES_MISSING = 10,
};

static void warn(struct test_warnings *warnings, const char *file, unsigned line, const char *text)
{
    struct problem warning;
    problem_set(&warning, "warning: %s", text);
    problem_locate(&warning, file, line);
    if (warnings->count < WARNINGS_MAX &&
        !texts_have((const char *const *)warnings->texts, warnings->count, warning.text))
        *ARRAY_APPEND(warnings->texts, warnings->count) = xstrdup(warning.text);
}

static void warn_of_frame(struct test_warnings *warnings, const struct read_frame *frame, const char *rest)
{
    struct strbuf text = {0};
    strbuf_add(&text, "this reads frame ");
    frame_field_format_id(frame->id, &text);
    strbuf_addf(&text, ", which %s", rest);
    warn(warnings, frame->origin.file, frame->origin.line, text.data);
    strbuf_free(&text);
}

static struct seen_frame latest(const struct read_frame *frame, const struct rig *rig)
{
    return last_frames_find(rig_last_frames(rig), frame->bus, frame->id, UINT64_MAX);
}

static void warn_if_stopped(struct test_warnings *warnings, const struct read_frame *frame, struct rig *rig)
{
    struct seen_frame seen = latest(frame, rig);
    if (frame->must_be_fresh && seen.repeats >= REPEATS_OF_CYCLIC_FRAME &&
        rig_now(rig) > time_limit_end_from(rig, seen.time, SECOND) &&
        (rig_now(rig) - seen.time) / CYCLES_MISSING > seen.cycle)
        warn_of_frame(warnings, frame, "has stopped coming; give its signal a \"timeout\"");
}

/* Notes which frames have come. It is also called before a reset, which erases that knowledge in the rig. */
static void note_arrivals(struct test_warnings *warnings, const struct rig *rig)
{
    warnings->master_signs |= program_signs(rig);
    for (size_t i = 0; i < warnings->frame_count; i++) {
        struct read_frame *frame = &warnings->frames[i];
        struct seen_frame seen = latest(frame, rig);
        frame->has_come |= seen.serial != 0;
        frame->was_long_enough |= seen.longest >= frame->length;
    }
}

static struct read_frame frame_of(const struct operand *field, const struct command *command)
{
    struct read_frame frame = {.bus = field->bus,
                               .id = field->field.frame_id,
                               .origin = command->origin,
                               .length = (uint8_t)frame_field_end(&field->field),
                               .must_be_fresh = !field->timeout};
    for (size_t i = 0; i < condition_operand_count(&command->condition); i++) {
        const struct operand *other = condition_operand(&command->condition, i);
        frame.must_be_fresh &= other->kind != OPERAND_FRAME_AGE || other->field.frame_id != frame.id;
    }
    return frame;
}

static void note_read(struct test_warnings *warnings, const struct operand *operand,
                      const struct command *command, bool outlasts_test)
{
    if (operand->kind == OPERAND_VIOLATIONS && !outlasts_test)
        warnings->violations_check = command->origin;
    if (operand->kind != OPERAND_FIELD)
        return;
    struct read_frame frame = frame_of(operand, command);
    frame.must_be_fresh &= command->verb == VERB_ALWAYS;
    frame.outlasts_test = outlasts_test;
    for (size_t i = 0; i < warnings->frame_count; i++) {
        const struct read_frame *known = &warnings->frames[i];
        if (known->id == frame.id && known->bus == frame.bus && known->length >= frame.length &&
            known->must_be_fresh >= frame.must_be_fresh)
            return;
    }
    if (warnings->frame_count < READ_FRAMES_MAX)
        *ARRAY_APPEND(warnings->frames, warnings->frame_count) = frame;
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

static void note_check(struct test_warnings *warnings, const struct command *command, enum test_part part)
{
    *(part == PART_OUTSIDE ? &warnings->has_lasting_check : &warnings->has_check) = true;
    warnings->has_always |= command->verb == VERB_ALWAYS;
    if (command->verb == VERB_ALWAYS && part == PART_BODY) {
        warnings->last_always = command->origin;
        warnings->last_always_began = rig_now(command->parser.rig);
    }
    for (size_t i = 0; i < condition_operand_count(&command->condition); i++)
        note_read(warnings, condition_operand(&command->condition, i), command, part == PART_OUTSIDE);
    for (size_t i = 0; i < command->condition.count; i++)
        note_plant_check(warnings, &command->condition.terms[i], command, part == PART_OUTSIDE);
}

void test_warnings_note_command(struct test_warnings *warnings, const struct command *command,
                                enum test_part part)
{
    enum verb verb = command->verb;
    /* Frames before a test's first check may come from the previous test, so they do not count. */
    if (verb == VERB_RESET && warnings->has_check)
        note_arrivals(warnings, command->parser.rig);
    if (part != PART_OUTSIDE)
        unused_faults_note_command(&warnings->faults, command, part == PART_SETUP);
    bool is_check = verb == VERB_EXPECT || verb == VERB_WAIT_INSTANT ||
                    (verb == VERB_WAIT_UNTIL && !command->is_optional);
    if (verb == VERB_ALWAYS || (is_check && part == PART_BODY))
        note_check(warnings, command, part);
    if (verb == VERB_WHEN && command->action->verb == VERB_EXPECT && part == PART_BODY)
        note_check(warnings, command->action, part);
    /* A test with its own reset also has its own setup lines, like the tests that the audit writes. */
    warnings->has_own_reset |= verb == VERB_RESET && part == PART_BODY;
    if (warnings->has_own_reset && (is_check || (verb == VERB_WAIT && warnings->has_always)))
        unused_faults_excuse_checks(&warnings->faults);
    fault_checks_note_command(&warnings->checks, command, is_check,
                              warnings->has_always || warnings->has_lasting_check,
                              rig_now(command->parser.rig));
    /* Look only during the test's waits and checks: before a reset, the shafts are as the last test left
     * them. */
    if (part == PART_BODY && (verb == VERB_WAIT || verb == VERB_WAIT_UNTIL || is_check))
        note_plant(warnings, command->parser.rig);
}

void test_warnings_note_expectation(struct test_warnings *warnings, const struct command *expect)
{
    for (size_t i = 0; i < condition_operand_count(&expect->condition); i++) {
        const struct operand *operand = condition_operand(&expect->condition, i);
        if (operand->kind != OPERAND_FIELD)
            continue;
        struct read_frame frame = frame_of(operand, expect);
        warn_if_stopped(warnings, &frame, expect->parser.rig);
    }
}

void test_warnings_note_reaction(struct test_warnings *warnings, const struct command *wait, bool was_at_once)
{
    if (fault_checks_end_wait(&warnings->checks, wait, was_at_once))
        warn(warnings, wait->origin.file, wait->origin.line,
             "this waits for a reaction that was there before the fault; wait for the opposite first");
}

static void conclude_checks(struct test_warnings *warnings, const struct rig *rig, struct line_origin test)
{
    struct fault_checks *checks = &warnings->checks;
    fault_checks_note_command(checks, NULL, false, false, rig_now(rig));
    if (checks->already_true_wait.line)
        warn(warnings, checks->already_true_wait.file, checks->already_true_wait.line,
             "this waits for a reaction that was there before its cause; wait for the opposite first");
    if (!warnings->has_check && !warnings->has_lasting_check)
        warn(warnings, test.file, test.line,
             "this test checks nothing; add an \"expect\", a \"wait until\" or an \"always\"");
    else if (warnings->last_always.line && warnings->last_always_began == rig_now(rig))
        warn(warnings, warnings->last_always.file, warnings->last_always.line,
             "no time passes after this \"always\"; add a \"wait\"");
    else if (checks->unchecked_fault.line)
        warn(warnings, checks->unchecked_fault.file, checks->unchecked_fault.line,
             checks->fault_time == rig_now(rig)
                 ? "nothing is checked after this fault, because no time passes in which the master could "
                   "react; add a \"wait until\" or an \"expect ... for\""
                 : "nothing is checked after this fault; add an \"expect\" or a \"wait until\"");
}

static void conclude_master(struct test_warnings *warnings, const struct rig *rig, struct line_origin test)
{
    if (!warnings->master_signs && program_mode(rig) != PROGRAM_OUTSIDE)
        warn(warnings, test.file, test.line,
             "the program has not opened a CAN socket or sent a frame; check the command of --exec");
    else if (!(warnings->master_signs & MASTER_SENT_FRAME) && warnings->violations_check.line)
        warn(warnings, warnings->violations_check.file, warnings->violations_check.line,
             "this counts a master's violations, but no master has sent a frame");
}

void test_warnings_conclude(struct test_warnings *warnings, struct rig *rig, struct line_origin test,
                            bool needs_master)
{
    note_arrivals(warnings, rig);
    conclude_checks(warnings, rig, test);
    if (needs_master)
        conclude_master(warnings, rig, test);
    for (size_t i = 0; i < warnings->frame_count; i++) {
        const struct read_frame *frame = &warnings->frames[i];
        if (!frame->has_come)
            warn_of_frame(warnings, frame, "never came; check its id, or wait for it first");
        else if (!frame->was_long_enough)
            warn_of_frame(warnings, frame, "was always too short for that field; its bytes count from 0");
        else
            warn_if_stopped(warnings, frame, rig);
    }
    warn_of_plant(warnings, rig);
    for (size_t i = 0; i < warnings->faults.count; i++) {
        const struct asked_fault *fault = &warnings->faults.items[i];
        const char *reason = unused_faults_explain(fault, rig);
        if (reason)
            warn(warnings, fault->origin.file, fault->origin.line, reason);
    }
}

void test_warnings_reset(struct test_warnings *warnings)
{
    texts_free(warnings->texts, warnings->count);
    unused_faults_clear(&warnings->faults);
    size_t kept = 0;
    for (size_t i = 0; i < warnings->frame_count; i++) {
        warnings->frames[i].has_come = warnings->frames[i].was_long_enough = false;
        if (warnings->frames[i].outlasts_test)
            warnings->frames[kept++] = warnings->frames[i];
    }
    reset_plant_checks(warnings, true);
    *warnings = (struct test_warnings){.frames = warnings->frames,
                                       .frame_count = kept,
                                       .plant_checks = warnings->plant_checks,
                                       .plant_check_count = warnings->plant_check_count,
                                       .has_lasting_check = warnings->has_lasting_check};
}

void test_warnings_free(struct test_warnings *warnings)
{
    reset_plant_checks(warnings, false);
    test_warnings_reset(warnings);
    free(warnings->plant_checks);
    free(warnings->frames);
}
