#include "links/links.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "config/change.h"
#include "links/local/local.h"

static const struct link_ops *const kinds[] = {&socketcan_link, &slcan_link, &socketcand_link, &local_link};

/* The links of each bus form a row, in the plan's order. This last row has those that serve all buses. */
enum {
    ALL_BUSES = RIG_BUSES_MAX
};

struct link_row {
    struct bus *bus;
    void *links[COUNT_OF(kinds)];
};

struct links {
    struct live *live;
    const struct plan *plan;
    struct link_row rows[ALL_BUSES + 1];
};

static struct link_plan part_of(const struct plan *plan, size_t row)
{
    return (struct link_plan){plan, row == ALL_BUSES ? NULL : &plan->buses[row]};
}

static bool is_wanted(const struct plan *plan, size_t row, const struct link_ops *kind)
{
    return (kind->serves_all_buses ? row == ALL_BUSES : row < plan->bus_count) &&
           kind->is_wanted(part_of(plan, row));
}

struct links *links_new(struct live *live)
{
    struct links *links = xcalloc(1, sizeof *links);
    links->live = live;
    return links;
}

static void close_all(struct links *links)
{
    for (size_t row = 0; row <= ALL_BUSES; row++)
        for (size_t k = COUNT_OF(kinds); k--;)
            if (links->rows[row].links[k])
                kinds[k]->close(links->rows[row].links[k]);
}

void links_free(struct links *links)
{
    if (links)
        close_all(links);
    free(links);
}

void *links_find(const struct links *links, const struct link_ops *kind)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++)
        if (kinds[k] == kind)
            return links->rows[ALL_BUSES].links[k];
    return NULL;
}

static bool is_reachable(struct link_plan part)
{
    const struct options *options = &part.plan->options;
    return part.bus->can.interface || part.bus->listens || options_active(options, KEY_SOCKETCAND) ||
           options_active(options, KEY_EXEC);
}

static bool open_row(struct links *links, size_t number, struct problem *problem)
{
    struct link_row *row = &links->rows[number];
    struct link_plan part = part_of(links->plan, number);
    if (part.bus && !is_reachable(part))
        report(rig_reporter(live_rig(links->live)), SEVERITY_WARNING,
               "the bus %s has neither `interface` nor `listen`, so no master can reach it", part.bus->name);
    for (size_t k = 0; k < COUNT_OF(kinds); k++)
        if (!row->links[k] && is_wanted(links->plan, number, kinds[k]) &&
            !(row->links[k] = kinds[k]->open(links->live, part, row->bus, problem)))
            return false;
    return true;
}

bool links_open(struct links *links, const struct plan *plan, const struct assembly *assembly,
                struct problem *problem)
{
    bool good = true;
    struct problem further;
    links->plan = plan;
    for (size_t row = 0; row < plan->bus_count; row++) {
        links->rows[row].bus = assembly_bus(assembly, row);
        if (links->rows[row].bus && !open_row(links, row, good ? problem : &further))
            good = false;
    }
    return open_row(links, ALL_BUSES, good ? problem : &further) && good;
}

static bool holds_port(const struct links *links, uint16_t port)
{
    for (size_t row = 0; row <= ALL_BUSES; row++)
        for (size_t k = 0; k < COUNT_OF(kinds); k++)
            if (links->rows[row].links[k] && kinds[k]->endpoint &&
                endpoint_port(kinds[k]->endpoint(part_of(links->plan, row))) == port)
                return true;
    return false;
}

static bool try_port(const struct links *links, struct endpoint endpoint, struct problem *problem)
{
    if (holds_port(links, endpoint_port(&endpoint)))
        return true;
    int listener = listener_open(&endpoint, problem);
    if (listener >= 0)
        close(listener);
    return listener >= 0;
}

bool links_try(const struct links *links, const struct plan *plan, struct problem *problem)
{
    for (size_t row = 0; row <= ALL_BUSES; row++) {
        for (size_t k = 0; k < COUNT_OF(kinds); k++) {
            if (!kinds[k]->endpoint || !is_wanted(plan, row, kinds[k]))
                continue;
            struct link_plan part = part_of(plan, row);
            if (!try_port(links, *kinds[k]->endpoint(part), problem))
                return part.bus && problem_locate(problem, part.bus->origin.source, part.bus->origin.line);
        }
    }
    return true;
}

/* Moves the links of row `old` that also serve row `row` of the new plan into `kept`. */
static void keep_row(struct links *links, size_t old, const struct plan *plan, size_t row,
                     struct link_row *kept)
{
    struct link_row *from = &links->rows[old];
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        if (from->links[k] && is_wanted(plan, row, kinds[k]) &&
            (!kinds[k]->is_same || kinds[k]->is_same(part_of(links->plan, old), part_of(plan, row)))) {
            kept->links[k] = from->links[k];
            from->links[k] = NULL;
        }
    }
    from->bus = NULL;
}

void links_prune(struct links *links, const struct plan *plan)
{
    struct link_row kept[ALL_BUSES + 1] = {{0}};
    for (size_t row = 0; row < plan->bus_count; row++) {
        size_t old = plan_kept_bus(links->plan, plan, row);
        if (old != NOT_KEPT)
            keep_row(links, old, plan, row, &kept[row]);
    }
    keep_row(links, ALL_BUSES, plan, ALL_BUSES, &kept[ALL_BUSES]);
    close_all(links);
    /* The rows that still have a bus are those whose bus the plan removes. */
    for (size_t row = 0; row < ALL_BUSES; row++)
        for (size_t k = 0; k < COUNT_OF(kinds); k++)
            if (links->rows[row].bus && kept[ALL_BUSES].links[k])
                kinds[k]->forget_bus(kept[ALL_BUSES].links[k], links->rows[row].bus);
    memcpy(links->rows, kept, sizeof kept);
    links->plan = plan;
}
