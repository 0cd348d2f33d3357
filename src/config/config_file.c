#include "config/config_file.h"

#include "base/alloc.h"
#include "formats/cfg/cfg.h"
#include "rig/rig.h"

enum {
    RIG_NODES_MAX = RIG_BUSES_MAX * BUS_NODES_MAX,
};

struct section_list {
    const char *key;
    enum place place;
    size_t limit;
};

static const struct section_list buses = {"buses", IN_BUS, RIG_BUSES_MAX};
static const struct section_list shafts = {"shafts", IN_SHAFT, RIG_NODES_MAX};
static const struct section_list nodes = {"nodes", IN_NODE, RIG_NODES_MAX};

static bool check_keys(const struct cfg_value *group, enum place place, struct problem *problem)
{
    const char *known[KEY_COUNT + 4] = {NULL};
    size_t count = 0;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (key_info(key)->places & place)
            known[count++] = key_info(key)->name;
    }
    if (place == IN_FILE) {
        known[count++] = buses.key;
        known[count++] = shafts.key;
        known[count] = nodes.key;
    }
    return cfg_group(group, known, problem);
}

static bool read_value(const struct cfg_value *value, enum key key, struct section *section,
                       struct problem *problem)
{
    bool on = false;
    const char *text = NULL;
    if (key_info(key)->kind == TAKES_SWITCH) {
        if (!cfg_bool(value, &on, problem))
            return false;
        text = on ? "true" : "false";
    } else if (!cfg_text(value, &text, problem)) {
        return false;
    }
    return section_add(section, key, text, cfg_file(value), cfg_line(value), problem);
}

static bool read_section(const struct cfg_value *group, enum place place, struct section *section,
                         struct problem *problem)
{
    section->source = xstrdup(cfg_file(group));
    section->line = cfg_line(group);
    if (!check_keys(group, place, problem))
        return false;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const struct cfg_value *value = cfg_member(group, key_info(key)->name);
        if (!value)
            continue;
        bool is_list = key_info(key)->repetition == ALL_APPLY;
        for (size_t i = 0; i < (is_list ? cfg_item_count(value) : 1); i++) {
            if (!read_value(is_list ? cfg_item(value, i) : value, key, section, problem))
                return false;
        }
    }
    return (place != IN_NODE || cfg_require(group, key_info(KEY_PROFILE)->name, problem)) &&
           (place != IN_SHAFT || cfg_require(group, key_info(KEY_NAME)->name, problem));
}

static bool read_list(const struct cfg_value *root, const struct section_list *list,
                      struct sections *sections, struct problem *problem)
{
    const struct cfg_value *groups = cfg_member(root, list->key);
    if (!groups)
        return true;
    if (cfg_item_count(groups) > list->limit)
        return cfg_fail(cfg_item(groups, list->limit), problem, "there are %zu %s; the limit is %zu",
                        cfg_item_count(groups), list->key, list->limit);
    for (size_t i = 0; i < cfg_item_count(groups); i++) {
        struct section *section = ARRAY_APPEND(sections->items, sections->count);
        if (!read_section(cfg_item(groups, i), list->place, section, problem))
            return false;
    }
    return true;
}

/* Takes the cfg, which may be NULL after a failure. */
static bool read_all(struct cfg *cfg, struct options *options, struct problem *problem)
{
    if (!cfg)
        return false;
    const struct cfg_value *root = cfg_root(cfg);
    bool good = read_section(root, IN_FILE, &options->file, problem) &&
                read_list(root, &buses, &options->buses, problem) &&
                read_list(root, &shafts, &options->shafts, problem) &&
                read_list(root, &nodes, &options->nodes, problem);
    cfg_free(cfg);
    return good;
}

bool config_read(const char *path, struct options *options, struct problem *problem)
{
    return read_all(cfg_read(path, problem), options, problem);
}

bool config_parse(const char *name, const void *bytes, size_t size, struct options *options,
                  struct problem *problem)
{
    return read_all(cfg_parse(name, bytes, size, problem), options, problem);
}
