#include "preload/real.h"

#include <dlfcn.h>
#include <errno.h>
#include <stddef.h>

/* The linker defines these at the two ends of the section. */
extern struct real_function first_function[] __asm__("__start_real_functions")
    __attribute__((weak, visibility("hidden")));
extern struct real_function end_of_functions[] __asm__("__stop_real_functions")
    __attribute__((weak, visibility("hidden")));

real_lookup *real_dlsym(void)
{
    /* The present version, and then the first one of each kind of processor. */
    static const char *const versions[] = {"GLIBC_2.34", "GLIBC_2.2.5", "GLIBC_2.17", "GLIBC_2.4",
                                           "GLIBC_2.0"};
    static real_lookup *_Atomic function;
    for (size_t i = 0; !function && i < sizeof versions / sizeof *versions; i++)
        function = (real_lookup *)dlvsym(RTLD_NEXT, "dlsym", versions[i]);
    return function;
}

void *real_resolve(struct real_function *function)
{
    int error = errno;
    /* Before glibc 2.36, dlsym() gives the oldest version of a function, whose types may differ. */
    void *address = __GLIBC_PREREQ(2, 36) ? NULL : dlvsym(RTLD_NEXT, function->name, "GLIBC_2.34");
    if (!address)
        address = real_dlsym()(RTLD_NEXT, function->name);
    if (!address)
        dlerror(); /* The program must not find an error of the library there. */
    atomic_store_explicit(&function->address, address, memory_order_relaxed);
    errno = error;
    return address;
}

__attribute__((constructor(101))) static void resolve_all(void)
{
    for (struct real_function *function = first_function; function != end_of_functions; function++)
        real_resolve(function);
}
