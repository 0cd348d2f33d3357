/* Turns a table's rows into a recording. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "formats/csv/clock.h"
#include "formats/csv/csv.h"
#include "formats/csv/layout.h"

/* If the order of day and month is unclear, the order that gives a step shorter than this is right. */
#define NEXT_DAY (48 * 3600 * SECOND)

struct csv_column {
    size_t number;
    struct quantity unit; /* in seconds, turns or millimetres; 0 while it is unknown */
    char mark;            /* the decimal mark; 0 while it is unknown */
    bool has_integers;
};

struct csv_table {
    struct csv_head head;
    struct csv_layout layout;
    struct csv_column columns[CSV_ROLES];
    struct csv_cells cells;
    struct recording *recording;
    size_t date_column; /* beside a time of day; or NO_COLUMN */
    struct csv_moment first_time;
    nanos last_time;
    struct problem *problem;
};

static bool find_unit(enum csv_role role, const char *word, struct quantity *one)
{
    nanos duration = role == CSV_TIME ? csv_time_unit_named(word) : 0;
    *one = (struct quantity){.value = real_div(real_of_int(duration), real_of(SECOND))};
    return role == CSV_TIME ? duration != 0 : quantity_find_distance_unit(word, one);
}

static const char *some_units(enum csv_role role)
{
    return role == CSV_TIME ? "us, ms, s, min or h" : "rev, deg, rad, mm or m";
}

/* Reads what one count is worth: 0.0879deg, or more exactly 360deg/4096. */
static bool read_worth(const char *text, struct quantity *worth, struct problem *problem)
{
    const char *slash = strrchr(text, '/');
    uint64_t counts = 1;
    bool is_ratio = slash && isdigit((unsigned char)slash[1]);
    char *distance = xmemdup(text, is_ratio ? (size_t)(slash - text) : strlen(text));
    bool good = quantity_parse(distance, DIMENSION_DISTANCE, worth, problem) &&
                (!is_ratio || number_parse_unsigned(slash + 1, 1, UINT64_C(1) << 32, &counts, problem));
    free(distance);
    if (!good)
        return false;
    worth->value = real_div(worth->value, real_of_unsigned(counts));
    return !real_is_zero(worth->value) || problem_set(problem, "a count cannot be worth \"%.40s\"", text);
}

static bool refuse_counts(const struct csv_table *table)
{
    return problem_at(table->problem, table->head.file, table->layout.header_line,
                      "the position is in counts; add what one count is worth to the command, as in "
                      "\"position 0.0879deg\", \"position 360deg/4096\" or \"position 0.1mm\"");
}

static bool choose_unit(struct csv_table *table, enum csv_role role, const char *asked)
{
    struct csv_column *column = &table->columns[role];
    const char *headed = table->layout.columns[role].unit;
    struct quantity by_header;
    bool is_headed = find_unit(role, headed, &by_header);
    column->number = table->layout.columns[role].number;
    column->unit = by_header;
    bool is_worth = asked && role == CSV_POSITION && strpbrk(asked, "0123456789");
    if (is_worth && !read_worth(asked, &column->unit, table->problem))
        return false;
    if (asked && role == CSV_POSITION && !is_worth && csv_says_counts(asked))
        return refuse_counts(table);
    if (asked && !is_worth && !find_unit(role, asked, &column->unit))
        return problem_set(table->problem, "\"%.40s\" is no unit of %s; write %s", asked, csv_role_name(role),
                           some_units(role));
    if (asked && is_headed &&
        (!real_equal(by_header.value, column->unit.value) || by_header.linear != column->unit.linear))
        return problem_set(table->problem, "the header gives the %s in %s, but the command says %s; drop one",
                           csv_role_name(role), headed, asked);
    return true;
}

static bool fail_without_unit(const struct csv_table *table, enum csv_role role)
{
    const char *name = csv_role_name(role);
    const char *headed = table->layout.columns[role].unit;
    const char *example = role == CSV_TIME ? "s" : "mm";
    if (role == CSV_POSITION && table->layout.is_in_counts)
        return refuse_counts(table);
    if (*headed)
        return problem_at(table->problem, table->head.file, table->layout.header_line,
                          "\"%s\" is no unit of %s; use %s", headed, name, some_units(role));
    return problem_at(table->problem, table->head.file, table->layout.header_line,
                      "the %s has no unit; head its column \"%s [%s]\", or add \"%s %s\" to the command",
                      name, name, example, name, example);
}

/* Finds each column's decimal mark in the first rows, since a cell such as 1,234 does not show it. */
static void choose_marks(struct csv_table *table)
{
    for (size_t row = table->layout.first_row; row < table->head.count; row++) {
        char *text = xstrdup(table->head.rows[row].text);
        csv_split(text, table->layout.separator, &table->cells);
        for (struct csv_column *column = table->columns; column < table->columns + CSV_ROLES; column++) {
            const char *cell = csv_cell_at(&table->cells, column->number);
            char mark = csv_decimal_mark_of(cell);
            column->has_integers |= *cell && !mark;
            if (!column->mark && mark != '?')
                column->mark = mark;
        }
        free(text);
    }
}

/* Among whole numbers, 1.500 looks like thousands: a decimal would have lost its zeros. */
static bool may_be_thousands(const struct csv_table *table, enum csv_role role, const char *cell)
{
    const char *mark = strpbrk(cell, ".,");
    char separator = table->layout.separator;
    bool is_usual = (separator == ',' && *mark == '.') || (separator == ';' && *mark == ',');
    return *mark == separator || (!is_usual && table->columns[role].has_integers && mark[3] == '0');
}

static bool choose_mark(struct csv_table *table, enum csv_role role, const char *cell)
{
    char mark = csv_decimal_mark_of(cell);
    if (mark != '?' || table->columns[!role].mark) {
        table->columns[role].mark = (char)(mark == '?' ? table->columns[!role].mark : mark);
        return true;
    }
    table->columns[role].mark = *strpbrk(cell, ".,");
    return !may_be_thousands(table, role, cell) ||
           problem_set(table->problem,
                       "the %s in \"%.40s\" could mark decimals or thousands; save the file without "
                       "thousands separators, or with another number of decimals than three",
                       table->columns[role].mark == ',' ? "comma" : "point", cell);
}

/* `value` is in seconds, turns or millimetres. */
static bool read_cell(struct csv_table *table, enum csv_role role, const char *cell, struct real *value)
{
    struct csv_column *column = &table->columns[role];
    if (!column->mark && !choose_mark(table, role, cell))
        return false;
    const char *rest = csv_scan_cell(cell, (char)(column->mark ? column->mark : '.'), value);
    struct quantity unit = column->unit;
    if (rest && (*rest == '.' || *rest == ',') && csv_decimal_mark_of(cell) == *rest && *rest != column->mark)
        return problem_set(table->problem,
                           "the %s \"%.40s\" has another decimal mark than the rows before it",
                           csv_role_name(role), cell);
    if (!rest || (*rest && !find_unit(role, rest, &unit)))
        return problem_set(table->problem, "the %s \"%.40s\" is not a number%s", csv_role_name(role), cell,
                           role == CSV_TIME ? ", nor a time such as 12:30:01.25 or 2026-12-21 12:30:01" : "");
    if (real_is_zero(unit.value))
        return fail_without_unit(table, role);
    if (role == CSV_POSITION && !table->recording)
        table->recording = recording_new(unit.linear);
    if (role == CSV_POSITION && unit.linear != recording_rows(table->recording)->linear)
        return problem_set(table->problem, "lengths and angles are mixed in one column");
    *value = real_mul(*value, unit.value);
    return fabs(real_to_double(*value)) < 1e15 ||
           problem_set(table->problem, "the %s \"%.40s\" is too large", csv_role_name(role), cell);
}

static size_t find_date_column(const struct csv_cells *cells)
{
    for (size_t column = 0; column < cells->count; column++)
        if (csv_parse_date(cells->items[column], &(struct csv_moment){0}))
            return column;
    return NO_COLUMN;
}

static bool read_time(struct csv_table *table, const char *cell, struct csv_moment *time)
{
    if (!csv_parse_clock(cell, time)) {
        struct real seconds = {0};
        bool good = read_cell(table, CSV_TIME, cell, &seconds);
        *time = (struct csv_moment){.seconds = {seconds, seconds}};
        return good;
    }
    if (!table->recording)
        table->date_column = time->has_date ? NO_COLUMN : find_date_column(&table->cells);
    if (table->date_column == NO_COLUMN)
        return true;
    struct csv_moment date;
    const char *date_cell = csv_cell_at(&table->cells, table->date_column);
    if (!csv_parse_date(date_cell, &date))
        return problem_set(table->problem, "\"%.40s\" is not a date such as 2026-12-21", date_cell);
    for (enum date_order order = 0; order < DATE_ORDERS; order++)
        time->seconds[order] = real_add(time->seconds[order], date.seconds[order]);
    return true;
}

/* Returns nanoseconds, or NAN. Once a row has ruled out an order of day and month, it stays ruled out. */
static struct real since_first_row(struct csv_table *table, const struct csv_moment *time)
{
    struct real elapsed[DATE_ORDERS];
    bool follows[DATE_ORDERS];
    for (enum date_order order = 0; order < DATE_ORDERS; order++) {
        elapsed[order] = real_scale(real_sub(time->seconds[order], table->first_time.seconds[order]), SECOND);
        double step = real_to_double(real_sub(elapsed[order], real_of_int(table->last_time)));
        follows[order] = step >= -0.5 && step < NEXT_DAY;
    }
    if (real_equal(elapsed[DAY_FIRST], elapsed[MONTH_FIRST]))
        return elapsed[DAY_FIRST];
    for (enum date_order order = 0; order < DATE_ORDERS; order++) {
        if (follows[order] || isnan(real_to_double(elapsed[!order]))) {
            table->first_time.seconds[!order] = real_of(NAN);
            return elapsed[order];
        }
    }
    return real_of(NAN);
}

/* Whether this is a row of totals, as a spreadsheet puts below a table. */
static bool is_summary(const struct csv_cells *cells)
{
    static const char *const labels[] = {"total",   "totals", "sum",        "summe", "gesamt",
                                         "average", "mean",   "mittelwert", NULL};
    const char *label = "";
    for (size_t column = 0; !*label && column < cells->count; column++)
        label = cells->items[column];
    return isalpha((unsigned char)*label) && ascii_equals_any(label, strcspn(label, ":"), labels);
}

/* A row that begins with # is a comment, unless it is a spreadsheet's error such as #DIV/0! or #N/A. */
static bool is_comment(const char *row)
{
    if (*row != '#')
        return false;
    size_t length = 1 + strspn(row + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return !(length > 2 && (row[length] == '!' || row[length] == '?')) && strncmp(row, "#N/A", 4) != 0 &&
           strncmp(row, "#NV", 3) != 0;
}

static bool read_row(struct csv_table *table, char *row)
{
    if (is_comment(row))
        return true;
    csv_split(row, table->layout.separator, &table->cells);
    if (is_summary(&table->cells))
        return true;
    const char *time_cell = csv_cell_at(&table->cells, table->columns[CSV_TIME].number);
    const char *position_cell = csv_cell_at(&table->cells, table->columns[CSV_POSITION].number);
    if (table->cells.count > table->layout.width &&
        csv_cell_is_value(table->cells.items[table->layout.width]))
        return problem_set(
            table->problem, "this row has %zu cells, but the table has %zu columns%s", table->cells.count,
            table->layout.width,
            table->layout.separator == ',' ? "; with decimal commas, separate the cells by semicolons" : "");
    /* Another channel was sampled, or a note was made. A row that is cut short is an error. */
    if (!*position_cell && (!*time_cell || csv_cell_is_value(time_cell)) &&
        table->cells.total >= table->layout.width)
        return true;
    struct csv_moment time;
    struct real position = {0};
    if (!read_time(table, time_cell, &time) || !read_cell(table, CSV_POSITION, position_cell, &position))
        return false;
    size_t count = recording_rows(table->recording)->count;
    if (count == CSV_ROWS_MAX)
        return problem_set(table->problem, "too many rows: the limit is %d million", CSV_ROWS_MAX / 1000000);
    if (!count)
        table->first_time = time;
    struct real elapsed = since_first_row(table, &time);
    if (isnan(real_to_double(elapsed)))
        return problem_set(table->problem, "cannot tell whether the day or the month comes first in these "
                                           "dates; write them like 2026-12-21");
    if (real_less(real_of_int(LONGEST_TIME), elapsed))
        return problem_set(table->problem, "the time \"%.40s\" is more than 100 years after the first",
                           time_cell);
    if (real_to_double(elapsed) < -1 || real_round(elapsed) < table->last_time)
        return problem_set(table->problem, "the time runs backwards, to \"%.40s\"; sort the rows by time%s",
                           time_cell,
                           strchr(time_cell, ':') ? ", or add the dates if it passes midnight" : "");
    table->last_time = real_round(elapsed);
    recording_append(table->recording, table->last_time, position);
    return true;
}

static bool read_table(struct csv_table *table, struct text_stream *stream,
                       const struct recording_request *request, struct strbuf *joined)
{
    struct csv_head *head = &table->head;
    struct problem *problem = table->problem;
    char *row;
    enum text_step step = TEXT_LINE;
    while (head->count < HEAD_ROWS && (step = csv_next_row(stream, &row, joined, problem)) == TEXT_LINE) {
        head->rows[head->count].text = xstrdup(row);
        head->rows[head->count++].line = text_stream_line_number(stream);
    }
    if (step == TEXT_FAILED || !csv_find_layout(head, request, &table->layout, problem))
        return false;
    if (!choose_unit(table, CSV_TIME, request->time_unit) ||
        !choose_unit(table, CSV_POSITION, request->position_unit))
        return problem_locate(problem, head->file, table->layout.header_line);
    choose_marks(table);
    for (size_t i = table->layout.first_row; i < head->count; i++)
        if (!read_row(table, head->rows[i].text))
            return problem_locate(problem, head->file, head->rows[i].line);
    while (step == TEXT_LINE && (step = csv_next_row(stream, &row, joined, problem)) == TEXT_LINE)
        if (!read_row(table, row))
            return problem_locate(problem, head->file, text_stream_line_number(stream));
    return step == TEXT_END && (table->recording || problem_at(problem, head->file, table->layout.header_line,
                                                               "no row below this header has a position"));
}

struct recording *csv_read(struct text_stream *stream, const struct recording_request *request,
                           struct problem *problem)
{
    struct csv_table *table = xcalloc(1, sizeof *table);
    table->head.file = text_stream_name(stream);
    table->problem = problem;
    table->date_column = NO_COLUMN;
    struct strbuf joined = {0};
    bool good = read_table(table, stream, request, &joined);
    struct recording *recording = table->recording;
    for (size_t i = 0; i < table->head.count; i++)
        free(table->head.rows[i].text);
    strbuf_free(&joined);
    free(table);
    if (good)
        return recording;
    recording_unref(recording);
    return NULL;
}

struct recording *csv_load(const struct recording_request *request, struct problem *problem)
{
    char *path = path_relative_to(request->named_in, request->path);
    struct text_stream *stream = text_stream_open(strcmp(path, "-") ? path : "./-", CSV_LINE_MAX, problem);
    /* Setting the problem again clears `located`, so that it is reported at the line of the command. */
    if (!stream)
        problem_set(problem, "%s", problem->text);
    struct recording *recording = stream ? csv_read(stream, request, problem) : NULL;
    text_stream_close(stream);
    free(path);
    return recording;
}
