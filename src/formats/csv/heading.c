#include "formats/csv/heading.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "formats/csv/cells.h"
#include "plant/units.h"

bool csv_is_unit(const char *word, enum csv_role role)
{
    struct quantity one;
    return role == CSV_TIME ? csv_time_unit_named(word) != 0 : quantity_find_distance_unit(word, &one);
}

bool csv_is_any_unit(const char *word)
{
    return csv_is_unit(word, CSV_TIME) || csv_is_unit(word, CSV_POSITION);
}

bool csv_says_counts(const char *cell)
{
    static const char *const counts[] = {"count", "counts",     "cnt",     "cnts",       "cts",   "inc",
                                         "incr",  "increments", "ink",     "inkremente", "steps", "schritte",
                                         "ticks", "pulses",     "impulse", "raw",        NULL};
    static const char *const speeds[] = {"s", "sec", "ms", "per", "speed", "velocity", "vel", NULL};
    bool says_counts = false;
    for (size_t length; *cell; cell += length ? length : 1) {
        /* In "EncoderCounts", a capital letter starts the next word. */
        for (length = 0; isalpha((unsigned char)cell[length]); length++) {
            if (length && isupper((unsigned char)cell[length]) && islower((unsigned char)cell[length - 1]))
                break;
        }
        if (ascii_equals_any(cell, length, speeds))
            return false;
        says_counts |= ascii_equals_any(cell, length, counts);
    }
    return says_counts;
}

static void copy_trimmed(char *to, size_t size, const char *from, size_t length)
{
    for (; length && *from == ' '; length--)
        from++;
    while (length && strchr(" _-/,:", from[length - 1]))
        length--;
    snprintf(to, size, "%.*s", (int)(length < size ? length : size), from);
}

static struct csv_heading split_heading(const char *cell)
{
    struct csv_heading heading = {"", ""};
    size_t length = strlen(cell);
    size_t start = length;
    if (length && strchr("])}", cell[length - 1])) {
        while (start && !strchr("[({", cell[start - 1]))
            start--;
        copy_trimmed(heading.unit, sizeof heading.unit, cell + start, length - 1 - start);
        length = start ? start - 1 : length;
    } else {
        while (start && !strchr(" _-/,:", cell[start - 1]))
            start--;
        if (csv_is_any_unit(cell + start)) {
            copy_trimmed(heading.unit, sizeof heading.unit, cell + start, length - start);
            length = start - (start > 4 && strncasecmp(cell + start - 4, " in ", 4) == 0 ? 4 : 0);
        }
    }
    if (strncasecmp(heading.unit, "in ", 3) == 0)
        memmove(heading.unit, heading.unit + 3, sizeof heading.unit - 3);
    copy_trimmed(heading.name, sizeof heading.name, cell, length);
    return heading;
}

struct csv_heading csv_read_heading(const char *cell)
{
    struct csv_heading heading = split_heading(cell);
    /* Words that are units only in a heading. In English, a grad is not a degree. */
    if (strcmp(heading.unit, "Grad") == 0 || strcmp(heading.unit, "in") == 0)
        snprintf(heading.unit, sizeof heading.unit, *heading.unit == 'G' ? "deg" : "inch");
    /* In "speed mm/s", the s is no column's unit. */
    const char *last = heading.name + strlen(heading.name);
    while (last > heading.name && !strchr(" _", last[-1]))
        last--;
    if (csv_is_unit(heading.unit, CSV_TIME) && csv_is_unit(last, CSV_POSITION))
        snprintf(heading.unit, sizeof heading.unit, "speed");
    /* "position x 0.1 mm" does not count millimetres. */
    if (*heading.unit && *last == '0' && last[1] && strchr(".,", last[1]))
        snprintf(heading.unit, sizeof heading.unit, "%s", cell + (last - heading.name));
    return heading;
}
