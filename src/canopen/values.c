/* Each slot's present, saved and factory value. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/services.h"

static bool holds_bytes(const struct entry *entry)
{
    return type_info(entry->type)->kind == KIND_BYTES;
}

static bool is_serial(const struct entry *entry)
{
    uint32_t serial = ADDRESS(INDEX_IDENTITY, IDENTITY_SERIAL);
    return ADDRESS(entry->index, entry->sub) == serial || entry->same_as == serial;
}

bool entry_follows_id(const struct entry *entry)
{
    return entry->id_factor && entry->role != ROLE_NODE_ID && !is_serial(entry) && !holds_bytes(entry);
}

static uint64_t for_id(const struct entry *entry, uint64_t bits, int id)
{
    return (bits + (uint64_t)(entry->id_factor * id)) & type_mask(entry->type);
}

void cell_set(union cell *cell, const struct entry *entry, const struct value *value)
{
    if (!holds_bytes(entry)) {
        cell->bits = value->bits;
        return;
    }
    struct blob *blob = NULL;
    if (!value_equal(entry->type, value, &entry->factory)) {
        blob = xcalloc(1, sizeof *blob + value->size);
        blob->size = value->size;
        if (value->size)
            memcpy(blob->bytes, value->bytes, value->size);
    }
    free(cell->blob);
    cell->blob = blob;
}

struct value cell_value(union cell cell, const struct entry *entry)
{
    if (!holds_bytes(entry))
        return (struct value){.bits = cell.bits};
    return cell.blob ? (struct value){.bytes = cell.blob->bytes, .size = cell.blob->size} : entry->factory;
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

void node_put_factory(struct node *node, const struct entry *entry, uint64_t bits)
{
    node->factory[entry->slot].bits = bits & type_mask(entry->type);
    if (node->saved[entry->slot].origin == ORIGIN_FACTORY)
        node_put(node, entry, bits);
}

struct value node_factory_value(const struct node *node, const struct entry *entry)
{
    struct value value = cell_value(node->factory[entry->slot], entry);
    if (entry_follows_id(entry))
        value.bits = for_id(entry, value.bits, node->id);
    return value;
}

struct value node_saved_value(const struct node *node, const struct entry *entry)
{
    const struct saved *saved = &node->saved[entry->slot];
    if (saved->origin == ORIGIN_FACTORY)
        return node_factory_value(node, entry);
    struct value value = cell_value(saved->cell, entry);
    if (saved->follows_id)
        value.bits = for_id(entry, value.bits, node->id);
    return value;
}

void saved_set(struct node *node, const struct entry *entry, const struct value *value, enum origin origin)
{
    struct saved *saved = &node->saved[entry->slot];
    /* A COB-ID left at its default, valid or not, follows the node id. */
    saved->follows_id =
        entry_follows_id(entry) && !((value->bits ^ node_factory_value(node, entry).bits) & COB_ID_BITS);
    saved->origin = origin;
    cell_set(&saved->cell, entry, value);
    if (saved->follows_id)
        saved->cell.bits = for_id(entry, value->bits, -node->id);
}

struct saved *saved_copy(const struct node *node)
{
    size_t count = dictionary_slot_count(node->dictionary);
    const struct slot *slots = dictionary_slots(node->dictionary);
    struct saved *copy = xmemdup(node->saved, count * sizeof *copy);
    for (size_t i = 0; i < count; i++)
        if (holds_bytes(slots[i].entry) && copy[i].cell.blob)
            copy[i].cell.blob = xmemdup(copy[i].cell.blob, sizeof(struct blob) + copy[i].cell.blob->size);
    return copy;
}

void saved_free(const struct node *node, struct saved *saved)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; saved && i < dictionary_slot_count(node->dictionary); i++)
        if (holds_bytes(slots[i].entry))
            free(saved[i].cell.blob);
    free(saved);
}

void values_init(struct node *node, const struct node_setup *setup)
{
    size_t count = dictionary_slot_count(node->dictionary);
    const struct slot *slots = dictionary_slots(node->dictionary);
    node->values = xcalloc(count, sizeof *node->values);
    node->factory = xcalloc(count, sizeof *node->factory);
    node->saved = xcalloc(count, sizeof *node->saved);
    for (size_t i = 0; i < count; i++) {
        const struct entry *entry = slots[i].entry;
        if (holds_bytes(entry))
            continue;
        if (entry->role != ROLE_NONE)
            node->roles[entry->role] = entry;
        if (entry->role == ROLE_NODE_ID)
            node->factory[i].bits = setup->id;
        else if (entry->role == ROLE_BITRATE)
            node->factory[i].bits = traits_bitrate_code(node->traits, setup->bitrate);
        else
            node->factory[i].bits = for_id(entry, entry->factory.bits, is_serial(entry) ? setup->id : 0);
        node->values[i].bits = node_factory_value(node, entry).bits;
    }
}

void values_free(struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++) {
        if (holds_bytes(slots[i].entry)) {
            free(node->values[i].blob);
            free(node->factory[i].blob);
        }
    }
    free(node->values);
    free(node->factory);
    saved_free(node, node->saved);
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
