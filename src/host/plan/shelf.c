#include "host/plan/shelf.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "files/catalog.h"
#include "files/eds.h"
#include "files/text.h"
#include "host/plan/aliveness.h"

static struct shelved *find(const struct shelf *shelf, const char *key, bool is_file)
{
    for (size_t i = 0; shelf && i < shelf->count; i++) {
        struct shelved *item = shelf->items[i];
        if (item->is_file == is_file && (is_file ? strcmp(item->key, key) : strcasecmp(item->key, key)) == 0)
            return item;
    }
    return NULL;
}

static void release(struct shelved *item)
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
static bool is_unchanged(const struct shelved *old, const struct shelved *fresh)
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
    aliveness_list_alive(profile, &alive);
    report(reporter, SEVERITY_NOTICE, "%s: %s; alive: %s", profile->name, profile->remark, alive.data);
    strbuf_free(&alive);
}

static struct shelved *load(struct shelved *old, const char *key, bool is_file,
                            const struct reporter *reporter, struct problem *problem)
{
    struct profile *profile = catalog_load(key, NULL, reporter, problem);
    if (!profile)
        return NULL;
    struct shelved *fresh = xcalloc(1, sizeof *fresh);
    *fresh = (struct shelved){xstrdup(key), is_file, profile, is_file ? read_again(key) : xstrdup(""), 1};
    if (old && is_unchanged(old, fresh)) {
        release(fresh);
        old->references++;
        return old;
    }
    if (profile->remark)
        introduce(profile, reporter);
    return fresh;
}

const struct profile *shelf_load(struct shelf *shelf, const struct shelf *previous, const char *name,
                                 const char *named_in, const struct reporter *reporter,
                                 struct problem *problem)
{
    bool is_file = strpbrk(name, "./") != NULL;
    char *key = is_file ? path_relative_to(named_in, name) : xstrdup(name);
    struct shelved *item = find(shelf, key, is_file);
    if (!item && (item = load(find(previous, key, is_file), key, is_file, reporter, problem)))
        *ARRAY_APPEND(shelf->items, shelf->count) = item;
    free(key);
    return item ? item->profile : NULL;
}

void shelf_clear(struct shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++)
        release(shelf->items[i]);
    free(shelf->items);
    *shelf = (struct shelf){0};
}
