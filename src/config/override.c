/* What a run that another encsimd has started changes in the user's options. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "config/steps.h"

static void drop(struct options *options, enum key key)
{
    section_drop(&options->flags, key);
    section_drop(&options->file, key);
    for (size_t i = 0; i < options->buses.count; i++)
        section_drop(&options->buses.items[i], key);
}

static bool replace(struct options *options, enum key key, const char *text, struct problem *problem)
{
    drop(options, key);
    return options_add_flag(options, key, text, problem);
}

bool plan_apply_override(struct options *options, const struct plan_override *override,
                         struct problem *problem)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_info(key)->output || key_info(key)->is_not_inherited)
            drop(options, key);
    /* Runs on the real clock keep these. They run one at a time, and an outside master needs the ports. */
    static const enum key of_real_clock[] = {KEY_LISTEN, KEY_SOCKETCAND, KEY_REALTIME, KEY_CPU,
                                             KEY_LOCK_MEMORY};
    for (size_t i = 0; override->is_virtual && i < COUNT_OF(of_real_clock); i++)
        drop(options, of_real_clock[i]);
    if (override->replaces_scenarios)
        drop(options, KEY_ONLY);
    char *timeout = xasprintf("%" PRId64 "ms", override->stall_timeout / MILLISECOND);
    bool good =
        (!override->replaces_scenarios || replace(options, KEY_SCENARIO, override->texts[0].file, problem)) &&
        (!override->is_virtual || replace(options, KEY_VIRTUAL_TIME, "true", problem)) &&
        (!override->is_virtual || !override->stall_timeout ||
         replace(options, KEY_STALL_TIMEOUT, timeout, problem));
    free(timeout);
    return good;
}
