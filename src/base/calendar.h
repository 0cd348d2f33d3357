/* Dates in the Gregorian calendar. timegm() would end in 2038 where time_t has 32 bits. */
#pragma once

#include <stdint.h>

/* `year` is not negative. `month` and `day` count from 1. */
static inline int64_t calendar_days_since_1970(int64_t year, int64_t month, int64_t day)
{
    /* Years count from March of the year -400 here, so that none is negative and a leap day comes last. */
    year += 400 - (month < 3);
    int64_t day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    return year * 365 + year / 4 - year / 100 + year / 400 + day_of_year - 865565;
}
