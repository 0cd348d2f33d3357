/*
 * Buffered output to a file, pipe or terminal. At first it waits for its reader. A live daemon must not, and
 * then whole records are dropped and counted once the reader is a megabyte behind.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    OUTLET_RECORD_MAX = 65536,
};

struct outlet;

/* It does not close the file. */
struct outlet *outlet_new(int file);

/* Writes what is left, but gives up on a reader that takes nothing for a second. Gives outlet_error(). */
int outlet_close(struct outlet *outlet, uint64_t *lost);

/* Called on another thread when outlet_error() or outlet_take_lost() may have news. */
struct outlet_alert {
    void (*call)(void *context);
    void *context;
};

/* From now on a thread writes. If the output is `sparse`, that thread starts only once a write would wait. */
void outlet_never_wait(struct outlet *outlet, bool sparse, struct outlet_alert alert);

/* Room for a record of at most `size` bytes; outlet_commit() takes its end. */
char *outlet_reserve(struct outlet *outlet, size_t size);
void outlet_commit(struct outlet *outlet, const char *end);
/* Both in one. What goes beyond OUTLET_RECORD_MAX is cut off. */
void outlet_add(struct outlet *outlet, const void *record, size_t size);

void outlet_flush(struct outlet *outlet);

/* The errno of the first write that failed, or 0. Nothing is written after it. */
int outlet_error(const struct outlet *outlet);
/* How many records were dropped since the last call; 0 while the reader is still behind. */
uint64_t outlet_take_lost(struct outlet *outlet);
