/* Resolves names, bases and variants. The files in profile/ read what each file says. */
#include "formats/profile/catalog.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/embedded.h"
#include "base/spelling.h"
#include "formats/eds/eds.h"
#include "formats/profile/reader.h"
#include "formats/text.h"

#define SUFFIX ".cfg"

enum {
    FORMAT = 1,
    BASES_MAX = 16,
};

struct catalog_loader {
    struct profile_reader reader;
    const struct reporter *warnings;
    bool may_open_files;
    struct cfg *files[BASES_MAX + 1]; /* from the one asked for down to its last base */
    size_t file_count;
    const char *variant;              /* NULL until one is chosen */
    const struct cfg_value *variants; /* the list that it was found in */
    const char *label;
    const struct device_class *named_class; /* by the first prefix, or NULL */
};

static bool load(struct catalog_loader *loader, const char *name, const char *named_in);

static const struct device_class *class_of_prefix(const char *name)
{
    for (size_t i = 0; class_at(i); i++) {
        size_t length = strlen(class_at(i)->name);
        if (strncasecmp(name, class_at(i)->name, length) == 0 && name[length] == '=')
            return class_at(i);
    }
    return NULL;
}

size_t catalog_prefix_length(const char *name)
{
    return class_of_prefix(name) ? strlen(class_of_prefix(name)->name) + 1 : 0;
}

static size_t stem_length(const struct embedded *file)
{
    return strlen(file->name) - strlen(SUFFIX);
}

static const struct embedded *find_shipped(const char *name, size_t length)
{
    const struct embedded *file = shipped_profiles;
    while (file->name && (stem_length(file) != length || strncasecmp(file->name, name, length) != 0))
        file++;
    return file->name ? file : NULL;
}

/* The first variant of the lowest base is the default. */
static bool read_variants(struct catalog_loader *loader, const struct cfg_value *list)
{
    static const char *const keys[] = {"name", "label", NULL};
    struct profile_reader *reader = &loader->reader;
    for (size_t i = 0; i < cfg_item_count(list); i++) {
        const struct cfg_value *variant = cfg_item(list, i);
        const char *name = "";
        if (!profile_check_keys(reader, variant, keys) || !cfg_require(variant, "name", reader->problem) ||
            !cfg_string(cfg_member(variant, "name"), &name, reader->problem))
            return false;
        if (loader->variant && strcasecmp(loader->variant, name) != 0)
            continue;
        loader->variant = name;
        loader->variants = list;
        if (!cfg_string(cfg_member(variant, "label"), &loader->label, reader->problem) ||
            !profile_read_device(reader, variant))
            return false;
    }
    return true;
}

static bool check_format(const struct cfg_value *root, struct problem *problem)
{
    uint64_t format = FORMAT;
    if (!cfg_unsigned(cfg_member(root, "format"), 1, UINT32_MAX, &format, problem))
        return false;
    return format == FORMAT ||
           cfg_fail(cfg_member(root, "format"), problem,
                    "this profile has format %u, from a newer encsim; this one reads format %d",
                    (unsigned)format, FORMAT);
}

/* Takes ownership of `cfg`, which is NULL if the file could not be parsed. */
static bool read_file(struct catalog_loader *loader, struct cfg *cfg)
{
    static const char *const keys[] = {"format", "name", "base", "class", "variants", NULL};
    struct profile_reader *reader = &loader->reader;
    if (!cfg)
        return false;
    loader->files[loader->file_count++] = cfg;
    const struct cfg_value *root = cfg_root(cfg);
    const struct cfg_value *base = cfg_member(root, "base");
    const char *base_name = NULL;
    if (!check_format(root, reader->problem) || !cfg_string(base, &base_name, reader->problem))
        return false;
    if (!base)
        reader->profile = profile_new();
    else if (loader->file_count > BASES_MAX)
        return cfg_fail(base, reader->problem, "bases are nested too deep, or in a circle: the limit is %d",
                        BASES_MAX);
    else if (!load(loader, base_name, cfg_file(base)))
        return cfg_locate(base, reader->problem);
    return profile_read_class(reader, cfg_member(root, "class")) && profile_check_keys(reader, root, keys) &&
           profile_read_device(reader, root) && read_variants(loader, cfg_member(root, "variants"));
}

static bool has_suffix(const char *name, const char *suffix)
{
    return strlen(name) >= strlen(suffix) && strcasecmp(name + strlen(name) - strlen(suffix), suffix) == 0;
}

/* An EDS begins with a section, whatever it is called. Its reader also explains what XML files are. */
static bool is_eds(const char *path, const char *text)
{
    for (text += strspn(text, " \t\n"); *text == ';' || *text == '#'; text += strspn(text, " \t\n"))
        text += strcspn(text, "\n");
    return has_suffix(path, ".eds") || has_suffix(path, ".dcf") || *text == '[' || *text == '<';
}

static bool adopt(struct catalog_loader *loader, const struct device_class *device_class, const char *name)
{
    struct problem *problem = loader->reader.problem;
    return !device_class || profile_adopt(loader->reader.profile, device_class, problem) ||
           problem_set(problem, "%.200s: %s", name, problem->text);
}

static bool load_path(struct catalog_loader *loader, const char *name, const char *named_in)
{
    struct problem *problem = loader->reader.problem;
    if (!loader->may_open_files)
        return problem_set(problem, "only a shipped profile can be the base here");
    char *path = path_relative_to(named_in, name);
    struct strbuf text = {0};
    bool good = text_read(path, TEXT_FILE_MAX, &text, problem);
    if (!good && named_in)
        problem_set(problem, "%s", problem->text);
    if (good && is_eds(path, strbuf_text(&text)))
        good = (loader->reader.profile = eds_parse(path, strbuf_text(&text), loader->warnings, problem)) &&
               adopt(loader, loader->named_class, name);
    else if (good)
        good = read_file(loader, strcasestr(strbuf_text(&text), "@include")
                                     ? cfg_read(path, problem)
                                     : cfg_parse(path, strbuf_text(&text), text.length, problem));
    strbuf_free(&text);
    free(path);
    return good;
}

struct profile_suggestion {
    struct spelling spelling;
    char *nearest;
};

static void suggest(void *context, const char *name, const char *description)
{
    (void)description;
    struct profile_suggestion *suggestion = context;
    spelling_offer(&suggestion->spelling, name);
    if (suggestion->spelling.nearest == name) {
        free(suggestion->nearest);
        suggestion->spelling.nearest = suggestion->nearest = xstrdup(name);
    }
}

static bool fail_unknown(const char *name, struct problem *problem)
{
    struct profile_suggestion suggestion = {.spelling.word = name};
    catalog_list(suggest, &suggestion, problem);
    problem_set(problem,
                "there is no profile \"%.80s\"; %s%s%s--list-profiles names them all, and a file needs a . "
                "or / in its name",
                name, suggestion.nearest ? "did you mean \"" : "",
                suggestion.nearest ? suggestion.nearest : "", suggestion.nearest ? "\"? " : "");
    free(suggestion.nearest);
    return false;
}

static bool is_path(const char *name)
{
    return strpbrk(name, "./") != NULL;
}

/* A shipped profile is FILE or FILE-VARIANT. */
static const struct embedded *split_name(const char *name, const char **variant)
{
    const char *dash = strrchr(name, '-');
    const struct embedded *file = find_shipped(name, strlen(name));
    *variant = !file && dash ? dash + 1 : NULL;
    return *variant ? find_shipped(name, (size_t)(dash - name)) : file;
}

static bool load_bare(struct catalog_loader *loader, const char *name, const char *named_in)
{
    struct problem *problem = loader->reader.problem;
    if (is_path(name))
        return load_path(loader, name, named_in);
    const char *variant;
    const struct embedded *file = split_name(name, &variant);
    if (variant)
        loader->variant = variant;
    if (file && !read_file(loader, cfg_parse(file->name, file->bytes, file->size, problem)))
        return false;
    return (file && (!variant || loader->variants)) || fail_unknown(name, problem);
}

/* An EDS gets its class before the profiles above it are read, since their keys depend on the class. */
static bool load(struct catalog_loader *loader, const char *name, const char *named_in)
{
    struct problem *problem = loader->reader.problem;
    const struct device_class *device_class = class_of_prefix(name);
    name += catalog_prefix_length(name);
    if (device_class && catalog_prefix_length(name))
        return problem_set(problem, "%.200s has a class already; give only one", name);
    loader->named_class = loader->named_class ? loader->named_class : device_class;
    if (load_bare(loader, name, named_in))
        return adopt(loader, device_class, name);
    /* A word before an = was probably meant as a class. */
    size_t length = strcspn(name, "=./");
    if (name[length] == '=' && !loader->reader.profile) {
        struct problem unknown;
        char *word = xmemdup(name, length);
        if (!class_find(word, &unknown))
            problem_set(problem, "%s (%s)", problem->text, unknown.text);
        free(word);
    }
    return false;
}

static const char *keep(const struct profile *profile, char *text)
{
    const char *kept = dictionary_keep_text(profile->dictionary, text);
    free(text);
    return kept;
}

static bool name_profile(struct catalog_loader *loader, const char *name)
{
    struct profile *profile = loader->reader.profile;
    const char *variant;
    const struct embedded *file = is_path(name) ? NULL : split_name(name, &variant);
    if (!file) {
        profile->name = keep(profile, xstrdup(strrchr(name, '/') ? strrchr(name, '/') + 1 : name));
        return profile_read_text(&loader->reader, cfg_member(cfg_root(loader->files[0]), "name"),
                                 &profile->name);
    }
    profile->name =
        keep(profile, xasprintf("%.*s%s%s", (int)stem_length(file), file->name, loader->variants ? "-" : "",
                                loader->variants ? loader->variant : ""));
    if (loader->label)
        profile->description = keep(profile, xasprintf("%s, %s", profile->description, loader->label));
    return true;
}

/* Finishing makes a profile plain if it is no encoder, whatever it was asked to be. */
static bool review_class(struct catalog_loader *loader, const char *name)
{
    struct profile *profile = loader->reader.profile;
    const struct device_class *likely = class_recognise(profile);
    if (loader->named_class && loader->named_class != profile->device_class)
        return problem_set(loader->reader.problem, "%.200s: this is %s, not %s", name,
                           (likely ? likely : profile->device_class)->noun, loader->named_class->noun);
    if (profile->remark && !loader->named_class && likely && profile->device_class == class_plain())
        profile->advice = keep(profile, xasprintf("The file describes %s; to simulate one, write %s=%.200s",
                                                  likely->noun, likely->name, name));
    return true;
}

static bool finish(struct catalog_loader *loader, const char *name)
{
    struct profile_reader *reader = &loader->reader;
    uint32_t culprit;
    name += catalog_prefix_length(name);
    if (!reader->profile || (loader->file_count && !name_profile(loader, name)))
        return false;
    if (profile_finish(reader->profile, &culprit, reader->problem))
        return review_class(loader, name);
    for (size_t i = reader->location_count; i--;)
        if (reader->locations[i].address == culprit)
            return cfg_fail(reader->locations[i].group, reader->problem, "%s", reader->problem->text);
    return problem_locate(reader->problem, loader->file_count ? cfg_file(cfg_root(loader->files[0])) : name,
                          1);
}

static struct profile *conclude(struct catalog_loader *loader, bool good)
{
    for (size_t i = 0; i < loader->file_count; i++)
        cfg_free(loader->files[i]);
    free(loader->reader.locations);
    if (good)
        return loader->reader.profile;
    profile_free(loader->reader.profile);
    return NULL;
}

struct profile *catalog_load(const char *name, const char *named_in, const struct reporter *warnings,
                             struct problem *problem)
{
    struct catalog_loader loader = {.reader.problem = problem, .warnings = warnings, .may_open_files = true};
    return conclude(&loader, load(&loader, name, named_in) && finish(&loader, name));
}

struct profile *catalog_parse(const char *file, const void *bytes, size_t size, struct problem *problem)
{
    struct catalog_loader loader = {.reader.problem = problem};
    return conclude(&loader,
                    read_file(&loader, cfg_parse(file, bytes, size, problem)) && finish(&loader, file));
}

static bool list_file(const char *stem,
                      void (*visit)(void *context, const char *name, const char *description), void *context,
                      struct problem *problem)
{
    struct catalog_loader loader = {.reader.problem = problem};
    bool good = load(&loader, stem, NULL) && finish(&loader, stem);
    /* A file with no description holds only what others share. */
    if (good && *loader.reader.profile->description) {
        const struct profile *profile = loader.reader.profile;
        char *same = xasprintf("the same as %s", profile->name);
        visit(context, stem, loader.variants ? same : profile->description);
        free(same);
    }
    for (size_t i = 0; good && i < cfg_item_count(loader.variants); i++) {
        const char *variant = "";
        cfg_string(cfg_member(cfg_item(loader.variants, i), "name"), &variant, problem);
        char *name = xasprintf("%s-%s", stem, variant);
        struct profile *profile = catalog_load(name, NULL, NULL, problem);
        if ((good = profile))
            visit(context, name, profile->description);
        profile_free(profile);
        free(name);
    }
    conclude(&loader, false);
    return good;
}

bool catalog_list(void (*visit)(void *context, const char *name, const char *description), void *context,
                  struct problem *problem)
{
    bool good = true;
    for (const struct embedded *file = shipped_profiles; good && file->name; file++) {
        char *stem = xmemdup(file->name, stem_length(file));
        good = list_file(stem, visit, context, problem);
        free(stem);
    }
    return good;
}
