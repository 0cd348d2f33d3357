#include "config/profile_cache.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "device/implemented.h"
#include "formats/input_files.h"
#include "formats/profile/catalog.h"
#include "formats/text.h"

static struct cached_profile *find(const struct profile_cache *profiles, const char *key, bool is_file)
{
    for (size_t i = 0; profiles && i < profiles->count; i++) {
        struct cached_profile *item = profiles->items[i];
        if (item->is_file == is_file && (is_file ? strcmp(item->key, key) : strcasecmp(item->key, key)) == 0)
            return item;
    }
    return NULL;
}

static void release(struct cached_profile *item)
{
    if (--item->references)
        return;
    profile_free(item->profile);
    free(item->key);
    free(item);
}

static void introduce(const struct profile *profile, const struct reporter *reporter)
{
    struct strbuf alive = {0};
    implemented_list(profile, &alive);
    report(reporter, SEVERITY_NOTICE, "%s: %s; alive: %s", profile->name, profile->remark, alive.data);
    strbuf_free(&alive);
    if (profile->advice)
        report(reporter, SEVERITY_NOTICE, "%s: %s", profile->name, profile->advice);
}

static struct cached_profile *load(struct cached_profile *old, const char *key, bool is_file,
                                   const struct reporter *reporter, struct problem *problem)
{
    input_files_take_hash();
    struct profile *profile = catalog_load(key, NULL, reporter, problem);
    if (!profile)
        return NULL;
    uint64_t text_hash = input_files_take_hash();
    if (old && old->text_hash == text_hash) {
        profile_free(profile);
        old->references++;
        return old;
    }
    struct cached_profile *fresh = xcalloc(1, sizeof *fresh);
    *fresh = (struct cached_profile){xstrdup(key), is_file, profile, text_hash, 1};
    if (profile->remark)
        introduce(profile, reporter);
    return fresh;
}

const struct profile *profile_cache_load(struct profile_cache *profiles, const struct profile_cache *previous,
                                         const char *name, const char *named_in,
                                         const struct reporter *reporter, struct problem *problem)
{
    bool is_file = strpbrk(name, "./") != NULL;
    size_t prefix = catalog_prefix_length(name);
    char *path = is_file ? path_relative_to(named_in, name + prefix) : xstrdup(name + prefix);
    char *key = xasprintf("%.*s%s", (int)prefix, name, path);
    free(path);
    struct cached_profile *item = find(profiles, key, is_file);
    if (!item && (item = load(find(previous, key, is_file), key, is_file, reporter, problem)))
        *ARRAY_APPEND(profiles->items, profiles->count) = item;
    free(key);
    return item ? item->profile : NULL;
}

void profile_cache_clear(struct profile_cache *profiles)
{
    for (size_t i = 0; i < profiles->count; i++)
        release(profiles->items[i]);
    free(profiles->items);
    *profiles = (struct profile_cache){0};
}
