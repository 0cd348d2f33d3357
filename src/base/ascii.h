/* Small steps for reading text. All comparisons ignore letter case, and each list ends in NULL. */
#pragma once

#include <stdbool.h>
#include <string.h>
#include <strings.h>

static inline bool ascii_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool ascii_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline const char *ascii_skip_blanks(const char *text)
{
    while (ascii_is_blank(*text))
        text++;
    return text;
}

/* Counts the digits at the start of the text. */
static inline size_t ascii_digits(const char *text)
{
    size_t count = 0;
    while (ascii_is_digit(text[count]))
        count++;
    return count;
}

static inline bool ascii_starts(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

static inline bool ascii_starts_any(const char *text, const char *const *prefixes)
{
    while (*prefixes && !ascii_starts(text, *prefixes))
        prefixes++;
    return *prefixes;
}

/* Whether the first `length` characters of the text are this word. */
static inline bool ascii_equals(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && strncasecmp(text, word, length) == 0;
}

static inline bool ascii_equals_any(const char *text, size_t length, const char *const *words)
{
    while (*words && !ascii_equals(text, length, *words))
        words++;
    return *words;
}
