/*
 * The values that a node keeps for a few of its slots, over the dictionary's defaults. Whole tables of them
 * would spread the nodes over twice the memory, which makes each frame of a large rig slower.
 */
#pragma once

#include "canopen/od/dictionary.h"

struct blob {
    size_t size;
    uint8_t bytes[];
};

union cell {
    uint64_t bits;
    struct blob *blob; /* for KIND_BYTES; NULL stands for the dictionary's default */
};

void cell_set(union cell *cell, const struct entry *entry, const struct value *value);
struct value cell_value(union cell cell, const struct entry *entry);
void cell_clear(union cell *cell, const struct entry *entry);

enum origin {
    ORIGIN_FACTORY,
    ORIGIN_SETTING,
    ORIGIN_MASTER,
};

struct kept {
    const struct entry *entry;
    union cell cell;
    enum origin origin;
    bool follows_id; /* the cell is the value for id 0 */
};

/* Zeroed, it is empty. */
struct overlay {
    struct kept *items; /* by slot */
    size_t count;
};

/* NULL if it has nothing for that entry's slot. */
const struct kept *overlay_find(const struct overlay *overlay, const struct entry *entry);
/* Finds it, or adds a zeroed one. The address holds until the next is added. */
struct kept *overlay_put(struct overlay *overlay, const struct entry *entry);

struct overlay overlay_copy(const struct overlay *overlay);
void overlay_clear(struct overlay *overlay);
