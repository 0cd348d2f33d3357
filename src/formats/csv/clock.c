#include "formats/csv/clock.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/alloc.h"
#include "base/calendar.h"
#include "formats/csv/cells.h"

enum {
    MINUTE_SECONDS = 60,
    HALF_DAY_SECONDS = 12 * 3600,
};

/* Returns what follows the date, or NULL. */
static const char *scan_format(const char *cell, const char *format, struct real *seconds)
{
    int64_t midnight;
    const char *rest = calendar_scan(cell, format, &midnight);
    if (!rest || (*rest && !strchr(" T,", *rest)))
        return NULL;
    *seconds = real_of_int(midnight);
    return rest;
}

static const char *scan_date(const char *cell, struct csv_moment *moment)
{
    static const char *const year_first[] = {"%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"};
    static const char *const year_last[] = {"%d.%m.%Y", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y"};
    static const char *const ambiguous_formats[][DATE_ORDERS] = {{"%d/%m/%Y", "%m/%d/%Y"},
                                                                 {"%d-%m-%Y", "%m-%d-%Y"}};
    *moment = (struct csv_moment){{real_of(NAN), real_of(NAN)}, true};
    bool has_year = ascii_digits(cell) == 4;
    const char *rest = NULL;
    for (size_t i = 0; !rest && i < (has_year ? COUNT_OF(year_first) : COUNT_OF(year_last)); i++)
        rest = scan_format(cell, has_year ? year_first[i] : year_last[i], &moment->seconds[DAY_FIRST]);
    moment->seconds[MONTH_FIRST] = moment->seconds[DAY_FIRST];
    for (size_t i = 0; !rest && i < COUNT_OF(ambiguous_formats); i++) {
        for (enum date_order order = 0; order < DATE_ORDERS; order++) {
            const char *end = scan_format(cell, ambiguous_formats[i][order], &moment->seconds[order]);
            rest = end ? end : rest;
        }
    }
    return rest;
}

bool csv_parse_date(const char *cell, struct csv_moment *moment)
{
    const char *rest = scan_date(cell, moment);
    return rest && !*rest;
}

/* Hours or minutes first. 12:30 alone could be either, unless a date stands before it. */
static const char *scan_time(const char *at, bool is_time_of_day, struct real *seconds)
{
    struct real minutes = {0};
    int parts = 0;
    for (size_t digits; parts < 2 && (digits = ascii_digits(at)) && digits < 7 && at[digits] == ':';
         parts++) {
        struct real part = {0};
        csv_scan_cell(at, '.', &part);
        minutes = real_add(real_scale(minutes, MINUTE_SECONDS), part);
        at += digits + 1;
    }
    char mark = at[ascii_digits(at)];
    bool has_fraction = mark == '.' || mark == ',';
    bool lacks_seconds = parts == 1 && !has_fraction;
    struct real last = {0};
    if (!parts || (lacks_seconds && !is_time_of_day) || !ascii_digits(at) || ascii_digits(at) > 2 ||
        !(at = csv_scan_cell(at, (char)(has_fraction ? mark : '.'), &last)))
        return NULL;
    *seconds =
        real_scale(real_add(real_scale(minutes, MINUTE_SECONDS), last), lacks_seconds ? MINUTE_SECONDS : 1);
    return at;
}

/* AM or PM; or Z, UTC, +01:00 or -0500. */
static bool parse_suffix(const char *text, struct real *seconds)
{
    if (!*text || strcasecmp(text, "UTC") == 0)
        return true;
    bool is_pm = strcasecmp(text, "PM") == 0;
    if (is_pm || strcasecmp(text, "AM") == 0) {
        *seconds =
            real_add(real_mod(*seconds, real_of(HALF_DAY_SECONDS)), real_of(is_pm ? HALF_DAY_SECONDS : 0));
        return true;
    }
    struct tm zone = {0};
    const char *rest = strptime(text, "%z", &zone);
    *seconds = real_sub(*seconds, real_of_int(zone.tm_gmtoff));
    return rest && !*rest;
}

bool csv_parse_clock(const char *cell, struct csv_moment *moment)
{
    if (!strchr(cell, ':'))
        return false;
    const char *at = cell[ascii_digits(cell)] == ':' ? NULL : scan_date(cell, moment);
    if (!at)
        *moment = (struct csv_moment){0};
    struct real seconds = {0};
    at = scan_time(at ? at + strspn(at, " T,") : cell, moment->has_date, &seconds);
    if (!at || !parse_suffix(at, &seconds))
        return false;
    for (enum date_order order = 0; order < DATE_ORDERS; order++)
        moment->seconds[order] = real_add(moment->seconds[order], seconds);
    return true;
}
