/* Each packet is stored behind its size. */
#include "links/local/backlog.h"

#include <errno.h>
#include <string.h>

enum {
    BYTES_MAX = BACKLOG_FRAMES_MAX * (sizeof(uint16_t) + sizeof(struct local_frame_packet)),
    BATCH = 64,
};

bool backlog_add(struct byte_queue *backlog, const struct local_header *header, const void *payload,
                 size_t size)
{
    if (byte_queue_length(backlog) >= BYTES_MAX && !header->error)
        return false;
    uint16_t packet_size = (uint16_t)(sizeof *header + size);
    return byte_queue_add(backlog, &packet_size, sizeof packet_size, SIZE_MAX) &&
           byte_queue_add(backlog, header, sizeof *header, SIZE_MAX) &&
           byte_queue_add(backlog, payload, size, SIZE_MAX);
}

/* The packet that is stored at `*offset`, which moves on to the next. */
static struct iovec next_packet(const struct byte_queue *backlog, size_t *offset)
{
    uint16_t size;
    memcpy(&size, byte_queue_front(backlog) + *offset, sizeof size);
    *offset += sizeof size + size;
    return (struct iovec){byte_queue_front(backlog) + *offset - size, size};
}

size_t backlog_write(struct byte_queue *backlog, int fd)
{
    size_t written = 0;
    for (int sent = BATCH; sent == BATCH && byte_queue_length(backlog);) {
        struct iovec packets[BATCH];
        struct mmsghdr messages[BATCH];
        unsigned count = 0;
        for (size_t offset = 0; count < BATCH && offset < byte_queue_length(backlog); count++) {
            packets[count] = next_packet(backlog, &offset);
            messages[count] = (struct mmsghdr){.msg_hdr = {.msg_iov = &packets[count], .msg_iovlen = 1}};
        }
        sent = sendmmsg(fd, messages, count, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0 && (errno == EPIPE || errno == ECONNRESET))
            byte_queue_clear(backlog);
        size_t done = 0;
        for (int i = 0; i < sent; i++, written++)
            next_packet(backlog, &done);
        byte_queue_drop(backlog, done);
    }
    return written;
}

size_t backlog_clear(struct byte_queue *backlog)
{
    size_t count = 0;
    for (size_t offset = 0; offset < byte_queue_length(backlog); count++)
        next_packet(backlog, &offset);
    byte_queue_clear(backlog);
    return count;
}
