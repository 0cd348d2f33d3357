/*
 * Reads the recordings that a client's commands name, on a thread, so that a long file delays no frame. The
 * commands are parsed twice: first to learn the files, and again once those have been read.
 */
#pragma once

#include "host/live.h"
#include "rig/script.h"

struct fetch;

/* Paths are relative to `folder`, or with NULL to the daemon's own. */
struct fetch *fetch_new(const char *folder);
/* Also while the thread runs; `done` is then never called. */
void fetch_free(struct fetch *fetch);

/* A recording_loader whose context is the fetch. Until the files have been read, it gives stand-ins. */
struct recording *fetch_load(const struct recording_request *request, struct problem *problem);

bool fetch_is_wanting(const struct fetch *fetch);
bool fetch_start(struct fetch *fetch, struct live *live, void (*done)(void *context), void *context,
                 struct problem *problem);
