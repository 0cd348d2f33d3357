/* The steps of plan_load() that have files of their own. */
#pragma once

#include "config/plan.h"

/* Before anything is planned. */
bool plan_apply_override(struct options *options, const struct plan_override *override,
                         struct problem *problem);

/* After the buses and shafts. */
bool plan_nodes(struct plan *plan, const struct plan *previous, const struct reporter *reporter,
                struct problem *problem);
/* After the nodes. */
bool plan_settings(struct plan *plan, const struct reporter *reporter, struct problem *problem);

bool plan_motion(struct planned_shaft *shaft, const struct option_values *motions, struct problem *problem);
bool plan_scenarios(struct plan *plan, const struct plan *previous, const struct reporter *reporter,
                    struct problem *problem);
