/* Bytes that wait for a reader, up to a limit. Memory is allocated as needed. A zeroed queue is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct byte_queue {
    char *bytes;
    size_t start;
    size_t end;
    size_t capacity;
};

static inline size_t byte_queue_length(const struct byte_queue *queue)
{
    return queue->end - queue->start;
}

/* Returns all waiting bytes, which are valid until more are added. The queue must not be empty. */
static inline char *byte_queue_front(const struct byte_queue *queue)
{
    return queue->bytes + queue->start;
}

/* Adds all of the bytes, or none if more than `limit` would then wait. */
bool byte_queue_add(struct byte_queue *queue, const void *bytes, size_t size, size_t limit);
/* Removes `size` bytes from the front. */
void byte_queue_drop(struct byte_queue *queue, size_t size);
void byte_queue_clear(struct byte_queue *queue);
void byte_queue_free(struct byte_queue *queue);
