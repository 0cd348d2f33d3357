/* The folder that holds each node's non-volatile memory in a file. */
#pragma once

#include "base/report.h"
#include "canopen/memory.h"

struct state_dir;

/* Makes the folder if need be, and locks it against other daemons. The reporter must outlive it. */
struct state_dir *state_dir_open(const char *path, const struct reporter *reporter, struct problem *problem);
/* Opens the folder only for reading. It takes no lock, and state_dir_recall() then changes nothing. */
struct state_dir *state_dir_inspect(const char *path, const struct reporter *reporter,
                                    struct problem *problem);
void state_dir_close(struct state_dir *dir);

const char *state_dir_path(const struct state_dir *dir);

struct stored_image {
    char *file; /* where in the folder the node's saves go; NULL if they would overwrite something */
    bool found;
    struct memory_image image;
};

/*
 * Finds the memory of the node `key`, whose profile is named `device`. Damaged files and those of other
 * devices are reported and never overwritten. A newer or unreadable one is a failure. Clear the result in
 * either case.
 */
bool state_dir_recall(struct state_dir *dir, const char *key, const char *device, struct stored_image *result,
                      struct problem *problem);
void stored_image_clear(struct stored_image *stored_image);

/*
 * Replaces the file atomically. Returns 0 once the new file is on the disk, or else an errno. Any thread may
 * call this, but only one at a time.
 */
int state_dir_replace(const struct state_dir *dir, const char *file, const char *device,
                      const struct memory_image *image);
