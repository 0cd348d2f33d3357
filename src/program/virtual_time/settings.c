#include "program/virtual_time/settings.h"

#include <string.h>
#include <time.h>

#include "base/alloc.h"
#include "base/calendar.h"
#include "base/number.h"

#define DEFAULT_START_DATE "2030-01-01"
#define DEFAULT_STALL_TIMEOUT (20 * SECOND)
#define SHORTEST_STALL_TIMEOUT (100 * MILLISECOND)
#define LOWEST_PACE 0.001
#define HIGHEST_PACE 1e6

enum {
    TM_FIRST_YEAR = 1900,
    FIRST_YEAR = 1970,
    LAST_YEAR = 2099,
    SECONDS_IN_DAY = 24 * 3600,
};

static bool scan_date(const char *text, struct tm *date)
{
    static const char *const formats[] = {"%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S",
                                          "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M"};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        *date = (struct tm){0};
        const char *rest = strptime(text, formats[i], date);
        if (rest && (!*rest || strcmp(rest, "Z") == 0))
            return true;
    }
    return false;
}

/* From 1970 to 2099 every fourth year is a leap year. */
static bool parse_date(const char *text, nanos *time, struct problem *problem)
{
    static const int days_in_month[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    struct tm date;
    if (!scan_date(text, &date))
        return problem_set(problem, "`%s` is no date; write 2030-01-31 or 2030-01-31T23:59:50, in UTC", text);
    int year = date.tm_year + TM_FIRST_YEAR;
    if (year < FIRST_YEAR || year > LAST_YEAR)
        return problem_set(problem, "the year of `%s` is not from %d to %d", text, FIRST_YEAR, LAST_YEAR);
    if (date.tm_mday > days_in_month[date.tm_mon] + (date.tm_mon == 1 && year % 4 == 0))
        return problem_set(problem, "`%s` is no date: that month has no day %d", text, date.tm_mday);
    int64_t days = calendar_days_since_1970(year, date.tm_mon + 1, date.tm_mday);
    *time = (days * SECONDS_IN_DAY + date.tm_hour * 3600 + date.tm_min * 60 + date.tm_sec) * SECOND;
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
