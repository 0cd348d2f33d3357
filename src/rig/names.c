/* What buses, shafts and nodes are called, and how to find them by that. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/spelling.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"
#include "rig/node_names.h"
#include "rig/rig_shaft_state.h"

enum {
    NAME_LENGTH_MAX = 64,
    NAMES_LISTED = 12,
};

bool rig_check_name(const char *kind, const char *name, struct problem *problem)
{
    bool good = *name && strlen(name) <= NAME_LENGTH_MAX;
    for (const char *letter = name; *letter; letter++)
        good &= (unsigned char)*letter > ' ' && !strchr("#\"',;/\x7F", *letter);
    return good ||
           problem_set(problem,
                       "\"%.80s\" cannot be a %s's name: that is one word of at most %d bytes, without "
                       "quotes or any of # , ; /",
                       name, kind, NAME_LENGTH_MAX);
}

/* Collects the known names, for the message about an unknown one. */
struct name_search {
    struct spelling spelling;
    struct strbuf names;
    size_t count;
};

static void offer(struct name_search *search, const char *name)
{
    spelling_offer(&search->spelling, name);
    if (search->count <= NAMES_LISTED)
        strbuf_addf(&search->names, "%s%s", search->count ? ", " : "",
                    search->count < NAMES_LISTED ? name : "...");
    search->count++;
}

static void refuse_name(struct name_search *search, const char *kind, struct problem *problem)
{
    const char *word = search->spelling.word;
    if (search->spelling.nearest && !isdigit((unsigned char)*word))
        problem_set(problem, "there is no %s \"%.80s\"; did you mean \"%s\"?", kind, word,
                    search->spelling.nearest);
    else
        problem_set(problem, "there is no %s \"%.80s\"; the rig has %s", kind, word,
                    search->count ? strbuf_text(&search->names) : "none");
    strbuf_free(&search->names);
}

struct bus *rig_find_bus(const struct rig *rig, const char *name, struct problem *problem)
{
    for (size_t i = 0; i < rig->bus_count; i++)
        if (strcasecmp(rig->buses[i]->name, name) == 0)
            return rig->buses[i];
    struct name_search search = {.spelling.word = name};
    for (size_t i = 0; i < rig->bus_count; i++)
        offer(&search, rig->buses[i]->name);
    refuse_name(&search, "bus", problem);
    return NULL;
}

struct rig_shaft *rig_find_shaft(const struct rig *rig, const char *name, struct problem *problem)
{
    struct rig_shaft *shaft = name_index_find(&rig->shaft_names, name);
    if (shaft)
        return shaft;
    struct name_search search = {.spelling.word = name};
    for (size_t i = 0; i < rig->shaft_count; i++)
        offer(&search, rig->shafts[i]->name);
    refuse_name(&search, "shaft", problem);
    return NULL;
}

const char *device_name(const struct device *device)
{
    if (device->own_name)
        return device->own_name;
    return device->rig->bus_count > 1 ? device->address : strrchr(device->address, '/') + 1;
}

struct device *rig_find_device(const struct rig *rig, const char *name, struct problem *problem)
{
    struct device *named = name_index_find(&rig->node_names, name);
    if (named)
        return named;
    struct node_address address = node_address_parse(name);
    struct device *found[2] = {NULL, NULL};
    for (size_t i = 0; i < rig->nodes.count; i++) {
        struct device *device = rig->nodes.devices[i];
        if (node_address_fits(&address, device->bus->name, device->start_id))
            found[found[0] != NULL] = device;
    }
    if (found[1]) {
        problem_set(problem, "several nodes have the id %u; say which, such as %s or %s", address.id,
                    device_name(found[0]), device_name(found[1]));
        return NULL;
    }
    if (found[0])
        return found[0];
    struct name_search search = {.spelling.word = name};
    for (size_t i = 0; i < rig->nodes.count; i++)
        offer(&search, device_name(rig->nodes.devices[i]));
    refuse_name(&search, "node", problem);
    return NULL;
}
