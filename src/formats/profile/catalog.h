/* Finds a device's profile by its name or path. */
#pragma once

#include "base/report.h"
#include "device/profile.h"

/*
 * `name` is a shipped profile, in any letter case, or the path of a profile, EDS or DCF file, relative to the
 * file `named_in` unless that is NULL. A class may stand before it, as in drive=vendor.eds. Harmless flaws go
 * to `warnings`. The profile is finished; the caller frees it.
 */
struct profile *catalog_load(const char *name, const char *named_in, const struct reporter *warnings,
                             struct problem *problem);

/* Returns the length of the class and its = at the start of such a name, or 0. */
size_t catalog_prefix_length(const char *name);

/* The same as catalog_load() for bytes in memory. It opens no file, so a base must be a shipped profile. */
struct profile *catalog_parse(const char *file, const void *bytes, size_t size, struct problem *problem);

/* Calls `visit` for each name of a shipped profile, in order. */
bool catalog_list(void (*visit)(void *context, const char *name, const char *description), void *context,
                  struct problem *problem);
