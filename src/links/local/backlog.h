/* The packets that wait to be written to one program's socket. */
#pragma once

#include <stddef.h>

#include "links/local/protocol.h"

enum {
    /* A quarter of a second of 127 nodes at 1 ms. */
    BACKLOG_FRAMES_MAX = 32768,
};

/* Zeroed, it is empty. */
struct backlog {
    unsigned char *bytes;
    size_t start;
    size_t end;
    size_t capacity;
};

void backlog_free(struct backlog *backlog);

static inline bool backlog_is_empty(const struct backlog *backlog)
{
    return backlog->start == backlog->end;
}

/* Gives false, and adds nothing, if it already holds as much as BACKLOG_FRAMES_MAX frames would take. */
bool backlog_add(struct backlog *backlog, const struct local_header *header, const void *payload,
                 size_t size);

/* Writes what the socket takes without blocking, and gives the number of packets. */
size_t backlog_write(struct backlog *backlog, int fd);

/* Drops all that waits, and gives the number of packets. */
size_t backlog_clear(struct backlog *backlog);
