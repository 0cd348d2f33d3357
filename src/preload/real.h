/*
 * How the library wraps a function of libc. A wrapper is marked EXPORT, and reaches the function that it
 * hides as REAL(name). Code in the library must also use REAL() for any wrapped function that it calls for
 * its own work.
 */
#pragma once

#include <stdatomic.h>
#include <sys/types.h>

#define EXPORT __attribute__((visibility("default")))

/* A 32-bit system has a second version of each call that takes a time, such as __recvmmsg64. */
#define HAS_TIME64_CALLS (__TIMESIZE == 32)

struct real_function {
    const char *name;
    void *_Atomic address;
};

void *real_resolve(struct real_function *function);

/* libc's dlsym(), which REAL() cannot find because it needs it. */
typedef void *real_lookup(void *handle, const char *name);
real_lookup *real_dlsym(void);

/*
 * Each use leaves an entry in one section, and all entries are resolved when the library is loaded, because
 * dlsym() is not safe in a signal handler. Only a call from an earlier constructor resolves its own entry.
 * The result is NULL if libc lacks the function.
 */
#define REAL(function)                                                                                       \
    ({                                                                                                       \
        static struct real_function entry_                                                                   \
            __attribute__((section("real_functions"), used, aligned(sizeof(void *)))) = {.name = #function}; \
        void *address_ = atomic_load_explicit(&entry_.address, memory_order_relaxed);                        \
        (__typeof__(&(function)))(address_ ? address_ : real_resolve(&entry_));                              \
    })
