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
           (item->follows_id || entry->derived || values_is_delivered(node, entry, item->bits) ||
            !access_check_range(entry, item->bits, &why));
}

static bool is_named(const struct memory_item *item, enum role role)
{
    return !item->index && item->name && item->type == TYPE_U8 &&
           strcmp(item->name, dictionary_role_name(role)) == 0;
}

static enum recall recall(struct node *node, const struct entry *entry, struct value value, bool follows_id)
{
    return values_recall(node, entry, &value, follows_id) ? RECALL_OVERRIDES_SETTING : RECALL_TAKEN;
}

/* Takes an id or a bit rate that was stored under its role's name into the object that has this role. */
static enum recall recall_by_role(struct node *node, const struct memory_item *item)
{
    const struct traits *traits = node->traits;
    const struct entry *id = node->roles[ROLE_NODE_ID];
    if (is_named(item, ROLE_NODE_ID) && nmt_takes_id(node, item->bits))
        return recall(node, id,
                      (struct value){.bits = (item->bits - traits->node_id_offset) & type_mask(id->type)},
                      false);
    if (!is_named(item, ROLE_BITRATE) || !item->bits || item->bits > traits->bitrate_count)
        return RECALL_MISFIT;
    uint8_t code = traits_bitrate_to_value(traits, traits->bitrates[item->bits - 1]);
    return recall(node, node->roles[ROLE_BITRATE], (struct value){.bits = code}, false);
}

/*
 * The application's hidden values are saved together. One that an older memory lacks did not exist then, so
 * a DCF's value for it must not mix with those that were saved.
 */
static void drop_configured_hidden_values(struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = dictionary_slot_count(node->dictionary); i && !slots[i - 1].entry->index; i--) {
        const struct entry *entry = slots[i - 1].entry;
        if (entry->application_role && values_saved_origin(node, entry) == ORIGIN_FILE)
            recall(node, entry, node_factory_value(node, entry), false);
    }
}

enum recall node_recall(struct node *node, const struct memory_item *item)
{
    const struct entry *entry = find_item(node, item);
    if (!entry)
        return recall_by_role(node, item);
    /*
     * This object is taken for the node id because of its name. If memory has it under its index, it was
     * saved as a plain value, and must not renumber the node.
     */
    if (entry->role_guessed)
        return RECALL_TAKEN;
    if (!item_fits(node, entry, item))
        return RECALL_MISFIT;
    if (!entry->index && entry->application_role)
        drop_configured_hidden_values(node);
    return recall(node, entry, (struct value){item->bits, item->bytes, item->size}, item->follows_id);
}

static struct memory_item export_item(const struct node *node, const struct stored_value *saved)
{
    const struct entry *entry = dictionary_slots(node->dictionary)[saved->entry->slot].entry;
    struct value value = cell_value(saved->cell, entry);
    if (entry->role_guessed)
        return (struct memory_item){.name = xstrdup(dictionary_role_name(entry->role)),
                                    .type = TYPE_U8,
                                    .bits = (uint8_t)(value.bits + node->traits->node_id_offset)};
    struct strbuf name = {0};
    entry_format_name(node->dictionary, entry, &name);
    return (struct memory_item){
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

void node_export_memory(const struct node *node, struct memory_image *image)
{
    const struct stored_values *saved = &node->values.saved;
    for (size_t i = 0; i < saved->count; i++)
        if (saved->items[i].origin == ORIGIN_MASTER)
            *ARRAY_APPEND(image->items, image->item_count) = export_item(node, &saved->items[i]);
    for (size_t i = 0; node->traits->history_stored && i < node->emcy.history_count; i++)
        *ARRAY_APPEND(image->history, image->history_count) = node->emcy.history[i];
}
