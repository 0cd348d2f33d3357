#include "script/time_text.h"

#include <inttypes.h>

#include "base/problem.h"

__attribute__((format(printf, 1, 2))) static struct time_text text_of(const char *format, ...)
{
    struct time_text result;
    FORMAT_ARGUMENTS(result.text, sizeof result.text, format);
    return result;
}

struct time_text time_text_for_command(nanos time)
{
    if (time && time % SECOND == 0)
        return text_of("%" PRId64 "s", time / SECOND);
    int digits = 6;
    nanos rest = time % MILLISECOND;
    for (; rest && rest % 10 == 0; rest /= 10)
        digits--;
    return rest ? text_of("%" PRId64 ".%0*" PRId64 "ms", time / MILLISECOND, digits, rest)
                : text_of("%" PRId64 "ms", time / MILLISECOND);
}

struct time_text time_text(nanos time)
{
    return time < SECOND ? text_of("%.6g ms", (double)time / MILLISECOND)
                         : text_of("%.10g s", (double)time / SECOND);
}

struct time_text time_text_rounded(nanos time)
{
    nanos unit = time < 10 * MILLISECOND ? 100 * MICROSECOND : MILLISECOND;
    return time_text((time + unit / 2) / unit * unit);
}

struct time_text time_text_measured(nanos measured, nanos limit)
{
    struct time_text alone = measured < SECOND ? text_of("%.1f ms", (double)measured / MILLISECOND)
                                               : text_of("%.3f s", (double)measured / SECOND);
    return limit == NEVER ? alone : text_of("%s of %s", alone.text, time_text(limit).text);
}
