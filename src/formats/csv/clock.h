/* Dates and times of day in a table's cells. */
#pragma once

#include <stdbool.h>

#include "base/real.h"

enum date_order {
    DAY_FIRST,
    MONTH_FIRST,
    DATE_ORDERS,
};

/* A date such as 01/02/2026 has two readings; any other cell reads the same in both. */
struct csv_moment {
    struct real seconds[DATE_ORDERS]; /* NAN for a reading that is no date */
    bool has_date;
};

/* A date alone: 2026-12-21, 21.12.2026, 21/12/2026, 12/21/2026 or 21 Dec 2026. */
bool csv_parse_date(const char *cell, struct csv_moment *moment);

/* 12:30:01.25, 30:01.25 or 1:30:00 PM, maybe with a date before it and a zone after it. */
bool csv_parse_clock(const char *cell, struct csv_moment *moment);
