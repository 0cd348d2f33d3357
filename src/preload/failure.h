/* How a wrapper fails. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>

static inline int fail_with(int error)
{
    errno = error;
    return -1;
}

/* The same, but it returns 0 if `error` is 0. */
static inline int status_from_error(int error)
{
    return error ? fail_with(error) : 0;
}

/* The kernel answers a wild pointer with EFAULT. The library can detect only those near NULL. */
static inline bool is_bad_address(const void *address)
{
    /* libc declares many arguments nonnull, and the compiler would drop the test. */
    __asm__("" : "+r"(address));
    return (uintptr_t)address < 4096;
}
