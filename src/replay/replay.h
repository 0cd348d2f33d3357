/* Runs a rig in virtual time: a master's frames come from a log, and the nodes' go to standard output. */
#pragma once

#include "run/assembly.h"

/* The plan has been applied. Gives the exit status. */
int replay_run(const struct plan *plan, struct assembly *assembly, struct logger *logger);

/* Reads the plan's log through, unless it comes from a pipe, which that would use up. */
bool replay_check(const struct plan *plan, const struct reporter *reporter, struct problem *problem);
