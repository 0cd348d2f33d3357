#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/text.h"
#include "report/html_data.h"
#include "report/timeline_compare.h"

enum {
    GRID_COLUMNS = 60,
    GRID_ROWS = 400,
    FINDINGS_COMPARED = 100,
};

static const char *mark_name(enum audit_mark mark)
{
    static const char *const names[] = {[AUDIT_MARK_OK] = "ok",
                                        [AUDIT_MARK_NOTE] = "note",
                                        [AUDIT_MARK_WARN] = "warn",
                                        [AUDIT_MARK_FAIL] = "fail"};
    return names[mark];
}

static json_t *findings_json(const struct audit_report *audit, struct html_budget *budget)
{
    json_t *findings = json_array();
    for (size_t i = 0; i < audit->finding_count; i++) {
        const struct audit_report_finding *finding = &audit->findings[i];
        bool is_compared = finding->timeline && audit->reference && budget->count < FINDINGS_COMPARED;
        if (finding->timeline)
            html_budget_add(budget, i, finding->mark >= AUDIT_MARK_WARN, finding->timeline,
                            is_compared ? timeline_first_difference(finding->timeline, audit->reference, true)
                                        : NEVER);
        json_array_append_new(
            findings,
            json_pack("{ss sb so so so so so so sI so*}", "mark", mark_name(finding->mark), "isAllowed",
                      finding->is_allowed, "check", json_text(finding->check), "text",
                      json_text(finding->text), "advice", json_text(finding->advice), "file",
                      json_text(finding->file), "scenario", json_text(finding->scenario), "command",
                      json_text(finding->command), "runs", (json_int_t)finding->run_count, "comparison",
                      is_compared ? timeline_compare_json(finding->timeline, audit->reference) : NULL));
    }
    return findings;
}

/* The runs of one phase. A column stands for one instant, or for several neighbours if there are many. */
struct grid {
    const struct audit_report *audit;
    const struct audit_report_run **runs;
    size_t run_count;
    nanos starts[GRID_COLUMNS];
    size_t column_count;
};

/* The runs of one fault. */
struct grid_row {
    const struct audit_report_run *worst[GRID_COLUMNS]; /* of each column, or NULL */
    const struct audit_report_run *first;
    enum audit_mark mark;
    nanos reaction;  /* the longest, or NEVER */
    bool has_missed; /* a run with a finding has no reaction, so no figure is the longest */
    size_t run_count;
};

static int compare_times(const void *left, const void *right)
{
    const struct audit_report_run *a = *(const struct audit_report_run *const *)left;
    const struct audit_report_run *b = *(const struct audit_report_run *const *)right;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time) : (a > b) - (a < b);
}

static int compare_faults(const void *left, const void *right)
{
    const struct audit_report_run *a = *(const struct audit_report_run *const *)left;
    const struct audit_report_run *b = *(const struct audit_report_run *const *)right;
    int order = strcmp(text_or_empty(a->fault), text_or_empty(b->fault));
    return order ? order : (a > b) - (a < b);
}

/* The worst rows come first, and equal ones in the order that they were tried in. */
static int compare_rows(const void *left, const void *right)
{
    const struct grid_row *a = left;
    const struct grid_row *b = right;
    return a->mark != b->mark ? (int)b->mark - (int)a->mark : (a->first > b->first) - (a->first < b->first);
}

static json_t *columns_json(struct grid *grid)
{
    const struct audit_report_run **runs = grid->runs;
    qsort(runs, grid->run_count, sizeof(const struct audit_report_run *), compare_times);
    size_t instants = 0;
    for (size_t i = 0; i < grid->run_count; i++)
        instants += !i || runs[i]->time != runs[i - 1]->time;
    size_t group = instants / (GRID_COLUMNS + 1) ? (instants + GRID_COLUMNS - 1) / GRID_COLUMNS : 1;
    json_t *columns = json_array();
    for (size_t i = 0, seen = 0; i < grid->run_count; i++) {
        if ((i && runs[i]->time == runs[i - 1]->time) || seen++ % group)
            continue;
        grid->starts[grid->column_count++] = runs[i]->time;
        json_array_append_new(columns, json_pack("[o o I]", timeline_json_time(runs[i]->time),
                                                 json_text(runs[i]->instant),
                                                 (json_int_t)min_size(group, instants - seen + 1)));
    }
    return columns;
}

static void add_to_row(const struct grid *grid, struct grid_row *row, const struct audit_report_run *run)
{
    size_t column = 0;
    while (column + 1 < grid->column_count && grid->starts[column + 1] <= run->time)
        column++;
    if (!row->worst[column] || run->mark > row->worst[column]->mark)
        row->worst[column] = run;
    if (run->reaction != NEVER)
        row->reaction = row->reaction == NEVER ? run->reaction : later(row->reaction, run->reaction);
    row->has_missed |= run->reaction == NEVER && run->mark >= AUDIT_MARK_WARN;
    row->mark = run->mark > row->mark ? run->mark : row->mark;
    row->run_count++;
}

static json_t *row_json(const struct grid *grid, const struct grid_row *row)
{
    char cells[GRID_COLUMNS + 1] = "";
    json_t *findings = json_object();
    for (size_t i = 0; i < grid->column_count; i++) {
        const struct audit_report_run *run = row->worst[i];
        cells[i] = *(run ? mark_name(run->mark) : " ");
        char *key = xasprintf("%zu", i);
        if (run && run->finding && run->mark != AUDIT_MARK_OK)
            json_object_set_new(findings, key, json_integer(run->finding - grid->audit->findings));
        free(key);
    }
    return json_pack("{so ss so so sI}", "fault", json_text(text_or_empty(row->first->fault)), "cells", cells,
                     "findings", findings, "reaction",
                     timeline_json_time(row->has_missed ? NEVER : row->reaction), "runs",
                     (json_int_t)row->run_count);
}

static json_t *grid_json(const struct audit_report *audit, const char *phase)
{
    struct grid grid = {.audit = audit,
                        .runs = xcalloc(audit->run_count, sizeof(const struct audit_report_run *))};
    for (size_t i = 0; i < audit->run_count; i++)
        if (strcmp(text_or_empty(audit->runs[i].phase), phase) == 0)
            grid.runs[grid.run_count++] = &audit->runs[i];
    json_t *columns = columns_json(&grid);
    qsort(grid.runs, grid.run_count, sizeof(const struct audit_report_run *), compare_faults);
    struct grid_row *rows = xcalloc(grid.run_count + 1, sizeof *rows);
    size_t row_count = 0;
    for (size_t i = 0; i < grid.run_count; i++) {
        if (!i || strcmp(text_or_empty(grid.runs[i]->fault), text_or_empty(grid.runs[i - 1]->fault)) != 0)
            rows[row_count++] = (struct grid_row){.first = grid.runs[i], .reaction = NEVER};
        add_to_row(&grid, &rows[row_count - 1], grid.runs[i]);
    }
    qsort(rows, row_count, sizeof *rows, compare_rows);
    json_t *listed = json_array();
    for (size_t i = 0; i < min_size(row_count, GRID_ROWS); i++)
        json_array_append_new(listed, row_json(&grid, &rows[i]));
    free(rows);
    free(grid.runs);
    return json_pack("{so sI sI so so}", "phase", json_text(phase), "runs", (json_int_t)grid.run_count,
                     "faults", (json_int_t)row_count, "columns", columns, "rows", listed);
}

static json_t *grids_json(const struct audit_report *audit)
{
    json_t *grids = json_array();
    json_t *seen = json_object();
    for (size_t i = 0; i < audit->run_count; i++) {
        const char *phase = text_or_empty(audit->runs[i].phase);
        if (!json_object_get(seen, phase))
            json_array_append_new(grids, grid_json(audit, phase));
        json_object_set_new_nocheck(seen, phase, json_null());
    }
    json_decref(seen);
    return grids;
}

json_t *html_data_of_audit(const struct audit_report *audit, struct html_budget *budget)
{
    json_t *not_tried = json_array();
    for (size_t i = 0; i < audit->not_tried_count; i++)
        json_array_append_new(not_tried, json_text(audit->not_tried[i]));
    return json_pack("{s{so so so so so so so so*}}", "audit", "summary", json_text(audit->summary),
                     "failure", json_text(audit->failure), "running", json_text(audit->running), "limit",
                     timeline_json_time(audit->limit), "findings", findings_json(audit, budget), "grids",
                     grids_json(audit), "notTried", not_tried, "reference",
                     audit->reference ? timeline_json(audit->reference, TIMELINE_LARGE, NEVER) : NULL);
}
