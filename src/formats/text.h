/*
 * Text files however an editor saved them. UTF-8 with or without a byte-order mark, UTF-16 and UTF-32 all
 * become UTF-8, and bytes that are not UTF-8 are read as Windows-1252. CRLF and CR become \n, and the text
 * ends in one.
 */
#pragma once

#include "base/problem.h"
#include "base/strbuf.h"
#include "formats/byte_stream.h"

#define TEXT_FILE_MAX ((size_t)16 << 20)

/*
 * Reads a whole file into `text`, which starts empty and which the caller frees. It refuses a directory, a 0
 * character, and more than `limit` bytes.
 */
bool text_read(const char *path, size_t limit, struct strbuf *text, struct problem *problem);

/* Does the same for bytes in memory; `name` is for messages. */
bool text_decode(const char *name, const void *bytes, size_t size, struct strbuf *text,
                 struct problem *problem);

/* A stream gives the same text line by line, in constant memory. */
struct text_stream;

/*
 * Reads a capture from `bytes`, which must outlive the text stream. If only 0 bytes follow the text, as after
 * a power cut, the text ends there and `bytes` is marked as cut off.
 */
struct text_stream *text_stream_borrow(struct byte_stream *bytes, size_t line_limit);
/* The path "-" is standard input. */
struct text_stream *text_stream_open(const char *path, size_t line_limit, struct problem *problem);
/* The bytes must outlive the stream. */
struct text_stream *text_stream_from_memory(const char *name, const void *bytes, size_t size,
                                            size_t line_limit);
void text_stream_close(struct text_stream *stream);
/* Makes reading fail if the file has more than `limit` bytes. */
void text_stream_limit_size(struct text_stream *stream, size_t limit);
void text_stream_limit_line(struct text_stream *stream, size_t limit);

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
/* Whether the last line had a line end. Only the last line of a file can lack one. */
bool text_stream_line_was_ended(const struct text_stream *stream);
/* Whether a 0 character has been read, which no text has. */
bool text_stream_is_binary(const struct text_stream *stream);
/* Whether no whole line is waiting, and a pipe or terminal delivers nothing within this time. */
bool text_stream_pauses(const struct text_stream *stream, int milliseconds);

/*
 * Returns `path` resolved relative to the folder of the file `named_in`. `named_in` may be NULL. A Windows
 * path is converted if only that finds a file. The caller frees the result.
 */
char *path_relative_to(const char *named_in, const char *path);
