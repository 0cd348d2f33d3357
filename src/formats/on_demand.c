#include "formats/on_demand.h"

#include <assert.h>
#include <dlfcn.h>
#include <stddef.h>

bool on_demand_load(const char *const names[], struct problem *problem)
{
    for (size_t i = 0; names[i]; i++)
        if (dlopen(names[i], RTLD_NOW | RTLD_GLOBAL))
            return true;
    return problem_set(problem, "this needs the library %s, which cannot be loaded (%s); install it",
                       names[0], dlerror());
}

void *on_demand_find(const char *function)
{
    void *address = dlsym(RTLD_DEFAULT, function);
    assert(address);
    return address;
}
