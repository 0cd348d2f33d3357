#include "search/audit/audit.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/spelling.h"
#include "base/text.h"
#include "run/assembly.h"
#include "search/audit/folder.h"

enum {
    DEFAULT_RUNS = 2000,
    DEFAULT_RUNS_ON_A_REAL_CLOCK = 200,
};

/* Returns a rig with the plan's nodes and no scenario, which the model may change as it likes. */
static struct assembly *prepare(struct audit *audit, struct problem *problem)
{
    const struct plan *plan = audit->plan;
    const struct options *options = &plan->options;
    audit->bare_plan = *plan;
    audit->bare_plan.scenario_count = 0;
    struct assembly *scratch = assembly_new_scratch(&audit->bare_plan, options_text(options, KEY_STATE_DIR),
                                                    logger_reporter(audit->logger), problem);
    const struct option_value *runs = options_get(options, NULL, KEY_RUNS);
    const struct option_value *jobs = options_get(options, NULL, KEY_JOBS);
    bool has_program = options_text(options, KEY_EXEC) && plan_is_repeatable(plan);
    audit->budget = runs ? runs->number : has_program ? DEFAULT_RUNS : DEFAULT_RUNS_ON_A_REAL_CLOCK;
    if (!scratch || !audit_scenario_read(&audit->scenario, plan, assembly_rig(scratch), problem) ||
        !plan_check_outputs(plan, problem) ||
        !(audit->runner = runner_new(audit->argv, plan, jobs ? (unsigned)jobs->number : 0, problem))) {
        assembly_free(scratch);
        return NULL;
    }
    model_init(&audit->model, &audit->scenario, assembly_rig(scratch), has_program);
    audit_catalog_init(&audit->catalog, &audit->model);
    audit->tallies = xcalloc(audit->catalog.count, sizeof *audit->tallies);
    audit->has_expected = xcalloc(audit->scenario.setup_count + 1, sizeof *audit->has_expected);
    return scratch;
}

static bool check_allowance(const struct audit_catalog *catalog, const struct audit_allowance *allowance,
                            struct problem *problem)
{
    struct spelling spelling = {.word = allowance->fault};
    for (size_t i = 0; i < catalog->count; i++) {
        if (audit_allowance_covers(allowance, catalog->faults[i].name))
            return true;
        spelling_offer(&spelling, catalog->faults[i].name);
    }
    if (spelling.nearest)
        return problem_at(problem, allowance->file, allowance->line,
                          "the audit has no fault \"%.80s\"; did you mean \"%s\"?", allowance->fault,
                          spelling.nearest);
    return problem_at(
        problem, allowance->file, allowance->line,
        "the audit has no fault \"%.80s\" for these nodes; name one fault in each line, such as mute or emcy",
        allowance->fault);
}

static bool check_allowances(const struct audit *audit, struct problem *problem)
{
    for (size_t i = 0; i < audit->scenario.allowance_count; i++)
        if (!check_allowance(&audit->catalog, &audit->scenario.allowances[i], problem))
            return false;
    return true;
}

static int conclude(struct audit *audit, struct audit_folder *folder)
{
    struct audit_summary summary;
    struct problem problem;
    struct strbuf lines = {0};
    logger_progress(audit->logger, NULL);
    summary_make(&summary, audit);
    bool is_written = folder_write(folder, audit, &summary, &problem);
    summary_add_lines(&summary, &lines);
    if (audit->queue || summary.line_count)
        strbuf_addf(&lines, "%s%s%s\n", summary.report.summary, is_written ? "; see " : "",
                    is_written ? folder_report_path(folder) : "");
    if (lines.length)
        logger_print(audit->logger, lines.data);
    if (!is_written)
        logger_fail(audit->logger, &problem);
    if (summary.report.failure) {
        problem_set(&problem, "%s", summary.report.failure);
        logger_fail(audit->logger, &problem);
    }
    bool fails = !is_written || summary.report.failure || summary.failed ||
                 (summary.warned && options_on(&audit->plan->options, KEY_STRICT));
    logger_flush(audit->logger);
    strbuf_free(&lines);
    summary_clear(&summary);
    return fails ? STATUS_FAILED : STATUS_DONE;
}

static void clear(struct audit *audit)
{
    runner_free(audit->runner);
    queue_free(audit->queue);
    finding_list_clear(&audit->findings);
    audit_clear_run(&audit->reference);
    audit_catalog_clear(&audit->catalog);
    model_clear(&audit->model);
    audit_scenario_clear(&audit->scenario);
    texts_free(audit->empty_checks, audit->empty_check_count);
    free(audit->has_expected);
    free(audit->tallies);
    free(audit->log);
    free(audit->repeat_note);
    free(audit->failure);
}

int audit_run(char *const argv[], const struct plan *plan, struct logger *logger)
{
    struct audit audit = {.argv = argv, .plan = plan, .logger = logger};
    struct problem problem;
    struct assembly *scratch = prepare(&audit, &problem);
    struct audit_folder *folder =
        scratch && check_allowances(&audit, &problem) ? folder_open(&audit, &problem) : NULL;
    int status = STATUS_BAD_INPUT;
    if (!folder) {
        logger_fail(logger, &problem);
    } else {
        if (audit_learn(&audit))
            audit_search(&audit);
        status = conclude(&audit, folder);
    }
    folder_close(folder);
    clear(&audit);
    assembly_free(scratch);
    return status;
}
