/*
 * Notices a program that hangs: frames wait for it, and it has neither read nor sent one for a second and for
 * three times its longest earlier pause. All its times are the rig's.
 */
#pragma once

#include "base/problem.h"
#include "links/local/local.h"

struct hang_watch;

/*
 * `hangs` is called from a timer, and only for a program that has worked steadily before. A program that
 * has not may be sleeping while the nodes boot, so it is left to hang_watch_check(). `hangs` may be NULL.
 */
struct hang_watch *hang_watch_new(struct rig *rig, struct local *local,
                                  void (*hangs)(void *context, const char *reason), void *context);
/* NULL is allowed. */
void hang_watch_free(struct hang_watch *watch);

/* The program starts again. */
void hang_watch_restart(struct hang_watch *watch);
/* Returns false, with the reason, if the program hangs at present. */
bool hang_watch_check(struct hang_watch *watch, struct problem *reason);
