/* Finds out at the start whether this system shows what virtual time must know of the program's threads. */
#pragma once

#include "base/problem.h"

/* Tries each file of /proc on a child of its own. A failure names the file, and what usually hides it. */
bool probe_proc(struct problem *problem);
