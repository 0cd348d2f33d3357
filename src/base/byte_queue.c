#include "base/byte_queue.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"

enum {
    FIRST_CAPACITY = 8192,
};

static void make_room(struct byte_queue *queue, size_t size)
{
    size_t used = byte_queue_length(queue);
    if (queue->start)
        memmove(queue->bytes, byte_queue_front(queue), used);
    queue->start = 0;
    queue->end = used;
    /* Half stays free, so that the bytes are not moved again soon. */
    if (2 * (used + size) > queue->capacity) {
        queue->capacity = max_size(2 * (used + size), FIRST_CAPACITY);
        queue->bytes = xreallocarray(queue->bytes, queue->capacity, 1);
    }
}

bool byte_queue_add(struct byte_queue *queue, const void *bytes, size_t size, size_t limit)
{
    if (byte_queue_length(queue) + size > limit)
        return false;
    if (queue->end + size > queue->capacity)
        make_room(queue, size);
    if (size)
        memcpy(queue->bytes + queue->end, bytes, size);
    queue->end += size;
    return true;
}

void byte_queue_drop(struct byte_queue *queue, size_t size)
{
    assert(size <= byte_queue_length(queue));
    queue->start += size;
    if (queue->start == queue->end)
        byte_queue_clear(queue);
}

void byte_queue_clear(struct byte_queue *queue)
{
    queue->start = queue->end = 0;
}

void byte_queue_free(struct byte_queue *queue)
{
    free(queue->bytes);
    *queue = (struct byte_queue){0};
}
