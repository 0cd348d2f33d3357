#include "formats/cfg/cfg.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "formats/cfg/normalise.h"

struct cfg {
    config_t tree;
    struct normalised copy;
    char **files;
    size_t file_count;
};

/* Links libconfig's settings to the cfg_values, which are in the order of the text. Returns the next one. */
static struct cfg_value *attach(config_setting_t *value, struct cfg_value *setting)
{
    config_setting_set_hook(value, setting);
    setting++->value = value;
    for (int i = 0; i < config_setting_length(value); i++)
        setting = attach(config_setting_get_elem(value, (unsigned)i), setting);
    return setting;
}

static void clear_copy(struct normalised *copy)
{
    for (size_t i = 0; i < copy->count; i++) {
        free(copy->settings[i].key);
        free(copy->settings[i].number);
    }
    free(copy->settings);
    strbuf_free(&copy->text);
}

static bool build_tree(struct cfg *cfg, struct cfg_scanner *scanner, struct problem *problem)
{
    if (config_read_string(&cfg->tree, strbuf_text(&cfg->copy.text))) {
        attach(config_root_setting(&cfg->tree), cfg->copy.settings);
        return true;
    }
    const char *reason = config_error_text(&cfg->tree);
    struct normalised second = {.refused_line = (size_t)config_error_line(&cfg->tree),
                                .is_duplicate = strstr(reason, "duplicate")};
    cfg_scan_rewind(scanner);
    if (cfg_normalise(scanner, &second, problem))
        cfg_fail(cfg->copy.settings, problem, "%s", reason);
    clear_copy(&second);
    return false;
}

static struct cfg *load(struct cfg_scanner *scanner, struct problem *problem)
{
    struct cfg *cfg = xcalloc(1, sizeof *cfg);
    config_init(&cfg->tree);
    bool good = cfg_normalise(scanner, &cfg->copy, problem) && build_tree(cfg, scanner, problem);
    cfg_scan_close(scanner);
    cfg->files = scanner->files;
    cfg->file_count = scanner->file_count;
    strbuf_free(&cfg->copy.text);
    if (good)
        return cfg;
    cfg_free(cfg);
    return NULL;
}

struct cfg *cfg_read(const char *path, struct problem *problem)
{
    struct cfg_scanner scanner = {0};
    return cfg_scan_file(&scanner, path, problem) ? load(&scanner, problem) : NULL;
}

struct cfg *cfg_parse(const char *name, const void *bytes, size_t size, struct problem *problem)
{
    struct cfg_scanner scanner = {0};
    return cfg_scan_memory(&scanner, name, bytes, size, problem) ? load(&scanner, problem) : NULL;
}

void cfg_free(struct cfg *cfg)
{
    if (!cfg)
        return;
    config_destroy(&cfg->tree);
    clear_copy(&cfg->copy);
    for (size_t i = 0; i < cfg->file_count; i++)
        free(cfg->files[i]);
    free(cfg->files);
    free(cfg);
}

const struct cfg_value *cfg_root(const struct cfg *cfg)
{
    return cfg->copy.settings;
}

enum cfg_kind cfg_kind(const struct cfg_value *setting)
{
    return setting->kind;
}

const char *cfg_file(const struct cfg_value *setting)
{
    return setting->file;
}

unsigned cfg_line(const struct cfg_value *setting)
{
    return setting->line;
}

size_t cfg_count(const struct cfg_value *setting)
{
    return setting ? (size_t)config_setting_length(setting->value) : 0;
}

const struct cfg_value *cfg_at(const struct cfg_value *setting, size_t position)
{
    if (position >= cfg_count(setting))
        return NULL;
    return config_setting_get_hook(config_setting_get_elem(setting->value, (unsigned)position));
}

size_t cfg_item_count(const struct cfg_value *setting)
{
    return setting && setting->kind != SETTING_LIST ? 1 : cfg_count(setting);
}

const struct cfg_value *cfg_item(const struct cfg_value *setting, size_t position)
{
    return setting && setting->kind != SETTING_LIST ? setting : cfg_at(setting, position);
}

bool cfg_same_word(const char *a, const char *b)
{
    while (*a && cfg_fold(*a) == cfg_fold(*b)) {
        a++;
        b++;
    }
    return !*a && !*b;
}

const struct cfg_value *cfg_member(const struct cfg_value *group, const char *key)
{
    size_t count = group && group->kind == SETTING_GROUP ? cfg_count(group) : 0;
    for (size_t i = 0; i < count; i++) {
        const struct cfg_value *member = cfg_at(group, i);
        if (cfg_same_word(member->key, key))
            return member;
    }
    return NULL;
}

const struct cfg_value *cfg_require(const struct cfg_value *group, const char *key, struct problem *problem)
{
    const struct cfg_value *member = cfg_member(group, key);
    if (!member)
        cfg_fail(group, problem, "\"%s\" is missing; add %s = ...;", key, key);
    return member;
}

bool cfg_fail(const struct cfg_value *setting, struct problem *problem, const char *format, ...)
{
    char text[sizeof problem->text];
    FORMAT_ARGUMENTS(text, sizeof text, format);
    return problem_at(problem, setting->file, setting->line, "%s", text);
}

bool cfg_locate(const struct cfg_value *setting, struct problem *problem)
{
    if (problem->located)
        return false;
    /* An element is named by the key of its list. */
    const struct cfg_value *named = setting;
    while (!named->key && config_setting_parent(named->value))
        named = config_setting_get_hook(config_setting_parent(named->value));
    if (!named->key)
        return cfg_fail(setting, problem, "%s", problem->text);
    return cfg_fail(setting, problem, "%.80s: %s", named->key, problem->text);
}
