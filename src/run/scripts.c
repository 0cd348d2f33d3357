#include "run/scripts.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "formats/csv/csv.h"
#include "report/junit.h"

#define OUTSIDE_TITLE "outside the tests"

enum run_state {
    RUN_QUEUED, /* behind another scenario with tests */
    RUN_RUNNING,
    RUN_ENDED,
};

struct script_run {
    TAILQ_ENTRY(script_run) link;
    struct script_set *set;
    struct script *script;
    enum run_state state;
    bool has_tests;
    size_t first_test; /* among the results */
    size_t test_count;
    bool has_checks;
    struct line_origin line_between_tests;
};

struct script_set {
    struct rig *rig;
    struct logger *logger;
    TAILQ_HEAD(, script_run) runs;
    size_t unfinished;
    nanos last_end;
    bool has_begun; /* a scratch rig never does */
    bool time_is_up;
    bool ends_with_scripts; /* The program has ended, and a scenario without tests has waited for that. */

    bool has_tests; /* selected or not */
    /* Of the tests that --only leaves, those from `first_test` to before `end_test` are kept. */
    size_t first_test;
    size_t end_test;
    size_t tests_offered;
    struct timer next_turn;
    struct judge *judge;
    struct run_result *results; /* the judge's */
    struct output_file *report;
};

static void set_state(struct script_run *run, enum run_state state)
{
    run->set->unfinished += (size_t)(state != RUN_ENDED) - (size_t)(run->state != RUN_ENDED);
    run->state = state;
}

static void on_next_turn(void *context, nanos now)
{
    struct script_set *set = context;
    struct script_run *next = NULL;
    struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    {
        if (run->has_tests && run->state == RUN_RUNNING)
            return;
        if (run->state == RUN_QUEUED && !next)
            next = run;
    }
    if (next) {
        scripts_restart(next, now);
        return;
    }
    if (judge_is_strict(set->judge))
        scripts_cut_short(set, "the last test ended the run", "put this check into a test");
    rig_quit(set->rig, STATUS_DONE);
}

struct script_set *scripts_new(struct rig *rig, struct logger *logger)
{
    struct script_set *set = xcalloc(1, sizeof *set);
    set->rig = rig;
    set->logger = logger;
    set->judge = judge_new(rig, logger);
    set->results = judge_result(set->judge);
    set->end_test = SIZE_MAX;
    TAILQ_INIT(&set->runs);
    /* With this rank, the timer fires after all the scripts' commands of the same instant. */
    set->next_turn = (struct timer){.callback = on_next_turn, .context = set, .rank = RANK_NODE - 1};
    return set;
}

void scripts_free(struct script_set *set)
{
    assert(TAILQ_EMPTY(&set->runs) && !set->report);
    schedule_set(rig_schedule(set->rig), &set->next_turn, NEVER);
    judge_free(set->judge);
    free(set);
}

static void on_print(void *context, const char *text)
{
    const struct script_run *run = context;
    logger_print(run->set->logger, text);
    char *line = xmemdup(text, strcspn(text, "\n"));
    timeline_recorder_add(judge_timeline_recorder(run->set->judge), TIMELINE_PRINT, NULL, line);
    free(line);
}

static void on_failure_outside(void *context, nanos now, const struct problem *failure)
{
    (void)now;
    struct script_set *set = ((const struct script_run *)context)->set;
    logger_fail(set->logger, failure);
    if (!set->results->failure)
        set->results->failure = xstrdup(failure->text);
    rig_quit(set->rig, STATUS_FAILED);
}

static void on_done(void *context, nanos now, const struct problem *failure)
{
    struct script_run *run = context;
    struct script_set *set = run->set;
    set_state(run, RUN_ENDED);
    set->last_end = now;
    if (failure)
        on_failure_outside(run, now, failure);
    if (run->has_tests || (set->ends_with_scripts && !set->unfinished))
        schedule_set(rig_schedule(set->rig), &set->next_turn, now);
}

static void on_test_begins(void *context, size_t test)
{
    const struct script_run *run = context;
    judge_test_begins(run->set->judge, run->first_test + test);
}

static void on_line(void *context, const struct line_report *line)
{
    const struct script_run *run = context;
    judge_line(run->set->judge, line);
}

static void on_test_ends(void *context, const struct verdict *verdict)
{
    const struct script_run *run = context;
    struct script_set *set = run->set;
    judge_test_ends(set->judge, verdict);
    if (set->end_test != SIZE_MAX && set->results->passed + set->results->failed == set->results->count &&
        !judge_runs_again(set->judge))
        rig_quit(set->rig, STATUS_DONE);
}

static const char *on_instant(void *context)
{
    const struct script_run *run = context;
    return judge_instant(run->set->judge);
}

static bool on_test_runs_again(void *context)
{
    const struct script_run *run = context;
    return judge_runs_again(run->set->judge);
}

void scripts_select_tests(struct script_set *set, size_t first, size_t end)
{
    set->first_test = first;
    set->end_test = end;
}

struct test_selection {
    struct script_set *set;
    const struct option_values *only;
};

static bool is_wanted(const void *context, const char *title)
{
    const struct test_selection *selection = context;
    bool is_named = !selection->only->count;
    for (size_t i = 0; i < selection->only->count; i++)
        is_named |= strstr(title, selection->only->items[i].text) != NULL;
    if (!is_named)
        return false;
    size_t number = selection->set->tests_offered++;
    return number >= selection->set->first_test && number < selection->set->end_test;
}

struct script_run *scripts_add(struct script_set *set, const struct plan *plan,
                               const struct planned_script *planned, nanos now, struct problem *problem)
{
    struct command_source source = planned_script_source(planned);
    source.load = csv_load;
    source.may_repeat_tests = true;
    source.is_for_audit = plan->is_of_audit;
    struct command_list *list = command_list_parse(set->rig, &source, problem);
    if (!list) {
        problem_locate(problem, planned->flag, 0);
        return NULL;
    }
    command_list_select_tests(list, is_wanted,
                              &(struct test_selection){set, options_all(&plan->options, NULL, KEY_ONLY)});
    struct script_run *run = xcalloc(1, sizeof *run);
    *run = (struct script_run){.set = set,
                               .state = RUN_ENDED,
                               .has_tests = command_list_has_tests(list),
                               .first_test = result_add_tests(set->results, list),
                               .test_count = command_list_test_count(list),
                               .has_checks = command_list_has_checks(list),
                               .line_between_tests = command_list_line_between_tests(
                                   list, set->has_tests && command_list_has_tests(list))};
    set->has_tests |= run->has_tests;
    set_state(run, run->has_tests ? RUN_QUEUED : RUN_RUNNING);
    TAILQ_INSERT_TAIL(&set->runs, run, link);
    run->script = script_start(set->rig, run->has_tests ? NEVER : now, list,
                               &(struct script_sink){.print = on_print,
                                                     .done = on_done,
                                                     .fails_later = on_failure_outside,
                                                     .test_begins = on_test_begins,
                                                     .line = on_line,
                                                     .test_ends = on_test_ends,
                                                     .instant = on_instant,
                                                     .test_runs_again = on_test_runs_again,
                                                     .context = run});
    return run;
}

bool scripts_settle(struct script_set *set, const struct plan *plan, nanos now, struct problem *problem)
{
    const char *only = options_text(&plan->options, KEY_ONLY);
    if (!set->has_tests && !options_text(&plan->options, KEY_AUDIT) &&
        (only || options_text(&plan->options, KEY_JUNIT)))
        return problem_set(problem,
                           "%s needs a scenario with tests; put the checks between test \"TITLE\" and end",
                           only ? "--only" : "--junit");
    const struct option_values *texts = options_all(&plan->options, NULL, KEY_ONLY);
    for (size_t i = 0; i < texts->count && set->end_test == SIZE_MAX; i++)
        if (!result_has_title_with(set->results, texts->items[i].text))
            return problem_set(problem,
                               "--only: no test has \"%.200s\" in its title; upper and lower case count",
                               texts->items[i].text);
    if (set->has_tests)
        schedule_set(rig_schedule(set->rig), &set->next_turn, now);
    return true;
}

void scripts_restart(struct script_run *run, nanos now)
{
    set_state(run, RUN_RUNNING);
    script_restart(run->script, now);
}

/* Fails the tests of `run` that have not ended. */
static void abandon(struct script_run *run, const char *reason)
{
    struct script_set *set = run->set;
    script_abandon(run->script, rig_now(set->rig), reason);
    for (size_t i = run->first_test; i < run->first_test + run->test_count; i++)
        if (set->results->tests[i].state < TEST_PASSED)
            judge_skip(set->judge, i, reason);
}

void scripts_remove(struct script_run *run)
{
    if (!run)
        return;
    /* Only a reload removes a script from a rig that is still at work. */
    if (run->has_tests && run->set->has_begun && !rig_has_quit(run->set->rig, NULL))
        abandon(run, "a reload replaced the scenario");
    set_state(run, RUN_ENDED);
    TAILQ_REMOVE(&run->set->runs, run, link);
    script_end_rules(run->script);
    script_free(run->script);
    free(run);
}

struct judge *scripts_judge(const struct script_set *set)
{
    return set->judge;
}

static bool write_report(struct script_set *set, struct problem *problem)
{
    struct strbuf text = {0};
    junit_format(set->results, &text);
    bool good = output_replace(set->report, &text, problem);
    strbuf_free(&text);
    return good;
}

/* In the first report every test has failed. So a run that is killed leaves no success behind. */
static bool open_report(struct script_set *set, const char *path, struct problem *problem)
{
    set->report = output_open(path, OUTPUT_JUNIT, problem);
    if (set->report && (!output_can_be_rewritten(set->report) || write_report(set, problem)))
        return true;
    output_close(set->report);
    set->report = NULL;
    return false;
}

bool scripts_begin(struct script_set *set, const struct judge_settings *settings, const char *report_path,
                   struct problem *problem)
{
    if (report_path && !open_report(set, report_path, problem))
        return false;
    const struct test_result *duplicate = report_path ? result_find_duplicate(set->results) : NULL;
    if (duplicate) {
        struct problem warning;
        problem_at(&warning, duplicate->file, duplicate->line,
                   "warning: several tests have the title \"%.200s\", and a CI page may show only one of "
                   "them; make the titles differ, as with $f after \"for f\"",
                   duplicate->title);
        report(rig_reporter(set->rig), SEVERITY_WARNING, "%s", warning.text);
    }
    judge_begin(set->judge, settings);
    set->has_begun = true;
    return true;
}

bool scripts_accept_program_end(struct script_set *set)
{
    const struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->state == RUN_RUNNING && script_accepts_program_end(run->script))
        return true;
    return false;
}

void scripts_program_ended(struct script_set *set, const struct program_end *end)
{
    /* A verdict may have come first. */
    if (judge_knows_program_end(set->judge))
        return;
    judge_program_ended(set->judge, end, false);
    /* encsimd has ended a program that hangs, and that is not the end that a scenario waits for. */
    if (scripts_accept_program_end(set) && (end->fate == PROGRAM_EXITED || end->fate == PROGRAM_KILLED)) {
        set->ends_with_scripts = !set->has_tests;
        return;
    }
    struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (script_fail_test(run->script, rig_now(set->rig), end->reason))
        return;
    if (!set->has_tests) {
        rig_quit(set->rig, STATUS_FAILED);
        return;
    }
    report(rig_reporter(set->rig), SEVERITY_WARNING, "%s, while no test was in progress", end->reason);
    judge_program_ended(set->judge, end, true);
}

nanos scripts_ended(const struct script_set *set)
{
    bool awaits_turn = set->next_turn.place != TIMER_IDLE;
    return set->unfinished || awaits_turn ? NEVER : set->last_end;
}

nanos scripts_unbounded_wait_start(const struct script_set *set)
{
    nanos since = set->next_turn.place == TIMER_IDLE ? 0 : NEVER;
    const struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->state == RUN_RUNNING)
        since = later(since, script_unbounded_wait_start(run->script));
    return since;
}

void scripts_give_up(struct script_set *set)
{
    struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->state == RUN_RUNNING)
        script_give_up(run->script, rig_now(set->rig));
}

void scripts_cut_short(struct script_set *set, const char *cause, const char *advice)
{
    struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->state == RUN_RUNNING)
        script_time_is_up(run->script, rig_now(set->rig), cause, advice);
}

bool scripts_have_checks(const struct script_set *set)
{
    const struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->has_checks)
        return true;
    return false;
}

struct line_origin scripts_line_between_tests(const struct script_set *set)
{
    const struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->line_between_tests.line)
        return run->line_between_tests;
    return (struct line_origin){0};
}

void scripts_time_is_up(struct script_set *set)
{
    if (rig_has_quit(set->rig, NULL) || !set->unfinished)
        return;
    set->time_is_up = true;
    report(rig_reporter(set->rig), SEVERITY_WARNING, "--for ends the run before the scenario's end");
    scripts_cut_short(set, "--for ended the run", "make the run longer");
}

/* A failure outside the tests counts as a failed test, so that the summary and the reports show it. */
static void record_failure_outside(struct script_set *set, int status)
{
    struct run_result *results = set->results;
    struct test_result ended = TEST_RESULT_EMPTY;
    ended.state = TEST_FAILED;
    ended.failure = results->failure ? xstrdup(results->failure)
                                     : xasprintf("the run ended with status %d; its log says why", status);
    const char *file = results->count ? results->tests[results->count - 1].file : NULL;
    result_add_test(results, OUTSIDE_TITLE, (struct line_origin){file, 0});
    judge_conclude_test(set->judge, results->count - 1, &ended);
}

int scripts_conclude(struct script_set *set, int status)
{
    struct run_result *results = set->results;
    rig_quit(set->rig, status);
    logger_reset_rate_limit(set->logger);
    bool all_have_ended = results->passed + results->failed == results->count;
    struct script_run *run;
    TAILQ_FOREACH(run, &set->runs, link)
    if (run->has_tests || (!set->time_is_up && status != STATUS_BAD_INPUT))
        abandon(run, set->time_is_up ? "--for ended the run" : "the run was ended");
    if (set->has_tests && all_have_ended && (results->failure || (status != STATUS_DONE && !results->failed)))
        record_failure_outside(set, status);
    if (set->has_tests && !judge_is_quiet(set->judge))
        strbuf_addf(logger_begin_line(set->logger), "%zu passed, %zu failed", results->passed,
                    results->failed);
    results->status = results->failed && status != STATUS_BAD_INPUT ? STATUS_FAILED : status;
    struct problem problem;
    if (set->report && !write_report(set, &problem)) {
        logger_fail(set->logger, &problem);
        results->status = status == STATUS_BAD_INPUT ? status : STATUS_FAILED;
    }
    output_close(set->report);
    set->report = NULL;
    logger_flush(set->logger);
    return results->status;
}
