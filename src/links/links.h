/* The ways out of a live rig's buses: each may have an interface and a port. */
#pragma once

#include "io/recorder.h"
#include "run/assembly.h"

struct links;

struct links *links_new(struct live *live);
void links_free(struct links *links);

/* Opens those of the applied plan that are not open yet. It tries them all, and tells the first failure. */
bool links_open(struct links *links, const struct plan *plan, const struct assembly *assembly,
                struct problem *problem);

/* Before a reload: whether the ports that `plan` adds are free. */
bool links_try(const struct links *links, const struct plan *plan, struct problem *problem);

/* Closes what `plan` lacks or changes. Apply it next, and then open the rest. */
void links_prune(struct links *links, const struct plan *plan);
