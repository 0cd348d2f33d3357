/*
 * The scripts that a run starts with: the shafts' motions and the scenarios. Scenarios with tests take turns,
 * and the run ends after the last of them. A failure outside a test ends it too.
 */
#pragma once

#include "config/plan.h"
#include "run/judge.h"

enum {
    STATUS_DONE = 0,
    STATUS_FAILED = 1,
    STATUS_BAD_INPUT = 2,
};

struct script_set;
struct script_run;

struct script_set *scripts_new(struct rig *rig, struct logger *logger);
/* Remove its scripts first. */
void scripts_free(struct script_set *set);

/* Checks the commands, and makes them due at `now`. Of their tests it keeps those that --only in `plan`
 * names. */
struct script_run *scripts_add(struct script_set *set, const struct plan *plan,
                               const struct planned_script *planned, nanos now, struct problem *problem);
/* Call it after adding or removing. It checks --only and --junit, and starts the tests whose turn it is. */
bool scripts_settle(struct script_set *set, const struct plan *plan, nanos now, struct problem *problem);
/* Its tests that have not ended fail. `run` may be NULL. */
void scripts_remove(struct script_run *run);
/* Runs a script without tests from its start, at once. */
void scripts_restart(struct script_run *run, nanos now);

struct judge *scripts_judge(const struct script_set *set);

/*
 * Keeps only the tests from `first` to before `end`, counted over all scenarios. The run ends after them.
 * Call it before the first script is added.
 */
void scripts_select_tests(struct script_set *set, size_t first, size_t end);

/* Call it once before the rig runs. It opens the --junit file, unless `report_path` is NULL. */
bool scripts_begin(struct script_set *set, const struct judge_settings *settings, const char *report_path,
                   struct problem *problem);
/*
 * Call it once after the run, however that ended. It fails the tests that have not ended, logs the checks
 * that were dropped, and writes the summary and the report. Returns the exit status, given the run's own.
 */
int scripts_conclude(struct script_set *set, int status);

/*
 * The --exec program has died. That fails the test in progress, or else the next one, unless that test starts
 * the program again. Do not call it from inside a timer.
 */
void scripts_program_ended(struct script_set *set, const struct program_end *end);
/* Whether a scenario that is running waits for `program ended`, so that the end is no failure. */
bool scripts_accept_program_end(struct script_set *set);

/* When the last script ended; NEVER while one runs. */
nanos scripts_ended(const struct script_set *set);
/* If every running script is in a `wait until` that may never end, returns when the last began; else NEVER.
 */
nanos scripts_unbounded_wait_start(const struct script_set *set);
/* Fails each `wait until` that is still unmet. Outside a test, that ends the run. */
void scripts_give_up(struct script_set *set);
/* --for has run out. A check that is unmet or has not been reached fails the run. */
void scripts_time_is_up(struct script_set *set);
/* The same for another cause. Both texts go into the failure. */
void scripts_cut_short(struct script_set *set, const char *cause, const char *advice);

/* These two ask all the scripts what the functions of the same names in script/script.h ask one. */
bool scripts_have_checks(const struct script_set *set);
struct line_origin scripts_line_between_tests(const struct script_set *set);
