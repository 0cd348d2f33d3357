/* The load that a plan's nodes put on their buses by themselves, for --check. */
#pragma once

#include "config/plan.h"

/* Appends a line for each bus that has a wire. The plan must have passed assembly_try(). */
void load_forecast(const struct plan *plan, struct strbuf *out);
