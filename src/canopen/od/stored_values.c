#include "canopen/od/stored_values.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

void cell_set(union cell *cell, const struct entry *entry, const struct value *value)
{
    if (!entry_holds_bytes(entry)) {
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
    if (!entry_holds_bytes(entry))
        return (struct value){.bits = cell.bits};
    return cell.blob ? (struct value){.bytes = cell.blob->bytes, .size = cell.blob->size} : entry->factory;
}

void cell_clear(union cell *cell, const struct entry *entry)
{
    if (entry_holds_bytes(entry))
        free(cell->blob);
    *cell = (union cell){0};
}

/* Where the slot is, or belongs. */
static size_t place_of(const struct overlay *overlay, uint32_t slot)
{
    size_t low = 0;
    for (size_t high = overlay->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (overlay->items[middle].entry->slot < slot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_at(const struct overlay *overlay, size_t place, uint32_t slot)
{
    return place < overlay->count && overlay->items[place].entry->slot == slot;
}

const struct kept *overlay_find(const struct overlay *overlay, const struct entry *entry)
{
    size_t place = place_of(overlay, entry->slot);
    return is_at(overlay, place, entry->slot) ? &overlay->items[place] : NULL;
}

struct kept *overlay_put(struct overlay *overlay, const struct entry *entry)
{
    size_t place = place_of(overlay, entry->slot);
    if (!is_at(overlay, place, entry->slot)) {
        overlay->items = array_grow(overlay->items, overlay->count, sizeof *overlay->items);
        memmove(overlay->items + place + 1, overlay->items + place,
                (overlay->count++ - place) * sizeof *overlay->items);
        overlay->items[place] = (struct kept){.entry = entry};
    }
    return &overlay->items[place];
}

struct overlay overlay_copy(const struct overlay *overlay)
{
    struct overlay copy = {0};
    for (size_t i = 0; i < overlay->count; i++) {
        const struct kept *original = &overlay->items[i];
        struct kept *kept = ARRAY_APPEND(copy.items, copy.count);
        struct value value = cell_value(original->cell, original->entry);
        *kept = (struct kept){original->entry, {0}, original->origin, original->follows_id};
        cell_set(&kept->cell, kept->entry, &value);
    }
    return copy;
}

void overlay_clear(struct overlay *overlay)
{
    for (size_t i = 0; i < overlay->count; i++)
        cell_clear(&overlay->items[i].cell, overlay->items[i].entry);
    free(overlay->items);
    *overlay = (struct overlay){0};
}
