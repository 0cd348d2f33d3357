/* A node's non-volatile memory as it leaves the core to be kept, and comes back. */
#pragma once

#include "canopen/od/value.h"

/* A value that a master saved. Factory values and the rig's own settings are not among them. */
struct memory_item {
    uint16_t index; /* 0 for a value that has no object; `name` is then its key */
    uint8_t sub;
    char *name;
    enum data_type type;
    uint64_t bits;
    uint8_t *bytes; /* for KIND_BYTES */
    size_t size;
    bool follows_id; /* `bits` is the value for node id 0: a COB-ID that was left at its default */
};

/* It owns all that it points to, so it can go to another thread. */
struct memory_image {
    struct memory_item *items; /* grown with ARRAY_APPEND */
    size_t item_count;
    uint16_t *history; /* 1003h, newest first; grown with ARRAY_APPEND */
    size_t history_count;
};

/* Frees the contents and leaves it empty. */
void memory_image_clear(struct memory_image *image);

enum store_result {
    STORE_DONE,
    STORE_FAILED,
    STORE_PENDING,
};
