/* What someone needs to repeat a run: the version, the command, the seed, and each input's checksum. */
#pragma once

#include "base/json.h"
#include "config/plan.h"

/* Call it when the run's inputs have been read. page/report.d.ts calls the result Provenance. */
json_t *provenance_json(char *const argv[], const struct plan *plan);
