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

enum value_origin {
    ORIGIN_FACTORY,
    ORIGIN_FILE,    /* a DCF's ParameterValue */
    ORIGIN_SETTING, /* the rig's initial configuration */
    ORIGIN_MASTER,
};

struct stored_value {
    const struct entry *entry;
    union cell cell;
    enum value_origin origin;
    bool follows_id; /* the cell is the value for id 0 */
};

/* A zeroed struct is empty. */
struct stored_values {
    struct stored_value *items; /* by slot */
    size_t count;
};

/* Returns NULL if nothing is stored for that entry's slot. */
const struct stored_value *stored_values_find(const struct stored_values *values, const struct entry *entry);
/* Finds the entry's item, or adds a zeroed one. The address stays valid until the next is added. */
struct stored_value *stored_values_put(struct stored_values *values, const struct entry *entry);

struct stored_values stored_values_copy(const struct stored_values *values);
void stored_values_clear(struct stored_values *values);
