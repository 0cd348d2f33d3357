/*
 * Buffered output to a file, pipe or terminal. At first it waits for its reader. A live daemon must not, and
 * then whole records are dropped and counted once the reader is a megabyte behind.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    WRITER_RECORD_MAX = 65536,
};

struct writer;

/* It does not close the file. */
struct writer *writer_new(int file);

/* Writes what is left, but gives up on a reader that takes nothing for a second. Gives writer_error(). */
int writer_close(struct writer *writer, uint64_t *lost);

/* Called on another thread when writer_error() or writer_take_lost() may have news. */
struct writer_alert {
    void (*call)(void *context);
    void *context;
};

/* From now on a thread writes. If the output is `sparse`, that thread starts only once a write would wait. */
void writer_never_wait(struct writer *writer, bool sparse, struct writer_alert alert);

/* Room for a record of at most `size` bytes; writer_commit() takes its end. */
char *writer_reserve(struct writer *writer, size_t size);
void writer_commit(struct writer *writer, const char *end);
/* Both in one. What goes beyond WRITER_RECORD_MAX is cut off. */
void writer_add(struct writer *writer, const void *record, size_t size);

void writer_flush(struct writer *writer);

/* The errno of the first write that failed, or 0. Nothing is written after it. */
int writer_error(const struct writer *writer);
/* How many records were dropped since the last call; 0 while the reader is still behind. */
uint64_t writer_take_lost(struct writer *writer);
