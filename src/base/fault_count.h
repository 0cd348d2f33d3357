/* How many more times a fault acts: what `once` and `N times` give. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    FAULT_TIMES_UNLIMITED = 0,
    FAULT_TIMES_MAX = 1000000000,
};

/* Counts one use of a fault. Returns true if that was the last one, so that the fault must end. */
static inline bool fault_count_use(uint32_t *times)
{
    return *times != FAULT_TIMES_UNLIMITED && !--*times;
}
