#include "search/audit/summary.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/text.h"
#include "report/junit.h"

enum {
    TEXT_COLUMN_MAX = 84, /* a longer text pushes its file to the right */
};

const char *summary_keep(struct audit_summary *summary, char *text)
{
    return *ARRAY_APPEND(summary->texts, summary->text_count) = text;
}

static const char *keep_buffer(struct audit_summary *summary, struct strbuf *text)
{
    return summary_keep(summary, strbuf_take(text));
}

void summary_add_count(uint64_t count, const char *noun, struct strbuf *out)
{
    uint64_t unit = 1;
    while (count / unit >= 1000)
        unit *= 1000;
    strbuf_addf(out, "%ju", (uintmax_t)(count / unit));
    while (unit /= 1000)
        strbuf_addf(out, ",%03ju", (uintmax_t)(count / unit % 1000));
    if (*noun)
        strbuf_addf(out, " %s%s", noun, count == 1 ? "" : "s");
}

struct audit_report_finding *summary_new_line(struct audit_summary *summary, enum audit_mark mark,
                                              const char *check, struct strbuf *text,
                                              const struct audit_finding *source)
{
    size_t count = summary->line_count;
    *ARRAY_APPEND(summary->sources, count) = source;
    struct audit_report_finding *line = ARRAY_APPEND(summary->lines, summary->line_count);
    *line = (struct audit_report_finding){mark, .check = check, .text = keep_buffer(summary, text)};
    return line;
}

bool summary_is_slow_recovery(const struct audit_finding *finding)
{
    return audit_cause_info(finding->cause)->check == AUDIT_RECOVERY && !finding->is_confirmed &&
           !finding->has_candidate && !finding->example.symptom.is_uncertain && !finding->attempts;
}

static void add_findings(struct audit_summary *summary, const struct audit *audit)
{
    for (size_t i = 0; i < audit->findings.count; i++) {
        const struct audit_finding *finding = audit->findings.items[i];
        const struct audit_cause_info *info = audit_cause_info(finding->cause);
        struct strbuf text = {0};
        if (finding->part_of || summary_is_slow_recovery(finding))
            continue;
        finding_add_sentence(&audit->model, finding, &text);
        struct audit_report_finding *line =
            summary_new_line(summary, finding->mark, audit_check_name(info->check), &text, finding);
        line->is_allowed = finding->is_allowed;
        line->advice = finding->mark == AUDIT_MARK_NOTE ? NULL : info->advice;
        line->run_count = finding->run_count;
        line->timeline = finding->timeline;
        summary->failed += finding->mark == AUDIT_MARK_FAIL && !finding->is_allowed;
        summary->warned += finding->mark == AUDIT_MARK_WARN && !finding->is_allowed;
    }
}

/* Turns "a, b, c" into "a, b or c". */
static void end_list(struct strbuf *text)
{
    char *comma = strrchr(text->data, ',');
    char *last = xstrdup(comma ? comma + 1 : "");
    text->length = comma ? (size_t)(comma - text->data) : text->length;
    strbuf_addf(text, "%s%s", comma ? " or" : "", last);
    free(last);
}

static void add_ignored_faults(struct audit_summary *summary, const struct audit *audit, bool are_hidden)
{
    struct strbuf text = {0};
    for (size_t i = 0; i < audit->catalog.count; i++) {
        const struct audit_fault *fault = &audit->catalog.faults[i];
        const struct fault_tally *tally = &audit->tallies[i];
        if (fault->traits & IS_LISTED && !(fault->traits & IS_HIDDEN) == !are_hidden && tally->runs &&
            !tally->stops && !tally->has_finding)
            strbuf_addf(&text, "%s %s",
                        text.length  ? ","
                        : are_hidden ? "does not notice"
                                     : "keeps running after",
                        fault->name);
    }
    if (!text.length)
        return;
    end_list(&text);
    bool has_second_sensor = false;
    for (size_t i = 0; i < audit->model.node_count; i++)
        has_second_sensor |=
            audit->model.nodes[i].is_encoder && model_second_sensor(&audit->model, &audit->model.nodes[i]);
    strbuf_add(&text, !are_hidden         ? "; decide whether that is safe for your machine"
                      : has_second_sensor ? ""
                                          : "; one encoder cannot show these");
    summary_new_line(summary, AUDIT_MARK_NOTE, audit_check_name(AUDIT_BLIND), &text, NULL);
}

static void add_coverage(struct audit_summary *summary, const struct audit *audit)
{
    struct queue_progress progress = queue_progress(audit->queue, false);
    struct strbuf text = {0};
    if (progress.tried == progress.total)
        return;
    strbuf_add(&text, "made ");
    summary_add_count(progress.tried, "", &text);
    strbuf_add(&text, " of the ");
    summary_add_count(progress.total, "possible run", &text);
    strbuf_add(&text, " with one fault");
    if (progress.untried_groups) {
        strbuf_add(&text, ", and did not try ");
        summary_add_count(progress.untried_groups, "fault", &text);
        strbuf_add(&text, " at all");
    }
    strbuf_add(&text, audit->is_interrupted ? "" : "; a larger --runs tries more");
    summary_new_line(summary, AUDIT_MARK_NOTE, "runs", &text, NULL);
}

static void add_notes(struct audit_summary *summary, const struct audit *audit)
{
    const struct model *model = &audit->model;
    struct strbuf text = {0};
    for (size_t i = 0; i < model->node_count && model_can_stop(model) && audit->queue; i++)
        if (!model->nodes[i].is_needed)
            strbuf_addf(&text, "%s %s", text.length ? "," : "runs without node", model->nodes[i].name);
    if (text.length) {
        end_list(&text);
        strbuf_add(&text, ", so no fault there has to stop it");
        summary_new_line(summary, AUDIT_MARK_NOTE, audit_check_name(AUDIT_BLIND), &text, NULL);
    }
    add_ignored_faults(summary, audit, true);
    add_ignored_faults(summary, audit, false);
    if (audit->queue)
        add_coverage(summary, audit);
    strbuf_add(&text, text_or_empty(audit->repeat_note));
    if (text.length)
        summary_new_line(summary, AUDIT_MARK_NOTE, "reference", &text, NULL);
    strbuf_free(&text);
}

static void add_not_tried(struct audit_summary *summary, const char *text)
{
    *ARRAY_APPEND(summary->not_tried, summary->report.not_tried_count) = text;
}

static void add_left_out_runs(struct audit_summary *summary, const struct audit *audit, bool of_pairs)
{
    struct queue_progress progress = queue_progress(audit->queue, of_pairs);
    struct strbuf text = {0};
    if (progress.tried == progress.total)
        return;
    summary_add_count(progress.total - progress.tried, "run", &text);
    strbuf_addf(&text, " with %s; ", of_pairs ? "a pair of faults" : "one fault");
    summary_add_count(progress.tried, "such run", &text);
    strbuf_add(&text, progress.tried == 1 ? " was made." : " were made.");
    if (!of_pairs && progress.untried_groups) {
        strbuf_add(&text, " Not tried at any instant: ");
        summary_add_count(progress.untried_groups, "fault", &text);
        strbuf_add(&text, ", counted for each node.");
    }
    strbuf_add(&text, audit->is_interrupted ? "" : " A larger --runs tries more.");
    add_not_tried(summary, keep_buffer(summary, &text));
}

static void list_not_tried(struct audit_summary *summary, const struct audit *audit)
{
    const struct model *model = &audit->model;
    if (!audit->queue) {
        add_not_tried(summary, "Every fault, because the audit has ended before its search.");
        return;
    }
    add_left_out_runs(summary, audit, false);
    add_left_out_runs(summary, audit, true);
    if (!model_can_stop(model))
        add_not_tried(summary, "The checks blind and restart, and most of false-stop. Nothing in the "
                               "master's frames shows whether it runs.");
    if (!model->has_program)
        add_not_tried(summary, "Faults of the master's adapter and clocks, and the instants just before a "
                               "frame. They need --exec.");
    bool has_wrap = false;
    for (size_t i = 0; i < audit->log_count; i++)
        has_wrap |= audit->log[i].trial.steps[0].fault->cause == CAUSE_WRAP;
    if (!has_wrap || model->checks_range)
        add_not_tried(
            summary,
            model->checks_range
                ? "The wrap of the position, because the master does not run at the end of the range."
                : "The wrap of the position. That needs a rotary encoder on a shaft that nothing else drives "
                  "or limits.");
    if (audit->has_dropped_family)
        add_not_tried(
            summary,
            "Further faults like those that make the master spin, because each such run takes seconds.");
    struct strbuf text = {0};
    summary_add_count(audit->missed_instants, "run", &text);
    strbuf_add(&text, " in which the instant of a fault did not come.");
    if (audit->missed_instants)
        add_not_tried(summary, keep_buffer(summary, &text));
    strbuf_free(&text);
}

static const struct audit_report_finding *line_of(const struct audit_summary *summary,
                                                  const struct audit_finding *finding)
{
    finding = finding && finding->part_of && finding->mark != AUDIT_MARK_NOTE ? finding->part_of : finding;
    for (size_t i = 0; finding && i < summary->line_count; i++)
        if (summary->sources[i] == finding)
            return &summary->lines[i];
    return NULL;
}

static void list_runs(struct audit_summary *summary, const struct audit *audit)
{
    summary->runs = xcalloc(audit->log_count + 1, sizeof *summary->runs);
    for (size_t i = 0; i < audit->log_count; i++) {
        const struct trial *trial = &audit->log[i].trial;
        const struct trial_step *step = trial_last(trial);
        struct audit_report_run *run = &summary->runs[i];
        struct strbuf text = {0};
        /* One row holds a fault on every object, and the instant names the object. */
        for (size_t j = 0; j < trial->count; j++) {
            struct fault_target target = trial->steps[j].target;
            target.is_any_object = true;
            strbuf_add(&text, j ? ", then " : "");
            audit_fault_expand(&audit->model, trial->steps[j].fault->words, &target, &text);
        }
        run->fault = keep_buffer(summary, &text);
        if (step->fault->phase == PHASE_TRANSFER)
            strbuf_addf(&text, "at %04X:%X", step->target.index, step->target.sub);
        else
            trial_add_instant(step, &text);
        run->instant = keep_buffer(summary, &text);
        run->phase = trial->count > 1                            ? "pairs"
                     : step->instant.time >= audit->model.steady ? "running"
                                                                 : "start-up";
        run->time = step->instant.time;
        run->reaction = audit->log[i].reaction;
        run->finding = line_of(summary, audit->log[i].finding);
        run->mark = run->finding                ? run->finding->mark
                    : audit->log[i].is_unjudged ? AUDIT_MARK_NOTE
                                                : AUDIT_MARK_OK;
    }
}

static void make_totals(struct audit_summary *summary, const struct audit *audit)
{
    struct strbuf text = {0};
    size_t allowed = 0;
    for (size_t i = 0; i < summary->line_count; i++)
        allowed += summary->lines[i].is_allowed && summary->lines[i].mark != AUDIT_MARK_NOTE;
    strbuf_addf(&text, "%zu failed, ", summary->failed);
    summary_add_count(summary->warned, "warning", &text);
    if (allowed)
        strbuf_addf(&text, ", %zu allowed", allowed);
    strbuf_add(&text, ", in ");
    summary_add_count(audit->runs, "run", &text);
    summary->report.summary = keep_buffer(summary, &text);
    summary->report.failure = audit->failure          ? audit->failure
                              : audit->is_interrupted ? "the audit was interrupted"
                                                      : NULL;
}

void summary_make(struct audit_summary *summary, struct audit *audit)
{
    *summary = (struct audit_summary){0};
    /* A master with limits of travel is right to stop beyond them. */
    for (size_t i = 0; i < audit->findings.count; i++)
        if (audit->findings.items[i]->cause == CAUSE_WRAP && audit->model.checks_range) {
            audit->findings.items[i]->is_confirmed = false;
            audit->findings.items[i]->example.symptom.is_uncertain = true;
        }
    finding_list_conclude(&audit->findings);
    add_findings(summary, audit);
    add_notes(summary, audit);
    summary_add_checks(summary, audit);
    list_not_tried(summary, audit);
    list_runs(summary, audit);
    make_totals(summary, audit);
    struct audit_report *report = &summary->report;
    report->running = audit->model.running_source == RUNNING_GIVEN ? "the scenario's condition \"running\""
                      : model_can_stop(&audit->model)              ? audit->model.running
                                                                   : NULL;
    report->limit = audit->model.limit;
    report->reference = audit->reference.record.timeline;
    report->findings = summary->lines;
    report->finding_count = summary->line_count;
    report->runs = summary->runs;
    report->run_count = audit->log_count;
    report->not_tried = summary->not_tried;
}

void summary_clear(struct audit_summary *summary)
{
    texts_free(summary->texts, summary->text_count);
    free(summary->lines);
    free(summary->sources);
    free(summary->runs);
    free(summary->not_tried);
    *summary = (struct audit_summary){0};
}

static const char *mark_name(enum audit_mark mark)
{
    static const char *const names[] = {"ok", "NOTE", "WARN", "FAIL"};
    return names[mark];
}

void summary_add_lines(const struct audit_summary *summary, struct strbuf *out)
{
    size_t width = 0;
    for (size_t i = 0; i < summary->line_count; i++)
        width = summary->lines[i].file
                    ? max_size(width, min_size(strlen(summary->lines[i].text), TEXT_COLUMN_MAX))
                    : width;
    for (const struct audit_report_finding *line = summary->lines;
         line < summary->lines + summary->line_count; line++) {
        bool is_allowed = line->is_allowed && line->mark != AUDIT_MARK_NOTE;
        strbuf_addf(out, "%-6s%-15s", is_allowed ? "allow" : mark_name(line->mark), line->check);
        strbuf_add_printable(out, line->text);
        if (line->file) {
            strbuf_addf(out, "%*s", (int)(width - min_size(width, strlen(line->text)) + 4), "");
            strbuf_add_printable(out, line->file);
        }
        strbuf_add(out, "\n");
    }
}

static void add_case(struct run_result *result, const char *title, const char *file, const char *failure)
{
    struct test_result ended = TEST_RESULT_EMPTY;
    ended.state = failure ? TEST_FAILED : TEST_PASSED;
    ended.failure = xstrdup(failure);
    result_add_test(result, title, (struct line_origin){file ? file : "audit", file ? 1 : 0});
    result_record(result, result->count - 1, &ended);
}

void summary_add_junit(const struct audit_summary *summary, bool is_strict, struct strbuf *out)
{
    struct run_result result = {0};
    if (summary->report.failure)
        add_case(&result, "the audit comes to its end", NULL, summary->report.failure);
    for (const struct audit_report_finding *line = summary->lines;
         line < summary->lines + summary->line_count; line++) {
        bool fails = !line->is_allowed &&
                     (line->mark == AUDIT_MARK_FAIL || (line->mark == AUDIT_MARK_WARN && is_strict));
        char *title = xasprintf("%s %s: %s", line->is_allowed ? "allowed" : mark_name(line->mark),
                                line->check, line->text);
        char *failure = fails ? xasprintf("%s. %s", line->text, line->advice) : NULL;
        add_case(&result, title, line->file, failure);
        free(failure);
        free(title);
    }
    junit_format(&result, out);
    result_clear(&result);
}
