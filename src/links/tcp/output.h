/* The text that waits for one TCP client. It is bounded, and writing never blocks. */
#pragma once

#include <ev.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/byte_queue.h"
#include "base/nanos.h"

enum {
    TCP_OUTPUT_SIZE = 64 * 1024,
};

struct tcp_output {
    struct ev_loop *loop;
    ev_io writable; /* active while the kernel takes no more */
    ev_timer pause;
    bool owes_ack;  /* the client has sent something since the server last did */
    bool has_ended; /* the client takes no more, though what it sent may still be unread */
    struct byte_queue pending;
};

/* `output` must be zeroed. The socket stays the caller's. */
void tcp_output_start(struct tcp_output *output, struct ev_loop *loop, int fd);
/* Makes a last attempt to write. */
void tcp_output_stop(struct tcp_output *output);

/* Adds the whole text or none of it, so that no more than `limit` bytes wait. */
bool tcp_output_add(struct tcp_output *output, const char *text, size_t length, size_t limit);

/* Writes what the kernel takes. Call it before each sleep; the loop wakes when more can be written. */
void tcp_output_flush(struct tcp_output *output);

/* Writes what waits now, and then nothing for this long, unless the client speaks or the buffer fills. */
void tcp_output_pause(struct tcp_output *output, nanos duration);

/* Call this whenever the client has sent something. */
void tcp_output_note_input(struct tcp_output *output);
