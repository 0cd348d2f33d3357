/*
 * --audit: finds a master's bugs with no test written. docs/audit.md describes it for users.
 *
 * learn.c makes the runs without faults and fills the model. search.c takes trials from the queue, has each
 * run judged (symptom.h), and confirms each finding by running its test. summary.c and folder.c report.
 */
#pragma once

#include "config/plan.h"
#include "io/logger.h"

/*
 * Returns the path that an option gives for its output, to be freed; or NULL. With --audit, the two reports
 * go into the audit's folder unless their options name other paths.
 */
char *audit_output_path(const struct options *options, enum key key);

/* Returns the exit status. */
int audit_run(char *const argv[], const struct plan *plan, struct logger *logger);
