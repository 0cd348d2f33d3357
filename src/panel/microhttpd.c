#include "panel/microhttpd.h"

#include <dlfcn.h>

bool microhttpd_load(struct microhttpd *functions, struct problem *problem)
{
    void *library = dlopen("libmicrohttpd.so.12", RTLD_NOW | RTLD_LOCAL);
    bool complete = library;
#define X(name) \
    complete = complete && (functions->name = (__typeof__(MHD_##name) *)dlsym(library, "MHD_" #name));
    MICROHTTPD_FUNCTIONS(X)
#undef X
    return complete ||
           problem_set(
               problem,
               "the panel needs libmicrohttpd (%s); install it with: sudo apt install libmicrohttpd12",
               dlerror());
}
