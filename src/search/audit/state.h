/* What the files of the audit share. */
#pragma once

#include "io/logger.h"
#include "search/audit/findings.h"
#include "search/audit/queue.h"
#include "search/runner.h"

/* A run that is kept. Zeroed, there is none. */
struct kept_run {
    struct run_result result;
    struct record record;
    char *last_line; /* the last line that the program has printed, or NULL */
};

/* The results of one fault, over the runs in which it alone has hit a running master. */
struct fault_tally {
    size_t runs;
    size_t stops;
    nanos worst;
    bool has_finding;
    bool is_unjudged; /* in some run, the master's usual stop came before the limit was over */
};

/* One cell of the report's grid. */
struct logged_run {
    struct trial trial;
    nanos reaction;
    const struct audit_finding *finding; /* or NULL */
    bool is_unjudged;
};

struct audit {
    char *const *argv;
    const struct plan *plan;
    struct plan bare_plan; /* the same without its scenarios; it owns nothing */
    struct logger *logger;
    struct runner *runner;
    struct audit_scenario scenario;
    struct model model;
    struct audit_catalog catalog;
    struct trial_queue *queue;
    struct kept_run reference;

    uint64_t budget; /* of runs */
    uint64_t runs;
    bool is_interrupted;
    char *failure; /* why the audit could not go on, or NULL */

    struct finding_list findings;
    char *repeat_note;           /* where two runs without a fault differ, or NULL */
    struct fault_tally *tallies; /* for each fault of the catalog */
    size_t judged_runs[AUDIT_CHECKS];
    size_t unjudged_runs; /* of the check `blind`; see `is_unjudged` */
    nanos restart_watch;  /* how long the first run of each fault waits for a restart */
    char **empty_checks;  /* why a line of the scenario has checked nothing in any run so far */
    size_t empty_check_count;
    bool *has_expected;     /* for each setup line: it is a `when` line, and some run has made its `expect` */
    size_t missed_instants; /* runs in which a fault's instant did not come */
    bool has_dropped_family;
    struct logged_run *log;
    size_t log_count;
};

/* Sets `failure`, unless there is one, and returns false. */
bool audit_fail(struct audit *audit, const char *format, ...) __attribute__((format(printf, 2, 3)));

static inline bool audit_can_go_on(const struct audit *audit)
{
    return !audit->failure && !audit->is_interrupted;
}

/* Gets the outcome of the scenario at `place`. It has a test with a time line, unless it has timed out. */
typedef void audit_taker(void *context, size_t place, struct run_outcome *outcome);

/* Runs the scenarios, and frees their texts. */
bool audit_run_scenarios(struct audit *audit, struct strbuf *texts, size_t count, enum timeline_detail detail,
                         audit_taker *take, void *context);
/* Does the same, and keeps the runs. A run that times out makes it fail. */
bool audit_keep_runs(struct audit *audit, struct strbuf *texts, size_t count, enum timeline_detail detail,
                     struct kept_run *runs);
void audit_clear_run(struct kept_run *run);

/* Makes the reference run, and learns the model. Returns false if there can be no search. */
bool audit_learn(struct audit *audit);
/* Adds the rules of the protocol that a run has broken to the findings. */
void audit_note_violations(struct audit *audit, const struct trial *trial, const struct record *record);
/* Keeps the reference run's warnings of checks that cannot fail, until the run of a trial lacks them. */
void audit_note_empty_checks(struct audit *audit, const struct trial *trial, const struct record *record);
/* Runs the tests of the findings that have a new candidate. */
void audit_confirm(struct audit *audit);
void audit_search(struct audit *audit);
