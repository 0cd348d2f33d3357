#include "canopen/memory.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/node_state.h"

void memory_image_clear(struct memory_image *image)
{
    for (size_t i = 0; i < image->item_count; i++) {
        free(image->items[i].name);
        free(image->items[i].bytes);
    }
    free(image->items);
    free(image->history);
    *image = (struct memory_image){0};
}

static const struct entry *find_item(const struct node *node, const struct memory_item *item)
{
    if (item->index)
        return dictionary_find(node->dictionary, item->index, item->sub);
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = dictionary_slot_count(node->dictionary); i && !slots[i - 1].entry->index; i--)
        if (item->name && strcmp(slots[i - 1].entry->name, item->name) == 0)
            return slots[i - 1].entry;
    return NULL;
}

static bool item_fits(const struct node *node, const struct entry *entry, const struct memory_item *item)
{
    if (!entry || entry->type != item->type || !dictionary_slots(node->dictionary)[entry->slot].stored ||
        (item->follows_id && !values_follows_id(entry)))
        return false;
    if (entry_holds_bytes(entry))
        return item->size <= VALUE_MAX_BYTES;
    struct problem why;
    return item->bits <= type_mask(entry->type) &&
           (item->follows_id || entry->derived || item->bits == node_factory_value(node, entry).bits ||
            !access_check_range(entry, item->bits, &why));
}

enum recall node_recall(struct node *node, const struct memory_item *item)
{
    const struct entry *entry = find_item(node, item);
    if (!item_fits(node, entry, item))
        return RECALL_MISFIT;
    struct value value = {.bits = item->bits, .bytes = item->bytes, .size = item->size};
    return values_recall(node, entry, &value, item->follows_id) ? RECALL_OVERRIDES_SETTING : RECALL_TAKEN;
}

void node_export_memory(const struct node *node, struct memory_image *image)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < node->values.saved.count; i++) {
        const struct stored_value *saved = &node->values.saved.items[i];
        if (saved->origin != ORIGIN_MASTER)
            continue;
        const struct entry *entry = slots[saved->entry->slot].entry;
        struct value value = cell_value(saved->cell, entry);
        struct strbuf name = {0};
        entry_format_name(node->dictionary, entry, &name);
        *ARRAY_APPEND(image->items, image->item_count) = (struct memory_item){
            .index = entry->index,
            .sub = entry->sub,
            .name = strbuf_take(&name),
            .type = entry->type,
            .bits = value.bits,
            .bytes = entry_holds_bytes(entry) ? xmemdup(value.bytes, value.size) : NULL,
            .size = value.size,
            .follows_id = saved->follows_id,
        };
    }
    for (size_t i = 0; node->traits->history_stored && i < node->emcy.history_count; i++)
        *ARRAY_APPEND(image->history, image->history_count) = node->emcy.history[i];
}
