/* A growing string. Zeroed, it is empty. */
#pragma once

#include <stddef.h>

struct strbuf {
    char *data; /* ends in a 0 byte, or is NULL while nothing was added */
    size_t length;
    size_t capacity;
};

void strbuf_add(struct strbuf *buffer, const char *text);
void strbuf_add_bytes(struct strbuf *buffer, const void *bytes, size_t size);
void strbuf_addf(struct strbuf *buffer, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For a terminal or log: control characters and bytes that are not UTF-8 become \xNN. */
void strbuf_add_printable(struct strbuf *buffer, const char *text);
void strbuf_add_printable_bytes(struct strbuf *buffer, const char *text, size_t size);

/* Never NULL. */
const char *strbuf_text(const struct strbuf *buffer);

/* Hands the text to the caller to free, and leaves the buffer empty. */
char *strbuf_take(struct strbuf *buffer);

/* Empties it and keeps the memory. */
void strbuf_clear(struct strbuf *buffer);
void strbuf_free(struct strbuf *buffer);

/* The length of the UTF-8 character at `text`, or 0 if there is no valid one within `size` bytes. */
size_t utf8_length(const char *text, size_t size);
