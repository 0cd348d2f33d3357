/* Runs the user's tests, or the instants of one test, in fresh processes, and gives the judge their results.
 */
#pragma once

#include "run/assembly.h"

struct split;

/*
 * Decides what of this run goes to other processes. All that is given but the plan must outlive it. It fails
 * if the run has an `anytime` that it cannot serve.
 */
struct split *split_new(char *const argv[], const struct plan *plan, struct assembly *assembly,
                        struct logger *logger, struct problem *problem);
/* Only says whether split_new() would succeed. */
bool split_check(const struct plan *plan, struct assembly *assembly, struct problem *problem);
void split_free(struct split *split);

/* Takes what the other processes must record, and sets `run_instants` if the judge is to call for them. */
void split_adjust_settings(struct split *split, struct judge_settings *settings);

/* Whether split_run_tests() takes the place of running the rig. */
bool split_takes_all(const struct split *split);
void split_run_tests(struct split *split);
