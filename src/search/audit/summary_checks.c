/* The summary's lines for the checks that have passed, or that could not be made. */
#include <string.h>

#include "base/ascii.h"
#include "base/minmax.h"
#include "base/text.h"
#include "search/audit/summary.h"

enum {
    NAMES_SHOWN = 4,
};

static bool add_reactions(const struct audit *audit, struct strbuf *text)
{
    size_t faults = 0;
    size_t instants = 0;
    size_t worst = 0;
    for (size_t i = 0; i < audit->catalog.count; i++) {
        const struct fault_tally *tally = &audit->tallies[i];
        if (!tally->stops ||
            audit->catalog.faults[i].traits & (IS_HIDDEN | STOP_IS_OPTIONAL | HITS_PROGRAM | IS_HARMLESS))
            continue;
        worst = !faults++ || tally->worst > audit->tallies[worst].worst ? i : worst;
        instants += tally->stops;
    }
    strbuf_add(text, "stops on ");
    summary_add_count(faults, "fault", text);
    strbuf_add(text, " at ");
    summary_add_count(instants, "instant", text);
    strbuf_addf(text, "; worst %.1f ms (%s)", (double)audit->tallies[worst].worst / MILLISECOND,
                audit->catalog.faults[worst].name);
    return faults;
}

static void add_unjudged_faults(const struct audit *audit, struct strbuf *text)
{
    const char *names[NAMES_SHOWN];
    size_t count = 0;
    for (size_t i = 0; i < audit->catalog.count; i++) {
        const char *name = audit->catalog.faults[i].name;
        if (!audit->tallies[i].is_unjudged || texts_have(names, count, name))
            continue;
        strbuf_addf(text, "%s%s", count ? ", " : "", count == NAMES_SHOWN ? "..." : name);
        if (count == NAMES_SHOWN)
            return;
        names[count++] = name;
    }
}

/* Warns of a check that proves nothing, so that --strict fails the audit. */
static void warn(struct audit_summary *summary, const struct audit *audit, enum audit_check check,
                 struct strbuf *text, const char *advice)
{
    struct audit_report_finding *line =
        summary_new_line(summary, AUDIT_MARK_WARN, audit_check_name(check), text, NULL);
    line->advice = advice;
    line->is_allowed = audit_scenario_allows(&audit->scenario, check, "");
    summary->warned += !line->is_allowed;
}

static void add_unjudged_runs(struct audit_summary *summary, const struct audit *audit)
{
    const struct model *model = &audit->model;
    struct strbuf text = {0};
    strbuf_add(&text, "could not be checked in ");
    summary_add_count(audit->unjudged_runs, "run", &text);
    strbuf_add(&text, " (");
    add_unjudged_faults(audit, &text);
    strbuf_addf(&text,
                "): the master stopped only when it also stops without a fault, %s after its start. Let it "
                "run for longer",
                time_text_rounded(model->run_time).text);
    nanos limit = MILLISECOND;
    while (20 * limit <= model->start + model->run_time - model->steady)
        limit *= 10;
    if (limit < model->limit)
        strbuf_addf(&text, ", or write a shorter limit in the scenario, such as \"limit %s\"",
                    time_text_for_command(limit).text);
    warn(summary, audit, AUDIT_BLIND, &text, "The master may not have noticed these faults.");
}

static void add_empty_checks(struct audit_summary *summary, const struct audit *audit)
{
    static const char advice[] = "This was so in every run. Correct the line, or remove it.";
    struct strbuf text = {0};
    for (size_t i = 0; i < audit->empty_check_count; i++) {
        const char *warning = audit->empty_checks[i];
        if (ascii_starts(warning, "this "))
            strbuf_addf(&text, "a line of the scenario %s", warning + strlen("this "));
        else
            strbuf_addf(&text, "a line of the scenario checks nothing: %s", warning);
        warn(summary, audit, AUDIT_ALWAYS, &text, advice);
    }
    for (size_t i = 0; i < audit->scenario.setup_count; i++) {
        const struct audit_setup_line *line = &audit->scenario.setup[i];
        if (!line->trigger_length || audit->has_expected[i])
            continue;
        strbuf_addf(&text, "a line of the scenario checks nothing: \"%.*s\" was never true",
                    (int)line->trigger_length, line->text);
        warn(summary, audit, AUDIT_ALWAYS, &text, advice);
    }
}

static bool has_subject(const struct audit *audit, enum audit_check check)
{
    bool has_writes = false;
    bool has_always = false;
    for (size_t i = 0; i < audit->model.node_count; i++) {
        has_writes |= audit->model.nodes[i].write_count > 0 &&
                      (audit->model.nodes[i].is_started ||
                       (audit->model.nodes[i].polled_data && model_can_stop(&audit->model)));
        has_always |= audit->model.nodes[i].watches_shaft;
    }
    for (size_t i = 0; i < audit->scenario.setup_count; i++)
        has_always |= ascii_starts(audit->scenario.setup[i].text, "always") || audit->has_expected[i];
    return check == AUDIT_CONFIGURATION ? has_writes : check != AUDIT_ALWAYS || has_always;
}

/* Counts the runs that have given a NOTE of this check. Some notes of `protocol` are of no concern to its
 * "ok". */
static size_t count_noted_runs(const struct audit *audit, enum audit_check check)
{
    size_t count = 0;
    for (size_t i = 0; i < audit->findings.count; i++) {
        const struct audit_finding *finding = audit->findings.items[i];
        if (audit_cause_info(finding->cause)->check == check && !summary_is_slow_recovery(finding) &&
            !(check == AUDIT_PROTOCOL && finding->example.symptom.is_uncertain))
            count += finding->run_count;
    }
    return count;
}

/* Returns false if no run has passed the check. */
static bool add_passed_runs(const struct audit *audit, enum audit_check check, size_t noted,
                            struct strbuf *text)
{
    static const char *const words[AUDIT_CHECKS] = {
        [AUDIT_CRASH] = "no crash, hang or flood in ",
        [AUDIT_CONFIGURATION] = "no node lacks a value in ",
        [AUDIT_FALSE_STOP] = "does not stop for harmless events in ",
        [AUDIT_ALWAYS] = "each condition stays true in ",
        [AUDIT_RESTART] = "stays stopped in ",
        [AUDIT_RECOVERY] = "starts after temporary faults in ",
    };
    if (check == AUDIT_BLIND)
        return add_reactions(audit, text);
    if (check == AUDIT_PROTOCOL) {
        strbuf_add(text, "breaks no mandatory rule in the reference run");
        return !noted;
    }
    size_t passed = audit->judged_runs[check] - min_size(noted, audit->judged_runs[check]);
    strbuf_add(text, words[check]);
    summary_add_count(passed, "run", text);
    if (check == AUDIT_RESTART)
        strbuf_addf(text, "; watched for up to %s after a fault",
                    time_text_rounded(audit->restart_watch).text);
    return passed;
}

static void add_check(struct audit_summary *summary, const struct audit *audit, enum audit_check check)
{
    for (size_t i = 0; i < summary->line_count; i++)
        if (summary->lines[i].check == audit_check_name(check) && summary->lines[i].mark != AUDIT_MARK_NOTE)
            return;
    struct strbuf text = {0};
    size_t noted = count_noted_runs(audit, check);
    bool has_passed = add_passed_runs(audit, check, noted, &text);
    if (!has_passed) {
        strbuf_clear(&text);
        strbuf_add(&text, "not tried");
    } else if (noted) {
        strbuf_add(&text, "; this leaves out ");
        summary_add_count(noted, "run", &text);
        strbuf_add(&text, " with a NOTE");
    }
    if (has_passed || !noted)
        summary_new_line(summary, has_passed ? AUDIT_MARK_OK : AUDIT_MARK_NOTE, audit_check_name(check),
                         &text, NULL);
    strbuf_free(&text);
}

void summary_add_checks(struct audit_summary *summary, const struct audit *audit)
{
    if (!audit->queue)
        return;
    add_empty_checks(summary, audit);
    if (audit->unjudged_runs)
        add_unjudged_runs(summary, audit);
    for (enum audit_check check = 0; check < AUDIT_CHECKS; check++)
        if (has_subject(audit, check) && !(check == AUDIT_BLIND && audit->unjudged_runs))
            add_check(summary, audit, check);
}
