/*
 * Tries the trials of the queue in batches. What a batch finds changes only later batches, so the findings
 * are the same for every number of jobs.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/text.h"
#include "rig/master_rules.h"
#include "search/audit/state.h"

enum {
    BATCH_MIN = 16,
    BATCH_MAX = 128,
    RUNS_OF_A_FINDING = 5, /* reserved for each trial: its own, two to simplify it, and two for its test */
    RUNS_OF_A_TEST = 2,
    RUNS_OF_AN_UNSTEADY_TEST = 5,
    LOGGED_MAX = 5000,
    SPINS_OF_A_FAMILY = 3,
    MISSES_IN_A_ROW = 5, /* on a real clock */
    PAIR_PERCENT = 30,
};

#define RETRY_TIME_MAX (30 * SECOND)

struct search {
    struct audit *audit;
    struct trial trials[BATCH_MAX];
    unsigned spins[AUDIT_FAMILIES];
    unsigned misses_in_a_row;
};

void audit_note_violations(struct audit *audit, const struct trial *trial, const struct record *record)
{
    const struct violation_list *list = &record->test->violations;
    for (const struct violation *violation = list->items; violation < list->items + list->count;
         violation++) {
        struct symptom symptom = {CAUSE_RULE, violation->rule,
                                  .is_uncertain = trial->count || violation->level != VIOLATION_MUST};
        const char *rule = master_rule_info(violation->rule)->name;
        snprintf(symptom.what, sizeof symptom.what, "%s [%s]", violation->text, rule);
        snprintf(symptom.checks.first, sizeof symptom.checks.first, "always bus %s violations %s == 0",
                 violation->bus, rule);
        snprintf(symptom.checks.after, sizeof symptom.checks.after, "wait %jds",
                 (intmax_t)(violation->time / SECOND + 2));
        finding_list_add(&audit->findings, &audit->model, trial, &symptom);
    }
}

/* Returns the warning without its line number, if it says that a check cannot fail; else NULL. */
static const char *empty_check_of(const char *warning)
{
    const char *text = strstr(warning, "warning: ");
    bool is_empty = strstr(warning, "never came") || strstr(warning, "always too short") ||
                    strstr(warning, " in this test; give it ");
    return text && is_empty ? text + strlen("warning: ") : NULL;
}

static bool warns_of(const struct test_result *test, const char *empty_check)
{
    for (size_t i = 0; i < test->warning_count; i++)
        if (strcmp(text_or_empty(empty_check_of(test->warnings[i])), empty_check) == 0)
            return true;
    return false;
}

void audit_note_empty_checks(struct audit *audit, const struct trial *trial, const struct record *record)
{
    const struct test_result *test = record->test;
    for (size_t i = 0; i < audit->scenario.setup_count; i++)
        audit->has_expected[i] |=
            audit->scenario.setup[i].trigger_length && record_find_mark(record, "@expects %zu", i);
    for (size_t i = 0; !trial && i < test->warning_count; i++) {
        const char *text = empty_check_of(test->warnings[i]);
        if (text && !texts_have((const char *const *)audit->empty_checks, audit->empty_check_count, text))
            *ARRAY_APPEND(audit->empty_checks, audit->empty_check_count) = xstrdup(text);
    }
    /* Only a run that has all the lines, and passes, has all the warnings. */
    if (!trial || test->state != TEST_PASSED ||
        (audit->scenario.has_late_always && trial->steps[0].fault->phase != PHASE_RUNNING))
        return;
    size_t kept = 0;
    for (size_t i = 0; i < audit->empty_check_count; i++)
        if (warns_of(test, audit->empty_checks[i]))
            audit->empty_checks[kept++] = audit->empty_checks[i];
        else
            free(audit->empty_checks[i]);
    audit->empty_check_count = kept;
}

static void count_checks(struct audit *audit, const struct trial *trial,
                         const struct run_judgement *judgement)
{
    const struct audit_fault *fault = trial_last(trial)->fault;
    bool is_harmless = trial_is_harmless(trial);
    audit->judged_runs[AUDIT_CRASH]++;
    audit->judged_runs[AUDIT_ALWAYS]++;
    audit->judged_runs[AUDIT_CONFIGURATION] +=
        fault->phase != PHASE_RUNNING || fault->family == FAMILY_REBOOT;
    audit->judged_runs[AUDIT_FALSE_STOP] += is_harmless;
    audit->judged_runs[AUDIT_RESTART] += !is_harmless && judgement->reaction != NEVER;
    audit->judged_runs[AUDIT_RECOVERY] +=
        trial->count == 1 && !is_harmless && fault->cause && fault->phase != PHASE_RUNNING;
    struct fault_tally *tally = &audit->tallies[fault - audit->catalog.faults];
    if (judgement->hides_reaction &&
        (!judgement->symptom.cause || audit_cause_info(judgement->symptom.cause)->check != AUDIT_BLIND)) {
        audit->unjudged_runs++;
        tally->is_unjudged = true;
        return;
    }
    if (trial->count > 1 || !judgement->was_running ||
        !audit->model.nodes[trial->steps[0].target.node].is_needed)
        return;
    tally->runs++;
    tally->stops += judgement->reaction != NEVER;
    tally->worst = judgement->reaction != NEVER ? later(tally->worst, judgement->reaction) : tally->worst;
    tally->has_finding |=
        judgement->symptom.cause && audit_cause_info(judgement->symptom.cause)->check <= AUDIT_BLIND;
}

static const struct audit_finding *take_symptom(struct search *search, const struct trial *trial,
                                                const struct symptom *symptom)
{
    struct audit *audit = search->audit;
    const struct audit_fault *fault = trial_last(trial)->fault;
    if (symptom->cause == CAUSE_SPIN && ++search->spins[fault->family] == SPINS_OF_A_FAMILY) {
        queue_drop_family(audit->queue, fault->family);
        audit->has_dropped_family = true;
    }
    struct audit_finding *finding = finding_list_add(&audit->findings, &audit->model, trial, symptom);
    if (trial->count == 1 && finding->mark == AUDIT_MARK_FAIL && !*trial->steps[0].instant.frame &&
        fault->phase != PHASE_TRANSFER)
        queue_drop_from_pairs(audit->queue, fault);
    return finding;
}

/* A PLC is not restarted between runs, so it may have stopped for good. */
static void watch_plc(struct search *search, const struct trial *trial, const struct run_judgement *judgement)
{
    if (search->audit->model.has_program || trial_last(trial)->fault->phase != PHASE_RUNNING)
        return;
    search->misses_in_a_row = judgement->is_complete ? 0 : search->misses_in_a_row + 1;
    if (search->misses_in_a_row == MISSES_IN_A_ROW)
        audit_fail(search->audit,
                   "the master does not run any more. If it keeps a stop until that is acknowledged, "
                   "send the acknowledgement in the \"setup\" of a scenario");
}

static void take_trial(void *context, size_t place, struct run_outcome *outcome)
{
    struct search *search = context;
    struct audit *audit = search->audit;
    const struct trial *trial = &search->trials[place];
    struct run_judgement judgement = {.is_complete = true, .reaction = NEVER};
    struct record record = {0};
    if (outcome->ending == RUN_TIMED_OUT) {
        symptom_of_timeout(trial, &judgement.symptom);
    } else {
        record_read(&record, &outcome->result.tests[0], audit->model.rig);
        symptom_judge(&audit->model, trial, &record, &judgement);
    }
    watch_plc(search, trial, &judgement);
    audit->missed_instants += !judgement.is_complete;
    audit->model.checks_range |= judgement.refuses_position;
    const struct audit_finding *finding =
        judgement.symptom.cause ? take_symptom(search, trial, &judgement.symptom) : NULL;
    if (finding && judgement.always.cause) {
        /* If the run has a FAIL that counts, that FAIL is probably the cause. */
        judgement.always.is_uncertain |= finding->mark == AUDIT_MARK_FAIL && !finding->is_allowed;
        finding_list_add(&audit->findings, &audit->model, trial, &judgement.always);
    }
    if (record.test && judgement.is_complete)
        audit_note_empty_checks(audit, trial, &record);
    if (judgement.is_complete) {
        count_checks(audit, trial, &judgement);
        if (audit->log_count < LOGGED_MAX)
            *ARRAY_APPEND(audit->log, audit->log_count) = (struct logged_run){
                *trial,
                trial_last(trial)->fault->traits & (HITS_PROGRAM | IS_HIDDEN | STOP_IS_OPTIONAL)
                    ? NEVER
                    : judgement.reaction,
                finding, judgement.hides_reaction};
    }
    if (record.test && !finding && trial->count == 1 && judgement.is_complete) {
        if (!trial_has(trial, IS_HIDDEN | STOP_IS_OPTIONAL | HITS_PROGRAM | BLOCKS_COMMANDS))
            audit_note_violations(audit, trial, &record);
        if (judgement.runs_undisturbed)
            queue_offer_first_fault(audit->queue, trial, &record);
    }
    record_clear(&record);
}

/* Makes the trial the example if it has the same symptom. It leaves enough runs for the example's test. */
static bool try_smaller(struct audit *audit, struct finding_example *example, const struct trial *trial)
{
    struct strbuf text = {0};
    struct kept_run run = {0};
    struct run_judgement judgement = {0};
    if (audit->runs + RUNS_OF_A_TEST >= audit->budget)
        return false;
    trial_write_run(&audit->model, trial, &text);
    if (audit_keep_runs(audit, &text, 1, TIMELINE_FRAMES, &run))
        symptom_judge(&audit->model, trial, &run.record, &judgement);
    audit_clear_run(&run);
    bool is_same = judgement.symptom.cause == example->symptom.cause && !judgement.symptom.is_uncertain;
    if (is_same)
        *example = (struct finding_example){*trial, judgement.symptom};
    return is_same;
}

/* Returns the number of a fault's lines if each only sends a frame; else 0. */
static unsigned count_frames_sent(const struct audit_fault *fault)
{
    unsigned count = 0;
    for (const char *line = fault->lines; line; line = strchr(line, '\n'), count++) {
        line += *line == '\n';
        if (strncmp(line, "send ", strlen("send ")) != 0)
            return 0;
    }
    return count;
}

/* Tries simpler trials. The first of two faults shows nothing alone, so only the second is tried alone. */
static void shrink(struct audit *audit, struct finding_example *example)
{
    if (example->trial.count > 1) {
        struct trial second = {{example->trial.steps[1]}, 1, true};
        struct trial plain = second;
        plain.steps[0].instant = (struct audit_instant){0};
        if (!try_smaller(audit, example, &plain) && *second.steps[0].instant.frame)
            try_smaller(audit, example, &second);
    }
    struct trial trial = example->trial;
    unsigned count = trial.count == 1 && trial.steps[0].fault ? count_frames_sent(trial.steps[0].fault) : 0;
    while (count > 1 && ++trial.steps[0].only_line <= count && !try_smaller(audit, example, &trial))
        continue;
}

struct confirmation {
    const struct finding_example *example;
    size_t failures;
    struct timeline *timeline;
};

static void take_test(void *context, size_t place, struct run_outcome *outcome)
{
    struct confirmation *confirmation = context;
    struct test_result *test = outcome->result.tests;
    (void)place;
    if (outcome->ending == RUN_TIMED_OUT || !finding_is_shown_by(confirmation->example, test))
        return;
    if (!confirmation->failures++) {
        confirmation->timeline = test->timeline;
        test->timeline = NULL;
    }
}

/* A PLC that an earlier run has stopped for good would fail any test that waits for its start. */
static bool plc_still_starts(struct audit *audit)
{
    struct strbuf text = {0};
    struct kept_run run = {0};
    trial_write_plain_run(&audit->model, "", "wait 1s\nwait until running at most 30s", &text);
    bool starts = audit_keep_runs(audit, &text, 1, TIMELINE_FRAMES, &run) &&
                  record_running_at(&run.record, run.record.end);
    audit_clear_run(&run);
    return starts;
}

/* It matters to the reader whether switching the node off and on helps. */
static void try_next_boot_up(struct audit *audit, struct finding_example *example)
{
    struct trial_checks checks = {0};
    struct strbuf text = {0};
    struct kept_run run = {0};
    snprintf(checks.after, sizeof checks.after, "wait 5s\nnode %s power cycle\nwait until running within 20s",
             audit->model.nodes[example->trial.steps[0].target.node].name);
    trial_write_test(&audit->model, &example->trial, "the next boot-up", &checks, &text);
    size_t length = strlen(example->symptom.what);
    if (audit_keep_runs(audit, &text, 1, TIMELINE_STORY, &run) && run.record.test->state == TEST_FAILED &&
        run.record.test->program.fate == PROGRAM_ALIVE)
        snprintf(example->symptom.what + length, sizeof example->symptom.what - length,
                 ", not even after the next boot-up");
    audit_clear_run(&run);
}

static void confirm(struct audit *audit, struct audit_finding *finding)
{
    struct finding_example *example = &finding->candidate;
    shrink(audit, example);
    size_t count = audit->repeat_note                     ? RUNS_OF_AN_UNSTEADY_TEST
                   : example->symptom.cause == CAUSE_SPIN ? 1
                                                          : RUNS_OF_A_TEST;
    count = min_size(count, audit->budget > audit->runs ? (size_t)(audit->budget - audit->runs) : 0);
    struct strbuf texts[RUNS_OF_AN_UNSTEADY_TEST] = {0};
    for (size_t i = 0; i < count; i++)
        finding_add_test(&audit->model, example, "", &texts[i]);
    struct confirmation confirmation = {.example = example};
    bool is_made = audit_run_scenarios(audit, texts, count, TIMELINE_FULL, take_test, &confirmation) && count;
    bool is_recovery = audit_cause_info(finding->cause)->check == AUDIT_RECOVERY;
    finding->has_candidate = false;
    if (is_made && confirmation.failures == count && (audit->model.has_program || plc_still_starts(audit))) {
        finding->is_confirmed = true;
        finding->example = *example;
        timeline_free(finding->timeline);
        finding->timeline = confirmation.timeline;
        if (finding->cause == CAUSE_NO_RETRY && audit->runs < audit->budget)
            try_next_boot_up(audit, &finding->example);
        return;
    }
    timeline_free(confirmation.timeline);
    /* The master does try again, but later than the runs have waited. */
    if (is_made && is_recovery && audit->model.retry_time < RETRY_TIME_MAX)
        audit->model.retry_time = earlier(2 * audit->model.retry_time, RETRY_TIME_MAX);
    else
        finding->attempts += is_made;
}

void audit_confirm(struct audit *audit)
{
    for (size_t i = 0; i < audit->findings.count && audit_can_go_on(audit); i++)
        if (audit->findings.items[i]->has_candidate)
            confirm(audit, audit->findings.items[i]);
}

/* Pairs get their share once every single fault has had its first instants, and all that is left at the end.
 */
static bool next_trial(struct audit *audit, uint64_t spent, struct trial *trial)
{
    bool wants_pair = spent * 100 >= audit->budget * (100 - PAIR_PERCENT);
    return queue_next(audit->queue, wants_pair, trial) || queue_next(audit->queue, !wants_pair, trial);
}

void audit_search(struct audit *audit)
{
    struct search *search = xcalloc(1, sizeof *search);
    search->audit = audit;
    audit->restart_watch = audit->model.retry_time + audit->model.start;
    audit->queue = queue_new(&audit->model, &audit->catalog, &audit->reference.record, audit->plan->seed);
    for (size_t count = 1; count && audit_can_go_on(audit) && audit->runs < audit->budget;) {
        size_t size = max_size(BATCH_MIN, min_size((size_t)audit->runs / 4, BATCH_MAX));
        size = min_size(audit->model.has_program ? size : 1,
                        (size_t)(audit->budget - audit->runs) / RUNS_OF_A_FINDING);
        struct strbuf texts[BATCH_MAX] = {0};
        for (count = 0; count < size && next_trial(audit, audit->runs + count, &search->trials[count]);
             count++)
            trial_write_run(&audit->model, &search->trials[count], &texts[count]);
        audit_run_scenarios(audit, texts, count, TIMELINE_FRAMES, take_trial, search);
        audit_confirm(audit);
    }
    free(search);
}
