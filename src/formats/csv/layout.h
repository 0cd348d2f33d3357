/* Works out from a file's first rows what separates its cells, and where the time and the position stand. */
#pragma once

#include "formats/csv/cells.h"
#include "formats/csv/heading.h"
#include "script/script.h"

#define NO_COLUMN SIZE_MAX

enum {
    HEAD_ROWS = 256,
};

/* The first rows of a file, which are read before its layout is known. */
struct csv_head {
    const char *file;
    struct {
        char *text;
        unsigned line;
    } rows[HEAD_ROWS];
    size_t count;
};

struct csv_layout {
    char separator;
    size_t first_row; /* of the data, within the head */
    size_t width;     /* the most cells that a row may have */
    unsigned header_line;
    struct {
        size_t number;
        char unit[UNIT_MAX]; /* by the header; may be empty */
    } columns[CSV_ROLES];
    bool is_in_counts; /* by the heading of the position */
};

bool csv_find_layout(const struct csv_head *head, const struct recording_request *request,
                     struct csv_layout *layout, struct problem *problem);

/* "time" or "position". */
const char *csv_role_name(enum csv_role role);
