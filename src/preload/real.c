#include "preload/real.h"

#include <dlfcn.h>
#include <errno.h>
#include <stddef.h>

/* The linker defines these at the two ends of the section. */
extern struct real_function first_function[] __asm__("__start_real_functions")
    __attribute__((weak, visibility("hidden")));
extern struct real_function end_of_functions[] __asm__("__stop_real_functions")
    __attribute__((weak, visibility("hidden")));

void *real_resolve(struct real_function *function)
{
    int error = errno;
    /* Before glibc 2.36, dlsym() gives the oldest version of a function, whose types may differ. */
    void *address = __GLIBC_PREREQ(2, 36) ? NULL : dlvsym(RTLD_NEXT, function->name, "GLIBC_2.34");
    if (!address)
        address = dlsym(RTLD_NEXT, function->name);
    if (!address)
        dlerror(); /* The program must not find our error there. */
    atomic_store_explicit(&function->address, address, memory_order_relaxed);
    errno = error;
    return address;
}

__attribute__((constructor(101))) static void resolve_all(void)
{
    for (struct real_function *function = first_function; function != end_of_functions; function++)
        real_resolve(function);
}
