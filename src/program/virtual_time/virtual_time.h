/*
 * Runs the rig and the program of --exec on one virtual clock, which moves only while all the program's
 * threads wait. docs/virtual-time.md describes it for users, and src/preload/time/ is the program's side.
 */
#pragma once

#include "config/options.h"
#include "io/live.h"
#include "links/local/local.h"
#include "program/exec.h"

struct virtual_time;

/* Checks the options, and that this system can tell when a program waits. Call it before any link is opened.
 */
struct virtual_time *virtual_time_new(struct live *live, const struct options *options,
                                      struct problem *problem);
/* After exec_free(). */
void virtual_time_free(struct virtual_time *time);

/* Before the first exec_start(). */
void virtual_time_attach(struct virtual_time *time, struct exec *exec, struct local *local);

/* In place of live_run(). A program that is stuck goes to exec_give_up(). */
void virtual_time_run(struct virtual_time *time, nanos end, bool has_tests);

/* While the program is being ended: lets its next wait end, so that it can clean up. The rig stands still. */
void virtual_time_let_finish(struct virtual_time *time);
