/* Finds out whether the program of --exec is dying at this very moment. */
#pragma once

#include "program/exec.h"

/*
 * Waits until all the program's threads sleep, it has ended, or it has used `budget` of processor time.
 * Returns false in the last case. It does not run the rig, so a timer may call it.
 */
bool settle_program(const struct exec *exec, nanos budget);

/* If the command has ended but the owner has not been told yet, returns its status as a shell would; or
 * -1. */
int settle_peek_status(const struct exec *exec);
