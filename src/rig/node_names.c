#include "rig/node_names.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "canopen/traits.h"

/* `item` is a name, or [BUS/]ID[-ID]. */
static bool expand_item(char *item, bool (*take)(void *context, const char *name, struct problem *problem),
                        void *context, struct problem *problem)
{
    char *ids = strrchr(item, '/') ? strrchr(item, '/') + 1 : item;
    char *dash = ids + strspn(ids, "0123456789");
    if (dash == ids || *dash != '-')
        return take(context, item, problem);
    uint64_t first;
    uint64_t last;
    *dash = '\0';
    if (!number_parse_unsigned(ids, 1, NODE_ID_MAX, &first, problem) ||
        !number_parse_unsigned(dash + 1, first, NODE_ID_MAX, &last, problem))
        return false;
    bool good = true;
    for (uint64_t id = first; good && id <= last; id++) {
        char *name = xasprintf("%.*s%u", (int)(ids - item), item, (unsigned)id);
        good = take(context, name, problem);
        free(name);
    }
    return good;
}

bool node_names_expand(const char *list,
                       bool (*take)(void *context, const char *name, struct problem *problem), void *context,
                       struct problem *problem)
{
    char *copy = xstrdup(list);
    bool good = true;
    for (char *rest = copy; good && rest;) {
        char *item = strsep(&rest, ",");
        good = expand_item(item + strspn(item, " "), take, context, problem);
    }
    free(copy);
    return good;
}

struct node_address node_address_parse(const char *name)
{
    const char *slash = strrchr(name, '/');
    struct problem ignored;
    uint64_t id;
    if (!number_parse_unsigned(slash ? slash + 1 : name, 1, UINT8_MAX, &id, &ignored))
        return (struct node_address){0};
    return (struct node_address){slash ? name : NULL, slash ? (size_t)(slash - name) : 0, (uint8_t)id};
}

bool node_address_fits(const struct node_address *address, const char *bus, uint8_t id)
{
    size_t length = address->bus_length;
    return address->id == id &&
           (!address->bus || (strlen(bus) == length && strncasecmp(bus, address->bus, length) == 0));
}
