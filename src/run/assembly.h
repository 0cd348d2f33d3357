/* A rig built to a plan, with its nodes' memory and its scripts. It can change over to another plan. */
#pragma once

#include "config/plan.h"
#include "io/logger.h"
#include "run/saver.h"
#include "run/scripts.h"

struct assembly;

/* Takes `state`, which may be NULL. The rig is empty, and logs to `reporter`; its scripts, to `logger`. */
struct assembly *assembly_new(uint64_t seed, struct state_dir *state, const struct reporter *reporter,
                              struct logger *logger);
void assembly_free(struct assembly *assembly);

/* Call these before the first plan is applied. The first makes it only read the state directory. */
void assembly_never_save(struct assembly *assembly);
/* Keeps only the tests from `first` to before `end`, counted over all scenarios. The run ends after them. */
void assembly_select_tests(struct assembly *assembly, size_t first, size_t end);

/* How many nodes a new plan has kept, stopped and started. */
struct changes {
    size_t kept;
    size_t stopped;
    size_t started;
};

/*
 * Removes what `plan` lacks or changes, and adds what is new; the rest runs on untouched. The plan must last
 * until the next one is applied. After a failure, the rig has a part of it.
 */
bool assembly_apply(struct assembly *assembly, const struct plan *plan, nanos now, struct changes *changes,
                    struct problem *problem);

/* Builds the plan on a scratch rig, for which `state_dir` is only read. Warnings go to `reporter`. */
struct assembly *assembly_new_scratch(const struct plan *plan, const char *state_dir,
                                      const struct reporter *reporter, struct problem *problem);
/* The same, only to see whether it works. */
bool assembly_try(const struct plan *plan, const char *state_dir, const struct reporter *reporter,
                  struct problem *problem);

struct rig *assembly_rig(const struct assembly *assembly);
/* Returns a bus by its place in the plan. */
struct bus *assembly_bus(const struct assembly *assembly, size_t number);
struct judge *assembly_judge(const struct assembly *assembly);
/* Returns NULL if there is no state directory. */
struct saver *assembly_saver(const struct assembly *assembly);

/* Logs the line that ends a good reload. */
void assembly_log_changes(const struct assembly *assembly, const struct changes *changes);

/* What `rig reset` and `rig reload` need from whoever runs the rig. Both are called from inside a timer. */
struct assembly_host {
    /* Restarts the --exec program. It may be NULL. */
    void (*restart_program)(void *context);
    /* Reloads after this call has returned, and then calls rig_tell_reloaded(). It may be NULL. */
    void (*reload)(void *context);
    void *context;
};

void assembly_set_host(struct assembly *assembly, const struct assembly_host *host);

/* Call it once before the rig runs. It opens the --junit file. */
bool assembly_begin(struct assembly *assembly, const struct judge_settings *settings,
                    struct problem *problem);
/*
 * Call it once after the run, however that ended. It fails the tests that have not ended, logs the checks
 * that were dropped, and writes the summary and the report. Returns the exit status, given the run's own.
 */
int assembly_conclude(struct assembly *assembly, int status);

bool assembly_has_tests(const struct assembly *assembly);
/*
 * The --exec program has died. That fails the test in progress, or else the next one, unless that starts
 * the program again. Do not call it from inside a timer.
 */
void assembly_program_ended(struct assembly *assembly, const struct program_end *end);
/* Whether a scenario that is running waits for `program ended`, so that the end is no failure. */
bool assembly_accepts_program_end(const struct assembly *assembly);

/* If all that still runs is a `wait until` with no end in sight, returns when the last began; else NEVER. */
nanos assembly_unbounded_wait_start(const struct assembly *assembly);
/* Fails each `wait until` that is still unmet. Outside a test, that ends the run. */
void assembly_give_up(struct assembly *assembly);
/* --for has run out. A check that is unmet or has not been reached fails the run. */
void assembly_time_is_up(struct assembly *assembly);
/* The same for another cause. Both texts go into the failure. */
void assembly_cut_short(struct assembly *assembly, const char *cause, const char *advice);
/* These two ask of all its scripts what script/script.h asks of one program. */
bool assembly_has_checks(const struct assembly *assembly);
struct line_origin assembly_line_between_tests(const struct assembly *assembly);
/* When the last of its scripts ended; NEVER while one runs. */
nanos assembly_scripts_ended(const struct assembly *assembly);
