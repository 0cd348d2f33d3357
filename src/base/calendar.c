#include "base/calendar.h"

#include <string.h>
#include <strings.h>

enum date_part {
    YEAR,
    MONTH,
    DAY,
    HOUR,
    MINUTE,
    SECONDS,
    DATE_PARTS
};

enum {
    SECONDS_IN_DAY = 24 * 3600,
};

/* `month` and `day` count from 1. The month 13 is January of the next year. */
static int64_t days_since_1970(int64_t year, int64_t month, int64_t day)
{
    /* Years count from March of the year -400 here, so that none is negative and a leap day comes last. */
    year += 400 - (month < 3);
    int64_t day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    return year * 365 + year / 4 - year / 100 + year / 400 + day_of_year - 865565;
}

static const char *scan_month_name(const char *text, int *month)
{
    static const char names[][10] = {"January", "February", "March",     "April",   "May",      "June",
                                     "July",    "August",   "September", "October", "November", "December"};
    for (*month = 1; *month <= 12; ++*month) {
        const char *name = names[*month - 1];
        if (strncasecmp(text, name, 3) == 0)
            return text + (strncasecmp(text, name, strlen(name)) == 0 ? strlen(name) : 3);
    }
    return NULL;
}

static const char *scan_part(const char *text, char letter, int parts[DATE_PARTS])
{
    static const char letters[] = "YmdHMS";
    static const int highest[] = {9999, 12, 31, 23, 59, 60};
    if (letter == 'b')
        return scan_month_name(text, &parts[MONTH]);
    enum date_part part = YEAR;
    while (part < SECONDS && letters[part] != letter)
        part++;
    const char *at = text;
    for (parts[part] = 0; *at >= '0' && *at <= '9' && at - text < (part == YEAR ? 4 : 2); at++)
        parts[part] = parts[part] * 10 + (*at - '0');
    return at > text && parts[part] <= highest[part] ? at : NULL;
}

const char *calendar_scan(const char *text, const char *format, int64_t *seconds)
{
    int parts[DATE_PARTS] = {0};
    for (; text && *format; format++) {
        if (*format == '%')
            text = scan_part(text + strspn(text, " "), *++format, parts);
        else if (*format != ' ')
            text = *text == *format ? text + 1 : NULL;
    }
    int64_t days = days_since_1970(parts[YEAR], parts[MONTH], parts[DAY]);
    if (!text || !parts[MONTH] || !parts[DAY] || days >= days_since_1970(parts[YEAR], parts[MONTH] + 1, 1))
        return NULL;
    *seconds = days * SECONDS_IN_DAY + parts[HOUR] * 3600 + parts[MINUTE] * 60 + parts[SECONDS];
    return text;
}

int64_t calendar_year_start(int year)
{
    return days_since_1970(year, 1, 1) * SECONDS_IN_DAY;
}
