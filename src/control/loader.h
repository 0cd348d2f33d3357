/*
 * Reads the recordings that a client's commands name, on a thread, so that a long file delays no frame. The
 * commands are parsed twice: first to learn the files, and again once those have been read.
 */
#pragma once

#include "io/live.h"
#include "script/script.h"

/* What messages call the lines that a client has sent. */
#define LOADER_CLIENT_FILE "stdin"

struct loader;

/* Paths outside an included file are relative to `folder`, or with NULL to the daemon's own. */
struct loader *loader_new(const char *folder);
/* This is allowed while the thread runs; `done` is then never called. */
void loader_free(struct loader *loader);

/* A recording_loader whose context is the loader. Until the files have been read, it returns empty
 * recordings. */
struct recording *loader_load(const struct recording_request *request, struct problem *problem);

/* Whether the commands have named files that are still to be read. */
bool loader_has_requests(const struct loader *loader);
bool loader_has_read(const struct loader *loader);
/* Reads them on a thread, and then calls `done` on the loop. */
bool loader_start(struct loader *loader, struct live *live, void (*done)(void *context), void *context,
                  struct problem *problem);
