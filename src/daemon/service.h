/* The live daemon: it opens what the plan asks for, runs until it is stopped, and reloads on SIGHUP. */
#pragma once

#include "run/assembly.h"

/* `*plan` has been applied; a reload replaces it with what the command line gives then. Gives the exit
 * status. */
int service_run(int argc, char *const argv[], struct plan **plan, struct assembly *assembly,
                struct logger *logger);
