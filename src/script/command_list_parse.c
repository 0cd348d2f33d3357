/* Checks a whole command list before any of it runs, and each test with each of its values. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "script/command_list.h"
#include "script/rule_chains.h"

struct open_block {
    uint32_t start;
    bool takes_time; /* or quits */
};

struct list_checker {
    const struct command_source *source;
    struct command_list *list;
    struct command *command;
    struct problem *problem;
    struct strbuf line;
    struct signal_table signals; /* those that the list defines */
    size_t signal_count;         /* with the rig's */

    /* The first stands for the whole list, and the second may be a `setup` or a `test`. */
    struct open_block blocks[NESTING_MAX + 2];
    size_t depth;
    size_t first_case;     /* of the open `test`, among the list's tests */
    size_t expanded_bytes; /* of the titles and lines that a `for` has made */

    struct rule_chains chains;
    size_t chains_outside; /* how many of those came before the open `test` */

    uint32_t lasting_step; /* the first one outside a block whose effect a `rig reset` would end */
    bool setup_resets;
    bool has_acted;
    bool serves_audit; /* it has a line that an audit reads, so its `setup` may be meant for one */
};

static const struct listed_step *outermost(const struct list_checker *checker)
{
    return checker->depth ? &checker->list->steps[checker->blocks[1].start] : NULL;
}

static bool is_inside(const struct list_checker *checker, enum verb verb)
{
    return checker->depth && outermost(checker)->verb == verb;
}

static bool fail_at(struct list_checker *checker, const struct listed_step *step)
{
    return problem_locate(checker->problem, step->file, step->line);
}

static void warn(const struct list_checker *checker, const struct listed_step *step, struct problem *warning)
{
    const struct reporter *reporter = checker->source->warnings;
    problem_set(warning, "warning: %s", warning->text);
    problem_locate(warning, step->file, step->line);
    report(reporter ? reporter : rig_reporter(checker->command->parser.rig), SEVERITY_WARNING, "%s",
           warning->text);
}

/* A file that is played many times is read once. */
static bool load_recording(struct list_checker *checker, const struct listed_step *step,
                           const struct command *play)
{
    struct recording_request request = play->shaft.request;
    request.named_in = step->file;
    request.context = checker->source->context;
    if (!checker->source->load)
        return problem_set(checker->problem, "play reads a file, which is not allowed here");
    if (command_list_find_recording(checker->list, &request))
        return true;
    struct recording *recording = checker->source->load(&request, checker->problem);
    if (recording)
        command_list_add_recording(checker->list, &request, recording);
    return recording;
}

static bool define_signal(struct list_checker *checker)
{
    const struct command *command = checker->command;
    if (!parser_find_signal(&command->parser, command->name) && ++checker->signal_count > SIGNALS_MAX)
        return problem_set(checker->problem, "too many signals: the limit is %d", SIGNALS_MAX);
    command_define(command, &checker->signals);
    return true;
}

static bool count_expansion(struct list_checker *checker, size_t bytes)
{
    return (checker->expanded_bytes += bytes) <= TESTS_EXPANDED_MAX ||
           problem_set(checker->problem,
                       "the tests are too long with each value written out: the limit is %d MiB",
                       TESTS_EXPANDED_MAX >> 20);
}

/* Parses a step's line for one test, or with NULL for none, and loads or defines what the line names. */
static bool check_line(struct list_checker *checker, const struct listed_step *step,
                       const struct listed_test *test)
{
    struct command *command = checker->command;
    if (!command_parse(command, command_list_line(checker->list, step, test, &checker->line),
                       checker->problem))
        return false;
    if (*command->parser.warning.text)
        warn(checker, step, &command->parser.warning);
    checker->list->reads_frames |= command->condition.reads_frames || command->verb == VERB_WAIT_INSTANT ||
                                   command->verb == VERB_ANYTIME;
    bool is_for_audit = command->verb == VERB_LIMIT || command->verb == VERB_ALLOW;
    if (is_for_audit && checker->depth)
        return problem_set(checker->problem, "\"%s\" holds for the whole audit; move it out of the block",
                           command->verb == VERB_LIMIT ? "limit" : "allow");
    checker->serves_audit |= is_for_audit || command->verb == VERB_CONDITION || command->verb == VERB_ALWAYS;
    if (command->verb == VERB_SIGNAL || command->verb == VERB_CONDITION)
        return define_signal(checker);
    const struct command *acting = command->action ? command->action : command;
    return acting->verb != VERB_MOVE || acting->shaft.motion.kind != MOTION_PLAY ||
           load_recording(checker, step, acting);
}

static bool has_variable(const struct command_list *list, const struct listed_step *step)
{
    const char *line = list->text + step->offset;
    return line[strcspn(line, "$\n")] == '$';
}

static bool fail_for_value(struct list_checker *checker, const struct listed_step *step,
                           const struct listed_test *test)
{
    bool was_located = checker->problem->located;
    struct strbuf values = {0};
    for (size_t i = 0; test && i < test->loop_count && has_variable(checker->list, step); i++)
        strbuf_addf(&values, "%s%.80s is \"%.80s\"", i ? " and " : "", test->loops[i].variable,
                    command_list_test_value(test, i));
    if (values.length)
        problem_set(checker->problem, "%s (where %s)", checker->problem->text, values.data);
    strbuf_free(&values);
    checker->problem->located = was_located;
    return fail_at(checker, step);
}

/* A test's lines have been checked with its first values. Only lines with a $ can differ for the others. */
static bool check_further_cases(struct list_checker *checker, const struct listed_step *header)
{
    const struct command_list *list = checker->list;
    const struct listed_test *end = list->tests + list->test_count;
    for (const struct listed_step *step = header + 1; step < list->steps + header->partner; step++) {
        if (!has_variable(list, step))
            continue;
        for (const struct listed_test *test = list->tests + checker->first_case + 1; test < end; test++) {
            if (!check_line(checker, step, test) ||
                !rule_chains_add(&checker->chains, checker->command, checker->problem) ||
                !count_expansion(checker, checker->line.length))
                return fail_for_value(checker, step, test);
            checker->chains.count = checker->chains_outside;
            enum verb verb = checker->command->verb;
            if ((verb == VERB_ANYTIME) != (step->verb == VERB_ANYTIME)) {
                problem_set(checker->problem, "a value cannot stand for \"anytime\"; write that word out");
                return fail_for_value(checker, step, test);
            }
            if (verb != step->verb && (verb >= VERB_REPEAT || step->verb >= VERB_REPEAT)) {
                problem_set(checker->problem, "a value cannot open or close a block; write that word out");
                return fail_for_value(checker, step, test);
            }
        }
    }
    return true;
}

static bool add_tests(struct list_checker *checker, uint32_t step)
{
    struct command_list *list = checker->list;
    struct test_words *words = &checker->command->test;
    struct loop_list loops = {words->loops, words->loop_count};
    if (loops.count)
        *ARRAY_APPEND(list->loop_lists, list->loop_list_count) = loops;
    words->loops = NULL;
    words->loop_count = 0;
    checker->chains_outside = checker->chains.count;
    checker->first_case = list->test_count;
    list->has_test_blocks = true;
    for (size_t i = 0; i < words->combinations; i++) {
        if (list->test_count == TESTS_MAX)
            return problem_set(checker->problem, "too many tests: the limit is %d", TESTS_MAX);
        struct listed_test *test = ARRAY_APPEND(list->tests, list->test_count);
        *test = (struct listed_test){
            .loops = loops.loops, .loop_count = loops.count, .combination = i, .step = step};
        struct strbuf title = {0};
        command_list_substitute(test, words->title, strlen(words->title), &title);
        test->title = xstrdup(strbuf_text(&title));
        strbuf_free(&title);
        if (!count_expansion(checker, strlen(test->title)))
            return false;
    }
    return true;
}

static const char *block_word(enum verb verb)
{
    return verb == VERB_REPEAT ? "repeat" : verb == VERB_SETUP ? "setup" : "test";
}

static bool refuse_second_setup(struct list_checker *checker, const struct listed_step *first,
                                const struct listed_step *second)
{
    if (first->file == second->file)
        return problem_set(checker->problem, "there is a \"setup\" in line %u already; join the two",
                           first->line);
    return problem_set(checker->problem, "there is a \"setup\" in line %u of %s already; join the two",
                       first->line, first->file ? first->file : "the commands");
}

static bool open_block(struct list_checker *checker, uint32_t step)
{
    struct command_list *list = checker->list;
    assert(list->steps);
    enum verb verb = checker->command->verb;
    const struct listed_step *outer = outermost(checker);
    if (verb != VERB_REPEAT && outer)
        return problem_set(
            checker->problem,
            "a \"%s\" cannot stand inside the \"%s\" of line %u; close that with \"end\" first",
            block_word(verb), block_word(outer->verb), outer->line);
    if (checker->depth - (outer && outer->verb != VERB_REPEAT) == NESTING_MAX)
        return problem_set(checker->problem, "\"repeat\" is nested too deep: the limit is %d", NESTING_MAX);
    if (verb == VERB_SETUP && list->setup != NO_STEP)
        return refuse_second_setup(checker, &list->steps[list->setup], &list->steps[step]);
    checker->blocks[++checker->depth] = (struct open_block){step, false};
    list->steps[step].rounds = checker->command->count;
    if (verb == VERB_SETUP)
        list->setup = step;
    return verb != VERB_TEST || add_tests(checker, step);
}

static bool close_block(struct list_checker *checker, uint32_t step)
{
    if (!checker->depth)
        return problem_set(
            checker->problem,
            "this \"end\" has no \"repeat\", \"setup\" or \"test\"; remove it, or add one above");
    const struct open_block *block = &checker->blocks[checker->depth--];
    struct listed_step *start = &checker->list->steps[block->start];
    start->partner = step;
    checker->list->steps[step].partner = block->start;
    checker->blocks[checker->depth].takes_time |= block->takes_time;
    if (start->verb == VERB_TEST) {
        checker->chains.count = checker->chains_outside;
        return check_further_cases(checker, start);
    }
    if (start->rounds != REPEAT_FOR_EVER || block->takes_time)
        return true;
    problem_set(checker->problem,
                "this \"repeat\" would never end, and no time passes in it; add a count or a wait");
    return fail_at(checker, start);
}

static void note_effects(struct list_checker *checker, uint32_t step)
{
    const struct command *command = checker->command;
    enum verb verb = command->verb;
    bool has_time = command->time && command->time != NEVER;
    if (verb == VERB_QUIT || verb == VERB_WAIT_UNTIL || verb == VERB_WAIT_INSTANT ||
        ((verb == VERB_WAIT || verb == VERB_EXPECT) && has_time))
        checker->blocks[checker->depth].takes_time = true;
    bool waits = verb == VERB_WAIT || verb == VERB_WAIT_UNTIL || verb == VERB_EXPECT;
    checker->list->begins_with_timed_wait |= waits && has_time && !checker->has_acted;
    checker->has_acted |= command_acts_at_once(command);
    checker->setup_resets |= verb == VERB_RESET && is_inside(checker, VERB_SETUP);
    bool lasts = verb == VERB_FOLLOW || verb == VERB_LIMITS || verb == VERB_PLANT || verb == VERB_WIRE ||
                 verb == VERB_LOAD || verb == VERB_BUS_FAULT || (verb == VERB_SEND && has_time);
    if (lasts && !checker->depth && checker->lasting_step == NO_STEP && !checker->list->test_count)
        checker->lasting_step = step;
}

static bool place_anytime(struct list_checker *checker)
{
    if (!checker->source->may_repeat_tests)
        return problem_set(checker->problem,
                           "\"anytime\" works only in a file that encsimd gets with --scenario");
    if (checker->depth != 1 || !is_inside(checker, VERB_TEST))
        return problem_set(checker->problem, "\"anytime\" runs its test many times, so it must stand in a "
                                             "\"test\", and not in a \"setup\" or a \"repeat\"");
    struct listed_step *header = &checker->list->steps[checker->blocks[1].start];
    if (header->has_anytime)
        return problem_set(checker->problem,
                           "this test has an \"anytime\" already, and the limit is one; make "
                           "two tests, or give the second time with \"for\"");
    header->has_anytime = true;
    return true;
}

static bool add_line(struct list_checker *checker, struct listed_step step)
{
    struct command_list *list = checker->list;
    const struct listed_test *test = is_inside(checker, VERB_TEST) ? &list->tests[checker->first_case] : NULL;
    if (!check_line(checker, &step, test) ||
        !rule_chains_add(&checker->chains, checker->command, checker->problem))
        return fail_for_value(checker, &step, test);
    step.verb = checker->command->verb;
    if (step.verb == VERB_ANYTIME && !place_anytime(checker))
        return fail_at(checker, &step);
    /* Another value may turn an empty line into a command. */
    if (step.verb == VERB_NONE && !(test && has_variable(list, &step)))
        return true;
    uint32_t number = (uint32_t)list->step_count;
    *ARRAY_APPEND(list->steps, list->step_count) = step;
    note_effects(checker, number);
    if (step.verb < VERB_REPEAT)
        return true;
    return (step.verb == VERB_END ? close_block(checker, number) : open_block(checker, number)) ||
           fail_at(checker, &step);
}

static bool check_whole(struct list_checker *checker)
{
    const struct command_list *list = checker->list;
    if (checker->depth) {
        const struct listed_step *start = &list->steps[checker->blocks[checker->depth].start];
        problem_set(checker->problem, "this \"%s\" has no \"end\"; add one after its commands",
                    block_word(start->verb));
        return fail_at(checker, start);
    }
    if (list->setup != NO_STEP && !list->test_count && !checker->source->is_for_audit) {
        const char *file = list->steps[list->setup].file;
        problem_set(checker->problem, "this \"setup\" would never run; add a \"test\" to the same file%s",
                    file && strcmp(file, "stdin") == 0 ? ", and give that to encsimctl with <, not a pipe"
                                                       : "");
        if (!checker->serves_audit)
            return fail_at(checker, &list->steps[list->setup]);
        warn(checker, &list->steps[list->setup], checker->problem);
    }
    if (checker->setup_resets && checker->lasting_step != NO_STEP) {
        struct problem warning;
        problem_set(&warning,
                    "the \"rig reset\" in \"setup\" ends this before each test; move the line there");
        warn(checker, &list->steps[checker->lasting_step], &warning);
    }
    return true;
}

static bool add_lines(struct list_checker *checker)
{
    const struct command_source *source = checker->source;
    struct command_list *list = checker->list;
    const char *at = list->text;
    for (unsigned number = 0; *at; number++) {
        struct line_origin origin = command_source_origin(source, number);
        if (!add_line(checker, (struct listed_step){.file = command_list_keep_file(list, origin.file),
                                                    .line = origin.line,
                                                    .offset = (uint32_t)(at - list->text)}))
            return false;
        at += strcspn(at, "\n");
        at += *at == '\n';
    }
    return true;
}

/* Other scripts can use the signals from now on, even before this list has run the lines that define them. */
static void publish_signals(const struct signal_table *defined, struct signal_table *table)
{
    for (size_t i = 0; i < defined->count; i++) {
        const struct named_signal *signal = defined->signals[i];
        if (!signals_find(table, signal->name))
            signals_put(table, signal->name, signal->bus, signal);
    }
}

struct command_list *command_list_parse(struct rig *rig, const struct command_source *source,
                                        struct problem *problem)
{
    struct command_list *list = xcalloc(1, sizeof *list);
    *list = (struct command_list){.text = xstrdup(source->text), .setup = NO_STEP};
    struct list_checker checker = {.source = source,
                                   .list = list,
                                   .command = command_new(rig),
                                   .problem = problem,
                                   .signal_count = rig_signals(rig)->count,
                                   .lasting_step = NO_STEP};
    checker.command->parser.new_signals = &checker.signals;
    bool good = add_lines(&checker) && check_whole(&checker);
    if (good)
        publish_signals(&checker.signals, rig_signals(rig));
    free(checker.chains.links);
    signals_clear(&checker.signals);
    strbuf_free(&checker.line);
    command_free(checker.command);
    if (good)
        return list;
    command_list_free(list);
    return NULL;
}
