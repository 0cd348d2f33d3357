/*
 * Remembers the files that this process has read, so that no output replaces one, a reload can tell whether
 * they have changed, and running out of memory can name one. Any thread may call these functions.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

/* Every reader calls this when it has opened a file. */
void input_files_add(const char *name, const struct stat *status);

/* Returns the name by which the regular file at `path` was read, to be freed; or NULL if it was not. */
char *input_files_find(const char *path);

/* Calls `visit` with the name of each regular file that has been read. */
void input_files_list(void (*visit)(void *context, const char *name), void *context);

/* text_read() adds each text to this thread's hash. The second function returns and resets the hash. */
void input_files_hash_text(const char *text, size_t length);
uint64_t input_files_take_hash(void);

/* Call this when the files have been read. An out-of-memory message of this thread then names no file. */
void input_files_done(void);
