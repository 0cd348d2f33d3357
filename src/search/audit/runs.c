/* Passes the audit's scenarios to the runner, and collects their runs. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "search/audit/state.h"

/* In processor time. A spinning master costs this much for each run, so it is shorter than for a test. */
#define STALL_TIMEOUT (3 * SECOND)
/* In real time, for a master that lets virtual time pass only slowly. */
#define RUN_TIME_LIMIT (120 * SECOND)

struct batch {
    struct audit *audit;
    const struct strbuf *texts;
    size_t count;
    enum timeline_detail detail;
    audit_taker *take;
    void *context;
};

bool audit_fail(struct audit *audit, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!audit->failure && vasprintf(&audit->failure, format, arguments) < 0)
        alloc_failed();
    va_end(arguments);
    return false;
}

static void show_progress(const struct audit *audit)
{
    size_t found = 0;
    for (size_t i = 0; i < audit->findings.count; i++)
        found += audit->findings.items[i]->is_confirmed;
    char *text = xasprintf("audit: %ju of at most %ju runs; %zu finding%s so far", (uintmax_t)audit->runs,
                           (uintmax_t)audit->budget, found, found == 1 ? "" : "s");
    logger_progress(audit->logger, text);
    logger_flush(audit->logger);
    free(text);
}

static bool next(void *context, uint64_t number, struct run_order *order)
{
    const struct batch *batch = context;
    if (number >= batch->count)
        return false;
    bool is_virtual = batch->audit->model.has_program;
    *order = (struct run_order){
        .scenario = batch->texts[number].data,
        .scenario_file = "audit",
        .wants_timeline = true,
        .timeline_detail = batch->detail,
        .time_limit = is_virtual ? RUN_TIME_LIMIT : 0,
        .stall_timeout =
            is_virtual && !options_text(&batch->audit->plan->options, KEY_STALL_TIMEOUT) ? STALL_TIMEOUT : 0,
    };
    return true;
}

static bool take(void *context, struct run_outcome *outcome)
{
    const struct batch *batch = context;
    struct audit *audit = batch->audit;
    const struct run_result *result = &outcome->result;
    bool has_test = result->count && result->tests[0].timeline;
    audit->runs++;
    if (outcome->ending != RUN_TIMED_OUT && !has_test) {
        const char *errors = strbuf_text(&outcome->errors);
        return audit_fail(audit, "a run has failed: %.*s",
                          (int)strcspn(result->failure ? result->failure : errors, "\n"),
                          result->failure ? result->failure : errors);
    }
    batch->take(batch->context, (size_t)outcome->number, outcome);
    if (audit->runs % 8 == 0 || !audit->model.has_program)
        show_progress(audit);
    return !audit->failure;
}

bool audit_run_scenarios(struct audit *audit, struct strbuf *texts, size_t count, enum timeline_detail detail,
                         audit_taker *taker, void *context)
{
    struct batch batch = {audit, texts, count, detail, taker, context};
    if (audit_can_go_on(audit))
        audit->is_interrupted = !runner_run(audit->runner, &(struct run_source){next, take, &batch});
    for (size_t i = 0; i < count; i++)
        strbuf_free(&texts[i]);
    return audit_can_go_on(audit);
}

struct keeper {
    struct audit *audit;
    struct kept_run *runs;
};

static char *last_output(const struct timeline *timeline)
{
    for (size_t i = timeline->entry_count; i--;)
        if (timeline->entries[i].kind == TIMELINE_OUTPUT && *timeline->entries[i].text)
            return xstrdup(timeline->entries[i].text);
    return NULL;
}

static void keep(void *context, size_t place, struct run_outcome *outcome)
{
    const struct keeper *keeper = context;
    struct kept_run *run = &keeper->runs[place];
    if (outcome->ending == RUN_TIMED_OUT) {
        audit_fail(keeper->audit,
                   "a run of a few seconds of virtual time has taken more than %jd s of real time",
                   (intmax_t)(RUN_TIME_LIMIT / SECOND));
        return;
    }
    audit_clear_run(run);
    run->result = outcome->result;
    outcome->result = (struct run_result){0};
    record_read(&run->record, &run->result.tests[0], keeper->audit->model.rig);
    run->last_line = last_output(run->record.timeline);
}

bool audit_keep_runs(struct audit *audit, struct strbuf *texts, size_t count, enum timeline_detail detail,
                     struct kept_run *runs)
{
    return audit_run_scenarios(audit, texts, count, detail, keep, &(struct keeper){audit, runs});
}

void audit_clear_run(struct kept_run *run)
{
    record_clear(&run->record);
    result_clear(&run->result);
    free(run->last_line);
    *run = (struct kept_run){0};
}
