/* Runs the user's tests, or the instants of one test, in fresh processes, and gives the judge their results.
 */
#pragma once

#include "run/assembly.h"

struct split;

/*
 * Decides which parts of this run go to other processes. All arguments but the plan must outlive the result.
 * It fails if the run has an `anytime` that cannot be run.
 */
struct split *split_new(char *const argv[], const struct plan *plan, struct assembly *assembly,
                        struct logger *logger, struct problem *problem);
/* Only says whether split_new() would succeed. */
bool split_check(const struct plan *plan, struct assembly *assembly, struct problem *problem);
void split_free(struct split *split);

/* Copies what the other processes must record from `settings`, and sets `run_instants` if they run those. */
void split_adjust_settings(struct split *split, struct judge_settings *settings);

/* Whether split_run_tests() takes the place of running the rig. */
bool split_takes_all(const struct split *split);
void split_run_tests(struct split *split);
