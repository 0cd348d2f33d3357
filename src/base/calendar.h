/* Dates in the Gregorian calendar, in UTC. timegm() would end in 2038 where time_t has 32 bits. */
#pragma once

#include <stdint.h>

/*
 * Reads a date, and perhaps a time of day, as seconds since 1970. The format may have %Y, %m, %b, %d, %H, %M
 * and %S, as for strptime(3). Returns the rest of the text, or NULL if the text does not fit the format or
 * the month has no such day.
 */
const char *calendar_scan(const char *text, const char *format, int64_t *seconds);

/* The seconds since 1970 at which a year begins. `year` is not negative. */
int64_t calendar_year_start(int year);
