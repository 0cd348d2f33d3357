/* A column's heading: its name and its unit. */
#pragma once

#include <stdbool.h>

enum {
    UNIT_MAX = 32,
};

enum csv_role {
    CSV_TIME,
    CSV_POSITION,
    CSV_ROLES,
};

struct csv_heading {
    char name[128];
    char unit[UNIT_MAX];
};

/* "time [s]", "time (s)", "time in s", "time/s" or "time_s". */
struct csv_heading csv_read_heading(const char *cell);

bool csv_is_unit(const char *word, enum csv_role role);
bool csv_is_any_unit(const char *word);

/* Whether a heading has a word such as "counts", "inc" or "ticks", and is no speed. */
bool csv_says_counts(const char *cell);
