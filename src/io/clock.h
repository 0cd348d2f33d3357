/* The host's clocks. They give real time, also in a run on virtual time. */
#pragma once

#include <time.h>

#include "base/nanos.h"

/* Returns 0 if the clock cannot be read, as when it belongs to a process that has ended. */
nanos clock_read(clockid_t clock);
nanos clock_monotonic(void);
