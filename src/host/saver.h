/* Carries the nodes' saves to the state directory: at once in replay, and on a thread in a live daemon. */
#pragma once

#include "files/state_dir.h"
#include "host/live.h"
#include "rig/device.h"

struct saver;
/* One node's place in it. */
struct locker;

/* The folder and the reporter must outlive it. */
struct saver *saver_new(const struct state_dir *dir, const struct reporter *reporter);
/* Remove its lockers first. */
void saver_free(struct saver *saver);

/* Between these two, no save makes the caller wait. The second finishes those that are pending. */
void saver_start_thread(struct saver *saver, struct live *live);
void saver_end_thread(struct saver *saver);

/* `file` is a recollection's; with NULL, each save fails. `device` is the name of the node's profile. */
struct locker *saver_add(struct saver *saver, const char *file, const char *device);
/* Waits for the locker's pending save, and does not tell the device of it. */
void saver_remove(struct locker *locker);

struct keeper locker_keeper(struct locker *locker);
