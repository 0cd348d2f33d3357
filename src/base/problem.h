/* Why something failed, in words for the user. These functions return false, for the caller to return. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

/* In a function like printf() whose last named parameter is `format`: prints its arguments into `buffer`. */
#define FORMAT_ARGUMENTS(buffer, size, format)       \
    do {                                             \
        va_list arguments_;                          \
        va_start(arguments_, format);                \
        vsnprintf(buffer, size, format, arguments_); \
        va_end(arguments_);                          \
    } while (0)

struct problem {
    char text[1024];
    bool located; /* the text begins with FILE:LINE: */
};

/* The arguments may include the problem's own text. */
bool problem_set(struct problem *problem, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* "FILE:LINE: text", or "FILE: text" for line 0. */
bool problem_at(struct problem *problem, const char *file, unsigned line, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Puts FILE:LINE: before a text that has no location yet. Does nothing if `file` is NULL. */
bool problem_locate(struct problem *problem, const char *file, unsigned line);
