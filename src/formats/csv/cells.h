/* Rows, cells and the numbers in them. */
#pragma once

#include "formats/text.h"

#include "base/ascii.h"
#include "base/nanos.h"
#include "base/real.h"

enum {
    CSV_LINE_MAX = 65536,
    CSV_COLUMNS_MAX = 1024,
};

/* Returns the next row that is not blank. A row with a quoted line break is put together in `joined`. */
enum text_step csv_next_row(struct text_stream *stream, char **row, struct strbuf *joined,
                            struct problem *problem);

struct csv_cells {
    char *items[CSV_COLUMNS_MAX]; /* without quotes and outer spaces */
    size_t count;                 /* up to the last one that is not empty */
    size_t total;
};

/* Splits the row in place. The separator ' ' stands for any run of blanks. */
void csv_split(char *row, char separator, struct csv_cells *cells);

static inline const char *csv_cell_at(const struct csv_cells *cells, size_t column)
{
    return column < cells->count ? cells->items[column] : "";
}

/* Returns a cell's decimal mark: '.' or ','; '?' if it may also separate thousands; 0 if there is none. */
char csv_decimal_mark_of(const char *cell);

/* Reads a number with this decimal mark; the other may group thousands. Returns what follows, or NULL. */
const char *csv_scan_cell(const char *cell, char mark, struct real *value);

/* Whether the cell holds a number, maybe with a unit, or a time of day. */
bool csv_cell_is_value(const char *cell);

/* How long one `unit` is; 0 if it is no time. */
nanos csv_time_unit_named(const char *unit);
