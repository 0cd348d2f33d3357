#include "links/links.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "config/change.h"
#include "links/builtin_bus.h"
#include "links/socketcan/socketcan.h"

struct link {
    struct socketcan *can;
    struct builtin_bus *builtin;
};

struct links {
    struct live *live;
    const struct plan *plan; /* the items are in the order of its buses */
    struct link items[RIG_BUSES_MAX];
};

struct links *links_new(struct live *live)
{
    struct links *links = xcalloc(1, sizeof *links);
    links->live = live;
    return links;
}

static void close_all(struct link items[RIG_BUSES_MAX])
{
    for (size_t i = 0; i < RIG_BUSES_MAX; i++) {
        if (items[i].builtin)
            builtin_bus_close(items[i].builtin);
        if (items[i].can)
            socketcan_close(items[i].can);
    }
}

void links_free(struct links *links)
{
    if (links)
        close_all(links->items);
    free(links);
}

static bool open_link(struct live *live, struct link *link, const struct planned_bus *planned,
                      struct bus *bus, struct problem *problem)
{
    if (!planned->can.interface && !planned->listens)
        report(rig_reporter(live_rig(live)), SEVERITY_WARNING,
               "the bus %s has neither `interface` nor `listen`, so no master can reach it", planned->name);
    if (planned->can.interface && !link->can &&
        !(link->can = socketcan_open(live, bus, &planned->can, problem)))
        return false;
    if (planned->listens && !link->builtin)
        link->builtin = builtin_bus_open(live, bus, &planned->endpoint, problem);
    return !planned->listens || link->builtin;
}

bool links_open(struct links *links, const struct plan *plan, const struct assembly *assembly,
                struct problem *problem)
{
    bool good = true;
    struct problem further;
    links->plan = plan;
    for (size_t i = 0; i < plan->bus_count; i++) {
        struct bus *bus = assembly_bus(assembly, i);
        if (bus && !open_link(links->live, &links->items[i], &plan->buses[i], bus, good ? problem : &further))
            good = false;
    }
    return good;
}

static bool holds_port(const struct links *links, uint16_t port)
{
    for (size_t i = 0; i < links->plan->bus_count; i++) {
        if (links->items[i].builtin && endpoint_port(&links->plan->buses[i].endpoint) == port)
            return true;
    }
    return false;
}

bool links_try(const struct links *links, const struct plan *plan, struct problem *problem)
{
    for (size_t i = 0; i < plan->bus_count; i++) {
        const struct planned_bus *bus = &plan->buses[i];
        struct endpoint endpoint = bus->endpoint;
        if (!bus->listens || holds_port(links, endpoint_port(&endpoint)))
            continue;
        int listener = listener_open(&endpoint, problem);
        if (listener < 0)
            return problem_locate(problem, bus->origin.source, bus->origin.line);
        close(listener);
    }
    return true;
}

static bool same_interface(const struct socketcan_options *a, const struct socketcan_options *b)
{
    return a->interface && b->interface && strcmp(a->interface, b->interface) == 0 &&
           a->set_up == b->set_up && a->restart == b->restart;
}

void links_prune(struct links *links, const struct plan *plan)
{
    struct link kept[RIG_BUSES_MAX] = {{0}};
    for (size_t i = 0; i < plan->bus_count; i++) {
        size_t old = plan_kept_bus(links->plan, plan, i);
        if (old == NOT_KEPT)
            continue;
        const struct planned_bus *before = &links->plan->buses[old];
        const struct planned_bus *now = &plan->buses[i];
        if (same_interface(&before->can, &now->can)) {
            kept[i].can = links->items[old].can;
            links->items[old].can = NULL;
        }
        if (planned_bus_same_port(before, now)) {
            kept[i].builtin = links->items[old].builtin;
            links->items[old].builtin = NULL;
        }
    }
    close_all(links->items);
    memcpy(links->items, kept, sizeof kept);
    links->plan = plan;
}
