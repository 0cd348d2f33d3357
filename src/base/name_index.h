/* Finds things by name, in any letter case, in constant time. */
#pragma once

#include <stddef.h>

/* A zeroed struct is empty. */
struct name_index {
    struct name_index_slot *slots;
    size_t capacity; /* a power of two, or 0 */
    size_t count;
};

/* The name must be new, and must stay valid until it is removed. */
void name_index_add(struct name_index *index, const char *name, void *item);
/* Returns NULL if there is no such name. */
void *name_index_find(const struct name_index *index, const char *name);
/* The name must be in the index. */
void name_index_remove(struct name_index *index, const char *name);
void name_index_clear(struct name_index *index);
