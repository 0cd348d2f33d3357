/* What a node's memory holds before it is first switched on, and what of it is kept beyond the process. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/behaviour.h"
#include "canopen/services.h"

static void remember_setting(struct node *node, const struct entry *entry)
{
    struct value value = cell_value(node->values[entry->slot], entry);
    saved_set(node, entry, &value, ORIGIN_SETTING);
}

/* A write's side effects are saved with it. */
static void remember_differences(struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++) {
        struct value value = cell_value(node->values[i], slots[i].entry);
        struct value saved = node_saved_value(node, slots[i].entry);
        if (slots[i].stored && !value_equal(slots[i].entry->type, &value, &saved))
            remember_setting(node, slots[i].entry);
    }
}

bool node_apply_setting(struct node *node, uint16_t index, uint8_t sub, const struct value *value,
                        struct problem *problem)
{
    const struct entry *entry = dictionary_find(node->dictionary, index, sub);
    if (!entry)
        return !access_find(node, index, sub, true, &entry, problem);
    if (service_computes(entry) || index == INDEX_STORE || index == INDEX_RESTORE)
        return problem_set(problem, "%04Xh:%X holds no value that could be set", index, sub);

    const struct slot *slot = &dictionary_slots(node->dictionary)[entry->slot];
    bool parameter = entry_writable(entry) || entry_writable(slot->entry);
    if (!parameter && entry_follows_id(entry))
        return problem_set(problem, "%04Xh:%X is read-only and follows the node id", index, sub);

    struct write write = {.entry = entry, .bits = value->bits, .is_setting = true};
    if (access_apply(node, &write, value, problem))
        return false;
    if (!parameter)
        factory_set(node, entry, value);
    else if (slot->stored || !entry->application_role)
        remember_setting(node, entry);
    else
        node_put_factory(node, entry, entry->access == ACCESS_WO ? 0 : write.bits);
    remember_differences(node);
    return true;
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
        (item->follows_id && !entry_follows_id(entry)))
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
    struct kept *saved = overlay_put(&node->saved, entry);
    struct value value = {.bits = item->bits, .bytes = item->bytes, .size = item->size};
    struct value before = cell_value(saved->cell, entry);
    bool overrides = saved->origin == ORIGIN_SETTING &&
                     (saved->follows_id != item->follows_id || !value_equal(entry->type, &value, &before));
    cell_set(&saved->cell, entry, &value);
    saved->origin = ORIGIN_MASTER;
    saved->follows_id = item->follows_id;
    return overrides ? RECALL_OVERRIDES_SETTING : RECALL_TAKEN;
}

void node_recall_history(struct node *node, const uint16_t *codes, size_t count)
{
    struct emcy *emcy = &node->emcy;
    for (emcy->history_count = 0; emcy->history_count < count && emcy->history_count < emcy->history_capacity;
         emcy->history_count++)
        emcy->history[emcy->history_count] = codes[emcy->history_count];
}

void node_export_memory(const struct node *node, struct memory_image *image)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < node->saved.count; i++) {
        const struct kept *saved = &node->saved.items[i];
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

void node_preview_memory(struct node *node)
{
    storage_reload(node, GROUP_ALL);
}

bool node_put_setting(struct node *node, const struct entry *entry, uint64_t bits)
{
    node_put(node, entry, bits);
    if (node_saved_value(node, entry).bits == bits)
        return false;
    bool overrules = saved_origin(node, entry) == ORIGIN_MASTER;
    remember_setting(node, entry);
    return overrules;
}
