/* Finds what a reload leaves running. Each function returns an index in `old`, or NOT_KEPT. */
#pragma once

#include "config/plan.h"

#define NOT_KEPT SIZE_MAX

size_t plan_kept_bus(const struct plan *old, const struct plan *plan, size_t bus);
size_t plan_kept_shaft(const struct plan *old, const struct plan *plan, size_t shaft);
size_t plan_kept_node(const struct plan *old, const struct plan *plan, size_t node);
size_t plan_kept_scenario(const struct plan *old, const struct plan *plan, size_t scenario);

bool plan_same_commands(const struct planned_script *a, const struct planned_script *b);
