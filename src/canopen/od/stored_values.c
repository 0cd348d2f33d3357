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

/* Returns the place at which the slot's item is, or belongs. */
static size_t place_of(const struct stored_values *values, uint32_t slot)
{
    size_t low = 0;
    for (size_t high = values->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (values->items[middle].entry->slot < slot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_at(const struct stored_values *values, size_t place, uint32_t slot)
{
    return place < values->count && values->items[place].entry->slot == slot;
}

const struct stored_value *stored_values_find(const struct stored_values *values, const struct entry *entry)
{
    size_t place = place_of(values, entry->slot);
    return is_at(values, place, entry->slot) ? &values->items[place] : NULL;
}

struct stored_value *stored_values_put(struct stored_values *values, const struct entry *entry)
{
    size_t place = place_of(values, entry->slot);
    if (!is_at(values, place, entry->slot)) {
        values->items = array_grow(values->items, values->count, sizeof *values->items);
        memmove(values->items + place + 1, values->items + place,
                (values->count++ - place) * sizeof *values->items);
        values->items[place] = (struct stored_value){.entry = entry};
    }
    return &values->items[place];
}

struct stored_values stored_values_copy(const struct stored_values *values)
{
    struct stored_values copy = {0};
    for (size_t i = 0; i < values->count; i++) {
        const struct stored_value *original = &values->items[i];
        struct stored_value *item = ARRAY_APPEND(copy.items, copy.count);
        struct value value = cell_value(original->cell, original->entry);
        *item = (struct stored_value){original->entry, {0}, original->origin, original->follows_id};
        cell_set(&item->cell, item->entry, &value);
    }
    return copy;
}

void stored_values_clear(struct stored_values *values)
{
    for (size_t i = 0; i < values->count; i++)
        cell_clear(&values->items[i].cell, values->items[i].entry);
    free(values->items);
    *values = (struct stored_values){0};
}
