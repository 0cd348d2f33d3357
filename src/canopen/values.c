/* Each slot's present, saved and factory value. */
#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/services.h"

static bool is_serial(const struct entry *entry)
{
    uint32_t serial = ADDRESS(INDEX_IDENTITY, IDENTITY_SERIAL);
    return ADDRESS(entry->index, entry->sub) == serial || entry->same_as == serial;
}

bool entry_follows_id(const struct entry *entry)
{
    return entry->id_factor && entry->role != ROLE_NODE_ID && !is_serial(entry) && !entry_holds_bytes(entry);
}

static uint64_t for_id(const struct entry *entry, uint64_t bits, int id)
{
    return (bits + (uint64_t)(entry->id_factor * id)) & type_mask(entry->type);
}

void value_put(struct node *node, const struct entry *entry, const struct value *value)
{
    cell_set(&node->values[entry->slot], entry, value);
}

uint64_t node_get(const struct node *node, const struct entry *entry)
{
    return node->values[entry->slot].bits;
}

void node_put(struct node *node, const struct entry *entry, uint64_t bits)
{
    node->values[entry->slot].bits = bits & type_mask(entry->type);
}

void factory_set(struct node *node, const struct entry *entry, const struct value *value)
{
    cell_set(&overlay_put(&node->factory, entry)->cell, entry, value);
}

void node_put_factory(struct node *node, const struct entry *entry, uint64_t bits)
{
    factory_set(node, entry, &(struct value){.bits = bits & type_mask(entry->type)});
    if (saved_origin(node, entry) == ORIGIN_FACTORY)
        node_put(node, entry, bits);
}

struct value node_factory_value(const struct node *node, const struct entry *entry)
{
    const struct kept *own = overlay_find(&node->factory, entry);
    struct value value = own ? cell_value(own->cell, entry) : entry->factory;
    if (entry_follows_id(entry))
        value.bits = for_id(entry, value.bits, node->id);
    return value;
}

enum origin saved_origin(const struct node *node, const struct entry *entry)
{
    const struct kept *saved = overlay_find(&node->saved, entry);
    return saved ? saved->origin : ORIGIN_FACTORY;
}

struct value node_saved_value(const struct node *node, const struct entry *entry)
{
    const struct kept *saved = overlay_find(&node->saved, entry);
    if (!saved)
        return node_factory_value(node, entry);
    struct value value = cell_value(saved->cell, entry);
    if (saved->follows_id)
        value.bits = for_id(entry, value.bits, node->id);
    return value;
}

void saved_set(struct node *node, const struct entry *entry, const struct value *value, enum origin origin)
{
    struct kept *saved = overlay_put(&node->saved, entry);
    /* A COB-ID left at its default, valid or not, follows the node id. */
    saved->follows_id =
        entry_follows_id(entry) && !((value->bits ^ node_factory_value(node, entry).bits) & COB_ID_BITS);
    saved->origin = origin;
    cell_set(&saved->cell, entry, value);
    if (saved->follows_id)
        saved->cell.bits = for_id(entry, value->bits, -node->id);
}

void values_init(struct node *node, const struct node_setup *setup)
{
    size_t count = dictionary_slot_count(node->dictionary);
    const struct slot *slots = dictionary_slots(node->dictionary);
    node->values = xcalloc(count, sizeof *node->values);
    for (size_t i = 0; i < count; i++) {
        const struct entry *entry = slots[i].entry;
        if (entry_holds_bytes(entry))
            continue;
        if (entry->role != ROLE_NONE)
            node->roles[entry->role] = entry;
        if (entry->role == ROLE_NODE_ID)
            node_put_factory(node, entry, setup->id);
        else if (entry->role == ROLE_BITRATE)
            node_put_factory(node, entry, traits_bitrate_code(node->traits, setup->bitrate));
        else if (is_serial(entry))
            node_put_factory(node, entry, for_id(entry, entry->factory.bits, setup->id));
        else
            node_put(node, entry, node_factory_value(node, entry).bits);
    }
}

void values_free(struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++)
        cell_clear(&node->values[i], slots[i].entry);
    free(node->values);
    overlay_clear(&node->factory);
    overlay_clear(&node->saved);
}

const struct entry *find_number(const struct node *node, unsigned index, unsigned sub)
{
    const struct entry *entry =
        sub <= UINT8_MAX ? dictionary_find(node->dictionary, (uint16_t)index, (uint8_t)sub) : NULL;
    return entry && type_is_integer(entry->type) ? entry : NULL;
}

uint32_t get_u32(const struct node *node, const struct entry *entry)
{
    return entry ? (uint32_t)node_get(node, entry) : 0;
}

uint32_t number_at(const struct node *node, unsigned index, unsigned sub)
{
    return get_u32(node, find_number(node, index, sub));
}
