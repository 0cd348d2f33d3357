#include "canopen/values.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/node_state.h"

static bool is_serial(const struct entry *entry)
{
    uint32_t serial = ADDRESS(INDEX_IDENTITY, IDENTITY_SERIAL);
    return ADDRESS(entry->index, entry->sub) == serial || entry->same_as == serial;
}

bool values_follows_id(const struct entry *entry)
{
    return entry->id_factor && entry->role != ROLE_NODE_ID && !is_serial(entry) && !entry_holds_bytes(entry);
}

static uint64_t for_id(const struct entry *entry, uint64_t bits, int id)
{
    return (bits + (uint64_t)(entry->id_factor * id)) & type_mask(entry->type);
}

struct value values_get(const struct node *node, const struct entry *entry)
{
    return cell_value(node->values.present[entry->slot], entry);
}

void values_put(struct node *node, const struct entry *entry, const struct value *value)
{
    cell_set(&node->values.present[entry->slot], entry, value);
}

uint64_t node_get(const struct node *node, const struct entry *entry)
{
    return node->values.present[entry->slot].bits;
}

void node_put(struct node *node, const struct entry *entry, uint64_t bits)
{
    node->values.present[entry->slot].bits = bits & type_mask(entry->type);
}

void values_set_factory(struct node *node, const struct entry *entry, const struct value *value)
{
    cell_set(&stored_values_put(&node->values.factory, entry)->cell, entry, value);
}

void node_put_factory(struct node *node, const struct entry *entry, uint64_t bits)
{
    values_set_factory(node, entry, &(struct value){.bits = bits & type_mask(entry->type)});
    if (values_saved_origin(node, entry) == ORIGIN_FACTORY)
        node_put(node, entry, bits);
}

struct value node_factory_value(const struct node *node, const struct entry *entry)
{
    const struct stored_value *own = stored_values_find(&node->values.factory, entry);
    struct value value = own ? cell_value(own->cell, entry) : entry->factory;
    if (values_follows_id(entry))
        value.bits = for_id(entry, value.bits, node->id);
    return value;
}

static struct value configured_value(const struct node *node, const struct entry *entry)
{
    const struct entry *original = dictionary_slots(node->dictionary)[entry->slot].entry;
    struct value value = *original->configured;
    if (original->configured_follows_id)
        value.bits = (value.bits + node->id) & type_mask(entry->type);
    return value;
}

bool values_is_delivered(const struct node *node, const struct entry *entry, uint64_t bits)
{
    return bits == node_factory_value(node, entry).bits ||
           (entry->configured && bits == configured_value(node, entry).bits);
}

enum value_origin values_saved_origin(const struct node *node, const struct entry *entry)
{
    const struct stored_value *saved = stored_values_find(&node->values.saved, entry);
    return saved ? saved->origin : ORIGIN_FACTORY;
}

struct value node_saved_value(const struct node *node, const struct entry *entry)
{
    const struct stored_value *saved = stored_values_find(&node->values.saved, entry);
    if (!saved)
        return node_factory_value(node, entry);
    struct value value = cell_value(saved->cell, entry);
    if (saved->origin == ORIGIN_FILE)
        return configured_value(node, entry);
    if (saved->follows_id)
        value.bits = for_id(entry, value.bits, node->id);
    return value;
}

void values_set_saved(struct node *node, const struct entry *entry, const struct value *value,
                      enum value_origin origin)
{
    struct stored_value *saved = stored_values_put(&node->values.saved, entry);
    /* A COB-ID left at its default, valid or not, follows the node id. */
    saved->follows_id =
        values_follows_id(entry) && !((value->bits ^ node_factory_value(node, entry).bits) & COB_ID_BITS);
    saved->origin = origin;
    cell_set(&saved->cell, entry, value);
    if (saved->follows_id)
        saved->cell.bits = for_id(entry, value->bits, -node->id);
}

bool values_recall(struct node *node, const struct entry *entry, const struct value *value, bool follows_id)
{
    struct stored_value *saved = stored_values_put(&node->values.saved, entry);
    struct value before = cell_value(saved->cell, entry);
    bool overrides = saved->origin == ORIGIN_SETTING &&
                     (saved->follows_id != follows_id || !value_equal(entry->type, value, &before));
    cell_set(&saved->cell, entry, value);
    saved->origin = ORIGIN_MASTER;
    saved->follows_id = follows_id;
    return overrides;
}

void values_begin_save(struct node *node)
{
    if (!node->values.is_saving)
        node->values.before_save = stored_values_copy(&node->values.saved);
    node->values.is_saving = true;
}

void values_end_save(struct node *node, bool durable)
{
    struct values *values = &node->values;
    assert(values->is_saving);
    stored_values_clear(durable ? &values->before_save : &values->saved);
    if (!durable)
        values->saved = values->before_save;
    values->before_save = (struct stored_values){0};
    values->is_saving = false;
}

static void init_slot(struct node *node, const struct entry *entry, const struct node_setup *setup)
{
    if (entry->role == ROLE_NODE_ID) {
        node_put_factory(node, entry, (uint64_t)setup->id - node->traits->node_id_offset);
    } else if (entry->role == ROLE_BITRATE) {
        node_put_factory(node, entry, traits_bitrate_to_value(node->traits, setup->bitrate));
    } else if (is_serial(entry) && !entry_holds_bytes(entry)) {
        node_put_factory(node, entry, for_id(entry, entry->factory.bits, setup->id));
    } else {
        if (entry->configured)
            stored_values_put(&node->values.saved, entry)->origin = ORIGIN_FILE;
        struct value value = node_saved_value(node, entry);
        values_put(node, entry, &value);
    }
}

void values_init(struct node *node, const struct node_setup *setup)
{
    size_t count = dictionary_slot_count(node->dictionary);
    const struct slot *slots = dictionary_slots(node->dictionary);
    node->values.present = xcalloc(count, sizeof *node->values.present);
    for (size_t i = 0; i < count; i++) {
        const struct entry *entry = slots[i].entry;
        if (entry->role != ROLE_NONE)
            node->roles[entry->role] = entry;
        init_slot(node, entry, setup);
    }
    assert(node->roles[ROLE_NODE_ID] && node->roles[ROLE_BITRATE]);
}

void values_free(struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++)
        cell_clear(&node->values.present[i], slots[i].entry);
    free(node->values.present);
    stored_values_clear(&node->values.before_save);
    stored_values_clear(&node->values.factory);
    stored_values_clear(&node->values.saved);
}

const struct entry *values_find_integer(const struct node *node, unsigned index, unsigned sub)
{
    const struct entry *entry =
        sub <= UINT8_MAX ? dictionary_find(node->dictionary, (uint16_t)index, (uint8_t)sub) : NULL;
    return entry && type_is_integer(entry->type) ? entry : NULL;
}

uint32_t values_u32(const struct node *node, const struct entry *entry)
{
    return entry ? (uint32_t)node_get(node, entry) : 0;
}

uint32_t values_u32_at(const struct node *node, unsigned index, unsigned sub)
{
    return values_u32(node, values_find_integer(node, index, sub));
}
