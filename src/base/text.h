/* Small helpers for strings, and for arrays of strings. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/alloc.h"
#include "base/strbuf.h"

static inline const char *text_or_empty(const char *text)
{
    return text ? text : "";
}

/* Appends a word as it must be typed in a shell, after a blank unless `out` is empty. */
void text_add_shell_word(const char *word, struct strbuf *out);

/* Whether one of the strings equals `text`. Letter case counts. */
bool texts_have(const char *const *texts, size_t count, const char *text);
#define TEXT_IS_AMONG(text, array) texts_have(array, COUNT_OF(array), text)

/* Frees the strings and their array. */
void texts_free(char **texts, size_t count);
