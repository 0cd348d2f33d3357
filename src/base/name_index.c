/* A hash table with linear probing, which is at most half full. */
#include "base/name_index.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/random.h"

struct name_index_slot {
    const char *name; /* NULL while the slot is free */
    void *item;
};

/* Returns the slot that holds the name, or else the free one where it would go. */
static struct name_index_slot *slot_for(const struct name_index *index, const char *name)
{
    uint64_t hash = 0;
    for (const char *letter = name; *letter; letter++)
        hash = hash * 131 + (unsigned)tolower((unsigned char)*letter);
    size_t at = (size_t)random_mix(hash) & (index->capacity - 1);
    while (index->slots[at].name && strcasecmp(index->slots[at].name, name) != 0)
        at = (at + 1) & (index->capacity - 1);
    return &index->slots[at];
}

static void grow(struct name_index *index)
{
    struct name_index old = *index;
    index->capacity = old.capacity ? 2 * old.capacity : 8;
    index->slots = xcalloc(index->capacity, sizeof *index->slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].name)
            *slot_for(index, old.slots[i].name) = old.slots[i];
    free(old.slots);
}

void name_index_add(struct name_index *index, const char *name, void *item)
{
    if (2 * ++index->count > index->capacity)
        grow(index);
    struct name_index_slot *slot = slot_for(index, name);
    assert(item && !slot->name);
    *slot = (struct name_index_slot){name, item};
}

void *name_index_find(const struct name_index *index, const char *name)
{
    return index->count ? slot_for(index, name)->item : NULL;
}

void name_index_remove(struct name_index *index, const char *name)
{
    struct name_index_slot *slot = slot_for(index, name);
    assert(slot->name);
    *slot = (struct name_index_slot){0};
    index->count--;
    /* The names that follow may have probed past this slot, so each is placed again. */
    size_t mask = index->capacity - 1;
    for (size_t at = (size_t)(slot - index->slots + 1) & mask; index->slots[at].name; at = (at + 1) & mask) {
        struct name_index_slot moved = index->slots[at];
        index->slots[at] = (struct name_index_slot){0};
        *slot_for(index, moved.name) = moved;
    }
}

void name_index_clear(struct name_index *index)
{
    free(index->slots);
    *index = (struct name_index){0};
}
