#include "config/profile_cache.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "encoder/implemented.h"
#include "formats/eds/eds.h"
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
    free(item->text);
    free(item->key);
    free(item);
}

/* Empty for a pipe, which cannot be read a second time. */
static char *read_again(const char *path)
{
    struct strbuf text = {0};
    struct problem ignored;
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode))
        text_read(path, TEXT_FILE_MAX, &text, &ignored);
    return strbuf_take(&text);
}

/* The objects are compared too, since the file may take them from another. */
static bool is_unchanged(const struct cached_profile *old, const struct cached_profile *fresh)
{
    struct strbuf before = {0};
    struct strbuf now = {0};
    eds_write(old->profile, &before);
    eds_write(fresh->profile, &now);
    bool same = strcmp(old->text, fresh->text) == 0 && strcmp(strbuf_text(&before), strbuf_text(&now)) == 0;
    strbuf_free(&before);
    strbuf_free(&now);
    return same;
}

static void introduce(const struct profile *profile, const struct reporter *reporter)
{
    struct strbuf alive = {0};
    implemented_list(profile, &alive);
    report(reporter, SEVERITY_NOTICE, "%s: %s; alive: %s", profile->name, profile->remark, alive.data);
    strbuf_free(&alive);
}

static struct cached_profile *load(struct cached_profile *old, const char *key, bool is_file,
                                   const struct reporter *reporter, struct problem *problem)
{
    struct profile *profile = catalog_load(key, NULL, reporter, problem);
    if (!profile)
        return NULL;
    struct cached_profile *fresh = xcalloc(1, sizeof *fresh);
    *fresh =
        (struct cached_profile){xstrdup(key), is_file, profile, is_file ? read_again(key) : xstrdup(""), 1};
    if (old && is_unchanged(old, fresh)) {
        release(fresh);
        old->references++;
        return old;
    }
    if (profile->remark)
        introduce(profile, reporter);
    return fresh;
}

const struct profile *profile_cache_load(struct profile_cache *profiles, const struct profile_cache *previous,
                                         const char *name, const char *named_in,
                                         const struct reporter *reporter, struct problem *problem)
{
    bool is_file = strpbrk(name, "./") != NULL;
    char *key = is_file ? path_relative_to(named_in, name) : xstrdup(name);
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
