/* Finds where a run with faults begins to differ from the reference run. */
#pragma once

#include "base/json.h"
#include "report/timeline.h"

/*
 * Returns the time of the first frame that one run has and the other has not, or has at a clearly different
 * time; or NEVER if they agree for as long as both last.
 */
nanos timeline_first_difference(const struct timeline *run, const struct timeline *reference,
                                bool of_master_only);

/* Gives both runs around their first difference. page/report.d.ts calls the result Comparison. */
json_t *timeline_compare_json(const struct timeline *run, const struct timeline *reference);
