/* A rig built to a plan, with its nodes' memory and its scripts. It can change over to another plan. */
#pragma once

#include "config/plan.h"
#include "io/logger.h"
#include "run/saver.h"

enum {
    STATUS_DONE = 0,
    STATUS_FAILED = 1,
    STATUS_BAD_INPUT = 2,
};

struct assembly;

/* Takes `state`, which may be NULL. The rig is empty, and logs to `reporter`; its scripts, to `logger`. */
struct assembly *assembly_new(uint64_t seed, struct state_dir *state, const struct reporter *reporter,
                              struct logger *logger);
void assembly_free(struct assembly *assembly);

/* In nodes. */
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
/* By its place in the plan. */
struct bus *assembly_bus(const struct assembly *assembly, size_t number);
/* NULL without a state directory. */
struct saver *assembly_saver(const struct assembly *assembly);

/* If all that still runs is a `wait until` with no end in sight: when the last of those began. Else NEVER. */
nanos assembly_waits_blindly_since(const struct assembly *assembly);
/* Fails each `wait until` that is still unmet. */
void assembly_give_up(struct assembly *assembly);
/* --for has run out. An unmet `wait until` fails the run, and a scenario that is cut short is reported. */
void assembly_time_is_up(struct assembly *assembly);
/* When the last of its scripts ended; NEVER while one runs. */
nanos assembly_scripts_ended(const struct assembly *assembly);
