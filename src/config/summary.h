/* What --check and --list-profiles print. */
#pragma once

#include "config/plan.h"

void summary_of_plan(const struct plan *plan, struct strbuf *out);
bool summary_of_catalog(struct strbuf *out, struct problem *problem);
