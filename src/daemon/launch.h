/* One run of encsimd, from reading its inputs to its exit status. */
#pragma once

#include "config/plan.h"
#include "io/logger.h"

/* Like plan_load(), and it also checks the options of virtual time. `override` may be NULL. */
struct plan *launch_load_plan(int argc, char *const argv[], const struct plan_override *override,
                              const struct reporter *reporter, struct problem *problem);

/* Until the rig runs there is nothing to finish, so SIGINT and SIGTERM end the process at once. */
void launch_catch_early_signals(void);

int launch_run(int argc, char *const argv[], struct logger *logger);
