/* Reads the configuration again, and changes a running rig over to it. The daemon and a replay both use this.
 */
#pragma once

#include "run/assembly.h"

/* What the owner of the rig adds to a reload. */
struct reload_steps {
    /* Whether the owner can change over to this plan. It changes nothing. */
    bool (*accepts)(void *context, const struct plan *plan, struct problem *problem);
    /* Called just before the rig changes. It may be NULL. */
    void (*prepare)(void *context, const struct plan *plan);
    /* Takes the plan, which the rig now uses, even if the rig has only a part of it. */
    bool (*adopt)(void *context, struct plan *plan, struct problem *problem);
};

struct reload {
    struct assembly *assembly;
    const struct plan *running;
    int argc;
    char *const *argv;
    const char *state_dir; /* the one that the run began with, or NULL */
    const struct reload_steps *steps;
    void *context;
};

enum reload_outcome {
    RELOAD_DONE,
    RELOAD_REFUSED, /* the rig runs on as it was */
    RELOAD_HALFWAY,
};

enum reload_outcome reload_run(const struct reload *reload, struct problem *problem);
