#include "script/fault_extent.h"

#include <strings.h>

static bool count_comes_next(const struct words *words)
{
    const char *second = words_peek_at(words, 1);
    return words_next_is(words, "once") || strcasecmp(second, "times") == 0 ||
           strcasecmp(second, "time") == 0;
}

bool fault_extent_comes_next(const struct words *words)
{
    return words_next_is(words, "for") || count_comes_next(words);
}

static bool take_count(struct words *words, uint32_t *times)
{
    uint64_t count = 1;
    if (*times != FAULT_TIMES_UNLIMITED)
        return problem_set(words->problem,
                           "the fault has two counts; write \"once\" or \"N times\", not both");
    if (!words_accept(words, "once") &&
        !(words_take_unsigned(words, "a count", 1, FAULT_TIMES_MAX, &count) && words_take(words, "")))
        return false;
    *times = (uint32_t)count;
    return true;
}

static bool take_duration(struct words *words, nanos *duration)
{
    if (*duration != NEVER)
        return problem_set(words->problem, "the fault has two times; write \"for\" only once");
    return words_take_time(words, duration);
}

bool fault_extent_parse(struct words *words, uint32_t *times, nanos *duration)
{
    bool good = true;
    while (good && fault_extent_comes_next(words))
        good = words_accept(words, "for") ? take_duration(words, duration) : take_count(words, times);
    return good;
}
