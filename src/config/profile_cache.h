/* The profiles that a rig uses: each is loaded once, and shared by all its nodes. */
#pragma once

#include "base/report.h"
#include "device/profile.h"

struct cached_profile {
    char *key; /* a shipped profile's name, or a path */
    bool is_file;
    struct profile *profile;
    uint64_t text_hash; /* of the file, its bases and its includes; shows a change at a reload */
    unsigned references;
};

/* A zeroed struct is empty. */
struct profile_cache {
    struct cached_profile **items;
    size_t count;
};

/*
 * Takes `name` and `named_in` as catalog_load() does. A profile that is in `previous` and has not changed
 * since is shared with it, so equal pointers mean equal devices. `previous` may be NULL.
 */
const struct profile *profile_cache_load(struct profile_cache *profiles, const struct profile_cache *previous,
                                         const char *name, const char *named_in,
                                         const struct reporter *reporter, struct problem *problem);
void profile_cache_clear(struct profile_cache *profiles);
