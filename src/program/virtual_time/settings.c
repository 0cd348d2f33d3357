#include "program/virtual_time/settings.h"

#include <string.h>

#include "base/alloc.h"
#include "base/calendar.h"
#include "base/number.h"

#define DEFAULT_START_DATE "2030-01-01"
#define DEFAULT_STALL_TIMEOUT (20 * SECOND)
#define SHORTEST_STALL_TIMEOUT (100 * MILLISECOND)
#define LOWEST_PACE 0.001
#define HIGHEST_PACE 1e6

enum {
    FIRST_YEAR = 1970,
    LAST_YEAR = 2099,
};

static bool parse_date(const char *text, nanos *time, struct problem *problem)
{
    static const char *const formats[] = {"%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S",
                                          "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M"};
    int64_t seconds = 0;
    bool is_date = false;
    for (size_t i = 0; !is_date && i < COUNT_OF(formats); i++) {
        const char *rest = calendar_scan(text, formats[i], &seconds);
        is_date = rest && (!*rest || strcmp(rest, "Z") == 0);
    }
    if (!is_date)
        return problem_set(problem, "`%s` is no date; write 2030-01-31 or 2030-01-31T23:59:50, in UTC", text);
    if (seconds < calendar_year_start(FIRST_YEAR) || seconds >= calendar_year_start(LAST_YEAR + 1))
        return problem_set(problem, "the year of `%s` is not from %d to %d", text, FIRST_YEAR, LAST_YEAR);
    *time = seconds * SECOND;
    return true;
}

static bool parse_pace(const char *text, double *pace, struct problem *problem)
{
    const char *rest = number_scan_float(text, false, pace);
    if (!rest || *rest || !(*pace >= LOWEST_PACE && *pace <= HIGHEST_PACE))
        return problem_set(problem, "`%s` is no pace from %g to %.0f; 1 is real time", text, LOWEST_PACE,
                           HIGHEST_PACE);
    return true;
}

bool virtual_time_read_settings(const struct options *options, struct virtual_time_settings *settings,
                                struct problem *problem)
{
    const struct option_value *date = options_active(options, KEY_START_DATE);
    const struct option_value *pace = options_active(options, KEY_MAX_PACE);
    const struct option_value *timeout = options_active(options, KEY_STALL_TIMEOUT);
    *settings = (struct virtual_time_settings){
        .stall_timeout = timeout ? timeout->duration : DEFAULT_STALL_TIMEOUT,
        .keeps_cpus = options_active(options, KEY_CPU),
    };
    if (!parse_date(date ? date->text : DEFAULT_START_DATE, &settings->start_date, problem))
        return option_value_locate(date, problem);
    if (pace && !parse_pace(pace->text, &settings->max_pace, problem))
        return option_value_locate(pace, problem);
    if (settings->stall_timeout < SHORTEST_STALL_TIMEOUT) {
        problem_set(problem, "the stall timeout must be at least 100ms");
        return option_value_locate(timeout, problem);
    }
    return true;
}
