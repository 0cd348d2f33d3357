/*
 * On virtual time a test that begins with `rig reset` runs the same anywhere. So such tests, and their
 * instants, run one after the other in one process, or with --jobs in batches in several. Any other test with
 * `anytime` can be brought back to its beginning only by a fresh process that runs everything before it
 * again.
 */
#include "search/split.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "io/output_file.h"
#include "search/runner.h"

enum {
    /* Smaller batches keep the processors evenly busy, and larger ones save starts. */
    BATCHES_FOR_A_JOB = 8,
    BATCH_MAX = 256,
};

struct split {
    const struct plan *plan; /* only in split_new(), since a reload frees it */
    struct assembly *assembly;
    struct judge *judge;
    struct logger *logger;
    unsigned jobs;
    bool takes_all;
    bool takes_instants;
    struct run_order common; /* what every order has */
    struct runner *runner;
};

/* Items from `first` to before `end`, in batches. They are tests, or else the instants of `whole`. */
struct split_batches {
    struct split *split;
    size_t first;
    size_t end;
    size_t size;
    size_t place; /* of the test that has the instants */
    struct test_result *whole;
    struct strbuf lines;
    struct test_result survey; /* of the last test, if that has instants to run */
};

static const struct test_result *find_test(const struct run_result *result, bool needs_anytime,
                                           bool lacks_reset)
{
    for (const struct test_result *test = result->tests; test < result->tests + result->count; test++)
        if ((!needs_anytime || test->traits.has_anytime) && (!lacks_reset || !test->traits.begins_with_reset))
            return test;
    return NULL;
}

/* Returns an option that needs the whole run in one process, or KEY_COUNT. */
static enum key find_tying_option(const struct plan *plan)
{
    static const enum key keys[] = {KEY_STATE_DIR, KEY_FOR,        KEY_TRACE,    KEY_PANEL,   KEY_CONTROL,
                                    KEY_LISTEN,    KEY_SOCKETCAND, KEY_LOCKSTEP, KEY_MAX_PACE};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (options_active(&plan->options, keys[i]))
            return keys[i];
    for (size_t i = 0; i < plan->bus_count; i++)
        if (plan->buses[i].listens)
            return KEY_LISTEN;
    enum key key = 0;
    while (key < KEY_COUNT && !(options_active(&plan->options, key) &&
                                (key_info(key)->output == OUTPUT_LOG || key_info(key)->output == OUTPUT_DBC)))
        key++;
    return key;
}

/* If the tests must run in one process, this says why. */
static bool can_split_tests(const struct split *split, struct problem *reason)
{
    const struct run_result *result = judge_result(split->judge);
    const struct test_result *dependent = find_test(result, false, true);
    struct line_origin between = scripts_line_between_tests(assembly_scripts(split->assembly));
    enum key key = find_tying_option(split->plan);
    if (!result->count)
        return problem_set(reason, "there are no tests");
    if (!options_on(&split->plan->options, KEY_VIRTUAL_TIME))
        return problem_set(reason, "that needs --virtual-time");
    if (key < KEY_COUNT)
        return problem_set(reason, "--%s is for one whole run", key_info(key)->name);
    if (between.line)
        return problem_set(reason, "%s:%u must run once, in its place among the tests",
                           between.file ? between.file : "the commands", between.line);
    if (dependent)
        return problem_set(reason, "\"%.200s\" does not begin with \"rig reset\"", dependent->title);
    return runner_check_inputs(split->plan, reason);
}

/* Only a fresh process can restart a capture, and it would read a state directory that has changed since. */
static bool check_replay(const struct plan *plan, struct problem *problem)
{
    static const enum key keys[] = {KEY_COMPARE, KEY_STATE_DIR};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (options_active(&plan->options, keys[i]))
            return problem_set(problem, "in a replay it cannot go with --%s", key_info(keys[i])->name);
    return runner_check_inputs(plan, problem);
}

static bool plan_instants(struct split *split, struct problem *problem)
{
    const struct options *options = &split->plan->options;
    const struct run_result *result = judge_result(split->judge);
    bool is_replay = options_text(options, KEY_REPLAY);
    const struct test_result *test = find_test(result, true, !is_replay);
    split->takes_instants =
        test && plan_is_repeatable(split->plan) && (is_replay || !options_text(options, KEY_STATE_DIR));
    if (!split->takes_instants ||
        (is_replay ? check_replay(split->plan, problem) : runner_check_inputs(split->plan, problem)))
        return true;
    return problem_at(problem, test->file, test->line, "this test has \"anytime\", but %s", problem->text);
}

bool split_check(const struct plan *plan, struct assembly *assembly, struct problem *problem)
{
    return plan_instants(&(struct split){.plan = plan, .judge = assembly_judge(assembly)}, problem);
}

struct split *split_new(char *const argv[], const struct plan *plan, struct assembly *assembly,
                        struct logger *logger, struct problem *problem)
{
    const struct option_value *jobs = options_get(&plan->options, NULL, KEY_JOBS);
    struct split *split = xcalloc(1, sizeof *split);
    *split = (struct split){.plan = plan,
                            .assembly = assembly,
                            .judge = assembly_judge(assembly),
                            .logger = logger,
                            .jobs = jobs ? (unsigned)jobs->number : 1};
    if (!plan_instants(split, problem)) {
        free(split);
        return NULL;
    }
    struct problem reason;
    split->takes_all = split->jobs > 1 && can_split_tests(split, &reason);
    if (split->jobs > 1 && !split->takes_all)
        report(logger_reporter(logger), SEVERITY_NOTICE, "--jobs %s, because %s",
               split->takes_instants ? "spreads only the instants of \"anytime\"" : "has no effect",
               reason.text);
    if ((split->takes_all || split->takes_instants) &&
        (split->runner = runner_new(argv, plan, split->jobs, &reason)))
        runner_release_signals(split->runner);
    return split;
}

void split_free(struct split *split)
{
    if (split)
        runner_free(split->runner);
    free(split);
}

bool split_takes_all(const struct split *split)
{
    return split->takes_all;
}

static size_t batch_length(const struct split_batches *batches, uint64_t number, size_t *first)
{
    *first = batches->first + (size_t)number * batches->size;
    return *first < batches->end ? min_size(batches->size, batches->end - *first) : 0;
}

static bool next_batch(void *context, uint64_t number, struct run_order *order)
{
    struct split_batches *batches = context;
    size_t first;
    size_t count = batch_length(batches, number, &first);
    *order = batches->split->common;
    order->first_test = batches->whole ? batches->place : first;
    order->test_count = batches->whole ? 1 : count;
    order->runs_earlier_tests = batches->split->takes_instants;
    strbuf_clear(&batches->lines);
    for (size_t i = first; batches->whole && i < first + count; i++)
        strbuf_addf(&batches->lines, "%s\n", batches->whole->instants[i].line);
    order->instants = batches->whole ? batches->lines.data : NULL;
    return count;
}

static void pass_output_on(const struct split *split, const struct run_outcome *outcome)
{
    logger_print(split->logger, strbuf_text(&outcome->errors));
    logger_flush(split->logger);
    output_write_all(STDOUT_FILENO, outcome->output.data, outcome->output.length);
}

/* Moves the test at `index` out of the outcome. If the run did not get to it, it is a failure that says why.
 */
static struct test_result take_test(struct run_outcome *outcome, size_t index,
                                    const struct test_result *planned)
{
    struct run_result *result = &outcome->result;
    struct test_result test = TEST_RESULT_EMPTY;
    bool has_run = index < result->count && result->tests[index].state >= TEST_PASSED;
    if (has_run && strcmp(result->tests[index].title, planned->title) == 0) {
        test = result->tests[index];
        result->tests[index] = TEST_RESULT_EMPTY;
        return test;
    }
    struct problem failure;
    problem_at(&failure, planned->file, planned->line, "did not run: %s",
               has_run           ? "the scenario has changed meanwhile"
               : result->failure ? result->failure
                                 : "the run was ended");
    test_result_fail(&test, failure.text);
    return test;
}

static bool take_batch(void *context, struct run_outcome *outcome)
{
    struct split_batches *batches = context;
    struct split *split = batches->split;
    size_t first;
    size_t count = batch_length(batches, outcome->number, &first);
    size_t earlier = split->takes_instants ? batches->place : 0;
    /* What the earlier tests print has been shown once already. */
    if (!earlier)
        pass_output_on(split, outcome);
    for (size_t i = 0; i < count; i++) {
        size_t place = batches->whole ? batches->place : first + i;
        struct test_result run = take_test(outcome, earlier + i, &judge_result(split->judge)->tests[place]);
        if (batches->whole)
            test_result_add_run(batches->whole, first + i, &run);
        else if (run.instant_count && run.state == TEST_PASSED)
            batches->survey = run;
        else
            judge_conclude_test(split->judge, place, &run);
    }
    logger_flush(split->logger);
    return true;
}

/* Returns false if a signal has ended the run. */
static bool run_batches(struct split_batches *batches)
{
    struct split *split = batches->split;
    size_t even = (batches->end - batches->first) / ((size_t)split->jobs * BATCHES_FOR_A_JOB) + 1;
    batches->size = split->takes_instants ? 1 : min_size(even, BATCH_MAX);
    logger_flush(split->logger);
    runner_hold_signals(split->runner);
    bool is_whole = runner_run(split->runner, &(struct run_source){next_batch, take_batch, batches});
    runner_release_signals(split->runner);
    strbuf_free(&batches->lines);
    if (!is_whole)
        rig_quit(assembly_rig(split->assembly), STATUS_DONE);
    return is_whole;
}

static bool run_instants(void *context, size_t place, struct test_result *whole)
{
    return run_batches(&(struct split_batches){
        .split = context, .end = whole->instant_count, .place = place, .whole = whole});
}

void split_adjust_settings(struct split *split, struct judge_settings *settings)
{
    split->common = (struct run_order){.only_lists_instants = true,
                                       .wants_frames = settings->keeps_frames,
                                       .wants_timeline = settings->keeps_timeline,
                                       .timeline_detail = settings->timeline_detail};
    settings->run_instants = split->runner ? run_instants : NULL;
    settings->context = split;
}

void split_run_tests(struct split *split)
{
    const struct run_result *result = judge_result(split->judge);
    for (size_t first = 0, end; first < result->count && !rig_has_quit(assembly_rig(split->assembly), NULL);
         first = end) {
        /* The instants of a test are known only after its undisturbed run, and its verdict must come first.
         */
        for (end = first + 1; end < result->count && !result->tests[end - 1].traits.has_anytime;)
            end++;
        struct split_batches batches = {.split = split, .first = first, .end = end};
        if (run_batches(&batches) && batches.survey.instant_count)
            judge_conclude_test(split->judge, end - 1, &batches.survey);
        test_result_clear(&batches.survey);
    }
}
