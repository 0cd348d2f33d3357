/* Each packet is stored behind its size. */
#include "links/local/backlog.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"

enum {
    BYTES_MAX = BACKLOG_FRAMES_MAX * (sizeof(uint16_t) + sizeof(struct local_frame_packet)),
    FIRST_CAPACITY = 8192,
    BATCH = 64,
};

void backlog_free(struct backlog *backlog)
{
    free(backlog->bytes);
    *backlog = (struct backlog){0};
}

static void make_room(struct backlog *backlog, size_t size)
{
    if (backlog->end + size <= backlog->capacity)
        return;
    size_t used = backlog->end - backlog->start;
    if (backlog->start)
        memmove(backlog->bytes, backlog->bytes + backlog->start, used);
    backlog->start = 0;
    backlog->end = used;
    /* Half stays free, so that the bytes are not moved again soon. */
    if (2 * (used + size) > backlog->capacity) {
        backlog->capacity = max_size(2 * (used + size), FIRST_CAPACITY);
        backlog->bytes = xreallocarray(backlog->bytes, backlog->capacity, 1);
    }
}

bool backlog_add(struct backlog *backlog, const struct local_header *header, const void *payload, size_t size)
{
    if (backlog->end - backlog->start >= BYTES_MAX && !header->error)
        return false;
    uint16_t packet_size = (uint16_t)(sizeof *header + size);
    make_room(backlog, sizeof packet_size + packet_size);
    unsigned char *at = mempcpy(backlog->bytes + backlog->end, &packet_size, sizeof packet_size);
    at = mempcpy(at, header, sizeof *header);
    if (size)
        memcpy(at, payload, size);
    backlog->end += sizeof packet_size + packet_size;
    return true;
}

/* The packet that is stored at `*offset`, which moves on to the next. */
static struct iovec next_packet(const struct backlog *backlog, size_t *offset)
{
    uint16_t size;
    memcpy(&size, backlog->bytes + *offset, sizeof size);
    *offset += sizeof size + size;
    return (struct iovec){backlog->bytes + *offset - size, size};
}

size_t backlog_write(struct backlog *backlog, int fd)
{
    size_t written = 0;
    for (int sent = BATCH; sent == BATCH && !backlog_is_empty(backlog);) {
        struct iovec packets[BATCH];
        struct mmsghdr messages[BATCH];
        unsigned count = 0;
        for (size_t offset = backlog->start; count < BATCH && offset < backlog->end; count++) {
            packets[count] = next_packet(backlog, &offset);
            messages[count] = (struct mmsghdr){.msg_hdr = {.msg_iov = &packets[count], .msg_iovlen = 1}};
        }
        sent = sendmmsg(fd, messages, count, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0 && (errno == EPIPE || errno == ECONNRESET))
            backlog_clear(backlog);
        for (int i = 0; i < sent; i++, written++)
            next_packet(backlog, &backlog->start);
    }
    if (backlog_is_empty(backlog))
        backlog->start = backlog->end = 0;
    return written;
}

size_t backlog_clear(struct backlog *backlog)
{
    size_t count = 0;
    for (; !backlog_is_empty(backlog); count++)
        next_packet(backlog, &backlog->start);
    return count;
}
