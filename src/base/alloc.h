/* Allocation that cannot fail: every input is bounded, so running out of memory ends the process. */
#pragma once

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Reports that memory has run out, and ends the process. formats/input_files.c defines it. */
_Noreturn void alloc_failed(void);

/* The memory is zeroed. */
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
void *xreallocarray(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
/* The copy is followed by a 0 byte. */
void *xmemdup(const void *data, size_t size) __attribute__((returns_nonnull));
/* NULL stays NULL. */
char *xstrdup(const char *text);
char *xasprintf(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* Makes room for element `count` and zeroes it. Only this function may resize the array. */
void *array_grow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* Appends a zeroed element and gives its address. */
#define ARRAY_APPEND(array, count) \
    ((array) = array_grow((array), (count), sizeof(__typeof__(*(array)))), &(array)[(count)++])

/*
 * Takes `element` out of an array of pointers, if it is there, and keeps the order of the rest. The search
 * starts at the end, since things are mostly removed in the reverse order in which they were added.
 */
#define ARRAY_REMOVE(array, count, element)                    \
    do {                                                       \
        size_t at_ = (count);                                  \
        while (at_ && (array)[at_ - 1] != (element))           \
            at_--;                                             \
        for ((count) -= at_ > 0; at_ && at_ <= (count); at_++) \
            (array)[at_ - 1] = (array)[at_];                   \
    } while (0)
