/* How users name nodes, in commands and before the @ of --set. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/problem.h"

/* The word for every node. */
#define ALL_NODES "all"

/*
 * Calls `take` for each node of a list such as 1,3-4,left,can1/2, and gives it the name, the id or BUS/ID. It
 * stops at the first failure.
 */
bool node_names_expand(const char *list,
                       bool (*take)(void *context, const char *name, struct problem *problem), void *context,
                       struct problem *problem);

/* An id, perhaps with the name of a bus. It points into the text that it was parsed from. */
struct node_address {
    const char *bus; /* NULL for any */
    size_t bus_length;
    uint8_t id; /* 0 if the text is no ID or BUS/ID */
};

struct node_address node_address_parse(const char *name);
bool node_address_fits(const struct node_address *address, const char *bus, uint8_t id);
