/* A rig built to a plan, with its nodes' memory and its scripts. It can change over to another plan. */
#pragma once

#include "config/plan.h"
#include "io/logger.h"
#include "run/saver.h"
#include "run/scripts.h"

struct assembly;

/* Takes ownership of `state`, which may be NULL. The empty rig logs to `reporter`, and scripts to `logger`.
 */
struct assembly *assembly_new(uint64_t seed, struct state_dir *state, const struct reporter *reporter,
                              struct logger *logger);
void assembly_free(struct assembly *assembly);

/* Makes it only read the state directory. Call it before the first plan is applied. */
void assembly_never_save(struct assembly *assembly);

/* How many nodes a new plan has kept, stopped and started. */
struct assembly_changes {
    size_t kept;
    size_t stopped;
    size_t started;
};

/*
 * Removes what `plan` lacks or changes, and adds what is new; the rest runs on untouched. The plan must last
 * until the next one is applied. After a failure, the rig has a part of it.
 */
bool assembly_apply(struct assembly *assembly, const struct plan *plan, nanos now,
                    struct assembly_changes *changes, struct problem *problem);

/* Builds the plan on a scratch rig, for which `state_dir` is only read. Warnings go to `reporter`. */
struct assembly *assembly_new_scratch(const struct plan *plan, const char *state_dir,
                                      const struct reporter *reporter, struct problem *problem);
/* The same, only to see whether it works. */
bool assembly_try(const struct plan *plan, const char *state_dir, const struct reporter *reporter,
                  struct problem *problem);

struct rig *assembly_rig(const struct assembly *assembly);
/* Returns a bus by its place in the plan. */
struct bus *assembly_bus(const struct assembly *assembly, size_t number);
struct script_set *assembly_scripts(const struct assembly *assembly);
struct judge *assembly_judge(const struct assembly *assembly);
/* Returns NULL if there is no state directory. */
struct saver *assembly_saver(const struct assembly *assembly);

/* Logs the line that ends a good reload. */
void assembly_log_changes(const struct assembly *assembly, const struct assembly_changes *changes);

/* What `rig reset` and `rig reload` need from whoever runs the rig. Both are called from inside a timer. */
struct assembly_host {
    /* Restarts the --exec program. It may be NULL. */
    void (*restart_program)(void *context);
    /* Reloads after this call has returned, and then calls rig_tell_reloaded(). It may be NULL. */
    void (*reload)(void *context);
    void *context;
};

void assembly_set_host(struct assembly *assembly, const struct assembly_host *host);

bool assembly_has_tests(const struct assembly *assembly);
