/*
 * Text files however an editor saved them. UTF-8 with or without a byte-order mark, UTF-16 and UTF-32 all
 * become UTF-8, and bytes that are not UTF-8 are read as Windows-1252. CRLF and CR become \n, and the text
 * ends in one.
 */
#pragma once

#include "base/problem.h"
#include "base/strbuf.h"

#define TEXT_FILE_MAX ((size_t)16 << 20)

/* Refuses a directory, a 0 character, and more than `limit` bytes. `text` starts empty; the caller frees it.
 */
bool text_read(const char *path, size_t limit, struct strbuf *text, struct problem *problem);

/* The same for bytes in memory; `name` is for messages. */
bool text_decode(const char *name, const void *bytes, size_t size, struct strbuf *text,
                 struct problem *problem);

/* The same line by line, in constant memory, and fast. */
struct text_stream;

/* "-" is standard input. */
struct text_stream *text_stream_open(const char *path, size_t line_limit, struct problem *problem);
/* The bytes must outlive the stream. */
struct text_stream *text_stream_from_memory(const char *name, const void *bytes, size_t size,
                                            size_t line_limit);
void text_stream_close(struct text_stream *stream);
/* Makes reading fail if the file has more than `limit` bytes. */
void text_stream_limit_size(struct text_stream *stream, size_t limit);

enum text_step {
    TEXT_LINE,
    TEXT_END,
    TEXT_FAILED,
};

/*
 * `line` ends in a 0 byte instead of its newline; the caller may change it until the next call. A signal
 * whose handler lacks SA_RESTART ends a wait for a pipe with TEXT_FAILED.
 */
enum text_step text_stream_next(struct text_stream *stream, char **line, size_t *length,
                                struct problem *problem);
const char *text_stream_name(const struct text_stream *stream);
unsigned text_stream_line_number(const struct text_stream *stream);
/* The share of the file that has been read, or below 0 if its size is unknown. */
double text_stream_progress(const struct text_stream *stream);

/*
 * Gives `path` as the file `named_in` means it: relative to that file's folder. `named_in` may be NULL. A
 * Windows path is converted if only that finds a file. The caller frees the result.
 */
char *path_relative_to(const char *named_in, const char *path);
