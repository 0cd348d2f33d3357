/* Writes the nodes' saves to the state directory: at once in a replay, and on a thread in a live daemon. */
#pragma once

#include "formats/state_dir.h"
#include "io/live.h"
#include "rig/device.h"

struct saver;
/* One node's place in it. */
struct saver_slot;

/* The folder and the reporter must outlive it. */
struct saver *saver_new(const struct state_dir *dir, const struct reporter *reporter);
/* Remove its slots first. */
void saver_free(struct saver *saver);

/* Between these two, no save makes the caller wait. The second finishes those that are pending. */
void saver_start_thread(struct saver *saver, struct live *live);
void saver_end_thread(struct saver *saver);

/* `file` is a stored_image's; with NULL, each save fails. `device` is the name of the node's profile. */
struct saver_slot *saver_add(struct saver *saver, const char *file, const char *device);
/* Waits for the slot's pending save, and does not tell the device of it. */
void saver_remove(struct saver_slot *slot);

struct storage_backend saver_backend(struct saver_slot *slot);
