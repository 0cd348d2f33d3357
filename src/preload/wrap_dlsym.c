/*
 * A function that is looked up in libc's own handle, as C#'s DllImport and Python's ctypes do, would bypass
 * the library. So dlsym() returns the wrapper in its place.
 */
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <stdbool.h>
#include <stddef.h>

#include "preload/real.h"

static void *libc_handle;
static void *own_handle;

__attribute__((constructor)) static void find_handles(void)
{
    Dl_info own;
    if (dladdr(&own_handle, &own))
        own_handle = dlopen(own.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    libc_handle = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
}

/* Whether the caller is another library that wraps this function. It must get libc's, to avoid a loop. */
static bool is_wrapped_by(const char *name, const void *caller)
{
    Dl_info next;
    Dl_info asking;
    return dladdr(real_dlsym()(RTLD_NEXT, name), &next) && dladdr(caller, &asking) &&
           next.dli_fbase == asking.dli_fbase;
}

__attribute__((noinline)) static void *look_up(void *handle, const char *name, const void *caller)
{
    void *found = real_dlsym()(handle, name);
    if (!found || !own_handle || !libc_handle)
        return found;
    if (found == real_dlsym()(libc_handle, name) && !is_wrapped_by(name, caller))
        found = real_dlsym()(own_handle, name);
    dlerror(); /* The program must not find an error of the library there. */
    return found;
}

EXPORT void *dlsym(void *restrict handle, const char *restrict name)
{
    /* For these two, libc looks at its caller. So the compiler makes this call a jump; see meson.build. */
    if (handle == RTLD_NEXT || handle == RTLD_DEFAULT)
        return real_dlsym()(handle, name);
    return look_up(handle, name, __builtin_return_address(0));
}
