/* Asks the processor to load memory into its cache while other work goes on. It has no other effect. */
#pragma once

#include <stddef.h>

enum {
    PREFETCH_LINE_BYTES = 64,
};

static inline void prefetch(const void *start, size_t size)
{
#pragma GCC unroll 16
    for (size_t offset = 0; offset < size; offset += PREFETCH_LINE_BYTES)
        __builtin_prefetch((const char *)start + offset);
}
