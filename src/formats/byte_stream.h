/*
 * Buffered reading from a file, a pipe, memory or a filter such as gzip, in constant memory. It never waits
 * for more bytes than the caller asks for, so a reader can answer what a pipe has delivered so far.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/problem.h"

enum {
    BYTE_STREAM_PEEK_MAX = 32768,
};

struct byte_stream;

/* The path "-" is standard input. The file is recorded with input_files_add(). */
struct byte_stream *byte_stream_open(const char *path, struct problem *problem);
/* The bytes must outlive the stream. `name` is for messages. */
struct byte_stream *byte_stream_from_memory(const char *name, const void *bytes, size_t size);

/* Makes the bytes of one stream from those of another. */
struct byte_filter {
    /* Returns how many bytes it has written, 0 at the end, or -1 with a problem. */
    ssize_t (*read)(void *context, uint8_t *bytes, size_t room, struct problem *problem);
    void (*close)(void *context); /* may be NULL */
    void *context;
};

/* The filter reads from `below`, which must outlive the new stream. */
struct byte_stream *byte_stream_filter(struct byte_stream *below, struct byte_filter filter);
void byte_stream_close(struct byte_stream *stream);

struct byte_view {
    const uint8_t *data;
    size_t size;
};

/*
 * Shows the bytes that have been read but not taken. It waits until there are `least` of them, so there are
 * fewer only at the end. The view is valid until the next peek. A signal whose handler lacks SA_RESTART ends
 * the wait with a problem.
 */
bool byte_stream_peek(struct byte_stream *stream, size_t least, struct byte_view *view,
                      struct problem *problem);
/* Takes bytes that the last peek has shown. */
void byte_stream_take(struct byte_stream *stream, size_t count);
/* Takes any number of bytes. If the stream ends before, it is marked as cut off. */
bool byte_stream_skip(struct byte_stream *stream, uint64_t count, struct problem *problem);

const char *byte_stream_name(const struct byte_stream *stream);
/* Returns how many bytes have been taken. */
uint64_t byte_stream_offset(const struct byte_stream *stream);
/* Returns the size of a regular file or of memory, and otherwise 0. */
uint64_t byte_stream_size(const struct byte_stream *stream);

/* A reader or filter marks a stream that ends too early. The mark is shared with the streams below it. */
void byte_stream_mark_cut(struct byte_stream *stream);
bool byte_stream_is_cut(const struct byte_stream *stream);

/* From now on `call` is called whenever the stream is about to wait for a pipe or a terminal. */
void byte_stream_before_wait(struct byte_stream *stream, void (*call)(void *context), void *context);
/* Whether all bytes have been taken, and a pipe or terminal delivers no more within this time. */
bool byte_stream_pauses(const struct byte_stream *stream, int milliseconds);
