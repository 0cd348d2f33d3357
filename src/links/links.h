/* All links of a live rig. See link.h for what a link is. */
#pragma once

#include "io/recorder.h"
#include "links/link.h"
#include "run/assembly.h"

struct links;

struct links *links_new(struct live *live);
void links_free(struct links *links);

/*
 * Opens the links of the applied plan that are not open yet. It tries them all, and reports the first
 * failure.
 */
bool links_open(struct links *links, const struct plan *plan, const struct assembly *assembly,
                struct problem *problem);

/* Checks, before a reload, that the ports which `plan` adds are free. */
bool links_try(const struct links *links, const struct plan *plan, struct problem *problem);

/* Closes the links that `plan` lacks or changes. Apply the plan next, and then call links_open(). */
void links_prune(struct links *links, const struct plan *plan);

/* The state of the open link of this kind that serves all buses, or NULL. */
void *links_find(const struct links *links, const struct link_ops *kind);
