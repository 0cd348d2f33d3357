/* Holds the present, the saved and the factory value of each slot of a node's dictionary. */
#pragma once

#include "canopen/node.h"
#include "canopen/od/stored_values.h"

struct values {
    union cell *present;          /* by slot */
    struct stored_values factory; /* for node id 0, where it differs from the dictionary's */
    struct stored_values saved;
    struct stored_values before_save; /* `saved` as it was before the save in progress */
    bool is_saving;
};

void values_init(struct node *node, const struct node_setup *setup);
void values_free(struct node *node);

/* These two apply no rules and call no hooks. */
struct value values_get(const struct node *node, const struct entry *entry);
void values_put(struct node *node, const struct entry *entry, const struct value *value);

/* Returns whether the entry's factory value depends on the active node id, as a COB-ID's does. */
bool values_follows_id(const struct entry *entry);
/* Returns whether the device comes with these bits, as its factory value or from its DCF. */
bool values_is_delivered(const struct node *node, const struct entry *entry, uint64_t bits);
void values_set_factory(struct node *node, const struct entry *entry, const struct value *value);
void values_set_saved(struct node *node, const struct entry *entry, const struct value *value,
                      enum value_origin origin);
/* Takes a value that a master saved in an earlier run. Returns true if it replaces a different setting. */
bool values_recall(struct node *node, const struct entry *entry, const struct value *value, bool follows_id);
enum value_origin values_saved_origin(const struct node *node, const struct entry *entry);

/* A save that does not become durable undoes every values_set_saved() since it began. */
void values_begin_save(struct node *node);
void values_end_save(struct node *node, bool durable);

/*
 * Returns NULL unless the entry exists and is an integer: a data sheet may put anything at a standard index.
 */
const struct entry *values_find_integer(const struct node *node, unsigned index, unsigned sub);
/* These two give 0 for an entry that the device lacks. */
uint32_t values_u32(const struct node *node, const struct entry *entry);
uint32_t values_u32_at(const struct node *node, unsigned index, unsigned sub);
