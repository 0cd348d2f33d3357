/* The virtual clock, as one process sees it. Everything here is safe in a signal handler. */
#pragma once

#include <stdbool.h>
#include <time.h>

#include "program/virtual_time/protocol.h"

/* NULL if this process runs on real time. Every wrapper then passes its call straight through. */
struct shared_clock *time_shared(void);
/* The folder that the daemon shares. */
const char *time_folder(void);

/* Whether this clock is virtual. The clocks of CPU time never are. */
bool time_serves(clockid_t clock);

/* The rig's time. */
nanos time_now(void);
/* What a served clock shows, minus the rig's time. */
nanos time_origin(clockid_t clock);

/* The deadline of a wait until a served clock shows `time`. */
shared_deadline time_deadline_at(clockid_t clock, nanos time);
/* The deadline after a duration. A duration of 0 gives the present, and NEVER gives NEVER. */
shared_deadline time_deadline_in(nanos duration);
/* The same for a timeout of poll(), where a negative one is none. */
shared_deadline time_deadline_in_milliseconds(int timeout);
bool time_has_come(shared_deadline deadline);
/* What is left of the wait, and never less than 0. */
nanos time_left_until(shared_deadline deadline);

/* The process id, usually without a system call. */
pid_t time_process_id(void);

/* Ends the process with a message. Going on with the real clock would give wrong results with no warning. */
_Noreturn void time_give_up(const char *reason);
