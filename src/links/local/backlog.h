/* The packets that wait to be written to one program's socket. */
#pragma once

#include "base/byte_queue.h"
#include "links/local/protocol.h"

enum {
    /* A quarter of a second of 127 nodes at 1 ms. */
    BACKLOG_FRAMES_MAX = 32768,
};

/* Returns false, and adds nothing, if it already holds as much as BACKLOG_FRAMES_MAX frames would take. */
bool backlog_add(struct byte_queue *backlog, const struct local_header *header, const void *payload,
                 size_t size);

/* Writes what the socket takes without blocking, and returns the number of packets. */
size_t backlog_write(struct byte_queue *backlog, int fd);

/* Drops all that waits, and returns the number of packets. */
size_t backlog_clear(struct byte_queue *backlog);
