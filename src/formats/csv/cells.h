/* Rows, cells and the numbers in them. */
#pragma once

#include "formats/text.h"

enum {
    CSV_LINE_MAX = 65536,
    CSV_COLUMNS_MAX = 1024,
};

/* The next row that is not blank. One with a quoted line break is joined in `joined`. */
enum text_step csv_next_row(struct text_stream *stream, char **row, struct strbuf *joined,
                            struct problem *problem);

struct cells {
    char *items[CSV_COLUMNS_MAX]; /* without quotes and outer spaces */
    size_t count;                 /* up to the last one that is not empty */
    size_t total;
};

/* In place. The separator ' ' stands for any run of blanks. */
void csv_split(char *row, char separator, struct cells *cells);

static inline const char *cell_at(const struct cells *cells, size_t column)
{
    return column < cells->count ? cells->items[column] : "";
}

static inline size_t digits_at(const char *text)
{
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9')
        count++;
    return count;
}

/* The decimal mark that a cell proves: '.' or ','; '?' if it may as well group thousands; 0 without one. */
char decimal_mark_of(const char *cell);

/* With this decimal mark; the other may group thousands. Gives what follows the number, or NULL. */
const char *scan_cell(const char *cell, char mark, long double *value);

/* A number, maybe with a unit, or a time of day. */
bool cell_is_value(const char *cell);

/* What one `unit` is in seconds; 0 if it is no time. */
long double seconds_in(const char *unit);
