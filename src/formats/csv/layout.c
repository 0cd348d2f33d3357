#include "formats/csv/layout.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"

#define SEPARATORS "\t;,| "

/* How well a heading fits. */
enum {
    FITS_BY_COUNTS = 1,
    FITS_WITH_OTHER_UNIT = 2,
    FITS_BY_PART = 4,
    FITS_BY_UNIT = 6,
    FITS_BY_NAME = 8,
    FITS_BY_REQUEST = 100,
};

enum layout_verdict {
    NO_TABLE,
    BAD_TABLE, /* a header with no usable row below it */
    AMBIGUOUS,
    FOUND,
};

struct csv_row {
    char *text;
    struct csv_cells cells;
};

/* One guess: this separator, and a header in this row. */
struct layout_guess {
    const struct csv_head *head;
    const char *wanted[CSV_ROLES];
    struct csv_row header;
    struct csv_row units;
    struct csv_row data;
    struct csv_layout layout;
    struct problem problem;
};

const char *csv_role_name(enum csv_role role)
{
    return role == CSV_TIME ? "time" : "position";
}

static void split_row(const struct layout_guess *guess, size_t number, struct csv_row *row)
{
    free(row->text);
    row->text = xstrdup(number < guess->head->count ? guess->head->rows[number].text : "");
    csv_split(row->text + strspn(row->text, "#%"), guess->layout.separator, &row->cells);
}

/* If blanks separate the cells, a heading may contain blanks too: before a unit, and between words. */
static void split_blank_header(struct layout_guess *guess, size_t number, size_t width)
{
    struct csv_row *row = &guess->header;
    const char *text = guess->head->rows[number].text;
    text += strspn(text, "#% \t");
    for (size_t least_gap = 1; least_gap <= 2 && row->cells.count > width; least_gap++) {
        struct strbuf tabbed = {0};
        for (const char *at = text; *at;) {
            size_t word = strcspn(at, " \t");
            size_t gap = strspn(at + word, " \t");
            strbuf_add_bytes(&tabbed, at, word);
            at += word + gap;
            strbuf_add(&tabbed, gap >= least_gap && !strchr("[(", *at) ? "\t" : " ");
        }
        free(row->text);
        row->text = strbuf_take(&tabbed);
        csv_split(row->text, '\t', &row->cells);
    }
}

static struct csv_heading heading_of(const struct layout_guess *guess, size_t column)
{
    struct csv_heading heading = csv_read_heading(csv_cell_at(&guess->header.cells, column));
    const char *below = csv_cell_at(&guess->units.cells, column);
    if (*below && !*heading.unit) {
        struct csv_heading unit = csv_read_heading(below);
        snprintf(heading.unit, sizeof heading.unit, "%.31s", *unit.name ? below : unit.unit);
    }
    return heading;
}

static int fit(const struct layout_guess *guess, size_t column, enum csv_role role)
{
    static const char *const names[CSV_ROLES][16] = {
        {"time", "t", "timestamp", "elapsed", "zeit", "zeitstempel", "temps", "tiempo", "tempo", "datetime"},
        {"position", "pos", "x", "angle", "distance", "stroke", "travel", "displacement", "winkel", "weg",
         "hub", "lage"},
    };
    struct csv_heading heading = heading_of(guess, column);
    const char *wanted = guess->wanted[role];
    uint64_t number;
    struct problem ignored;
    if (wanted && number_parse_unsigned(wanted, 1, CSV_COLUMNS_MAX, &number, &ignored))
        return number == column + 1 && *csv_cell_at(&guess->header.cells, column) ? FITS_BY_REQUEST : 0;
    if (wanted)
        return strcasecmp(wanted, csv_cell_at(&guess->header.cells, column)) == 0
                   ? FITS_BY_REQUEST + 1
                   : FITS_BY_REQUEST * (strcasecmp(wanted, heading.name) == 0);
    bool is_deviation = strcasestr(heading.name, "err") || strcasestr(heading.name, "fehler");
    int by_name = 0;
    for (const char *const *name = names[role]; *name && by_name < FITS_BY_NAME; name++) {
        if (strcasecmp(heading.name, *name) == 0)
            by_name = FITS_BY_NAME;
        else if (strlen(*name) > 2 && strcasestr(heading.name, *name) && !is_deviation)
            by_name = FITS_BY_PART;
    }
    if (csv_is_unit(heading.unit, role))
        return by_name + FITS_BY_UNIT;
    bool has_other_unit = *heading.unit && !strchr(heading.unit, ':');
    if (by_name && !has_other_unit)
        return by_name;
    bool has_counts = role == CSV_POSITION && guess->layout.columns[CSV_TIME].number != NO_COLUMN &&
                      !is_deviation && csv_says_counts(csv_cell_at(&guess->header.cells, column));
    return (by_name ? FITS_WITH_OTHER_UNIT : 0) + (has_counts ? FITS_BY_COUNTS : 0);
}

/* Returns false if two columns fit equally well. */
static bool choose_column(struct layout_guess *guess, enum csv_role role)
{
    size_t *chosen = &guess->layout.columns[role].number;
    size_t rival = NO_COLUMN;
    int best = 0;
    *chosen = NO_COLUMN;
    for (size_t column = 0; column < guess->header.cells.count; column++) {
        bool taken = role == CSV_POSITION && column == guess->layout.columns[CSV_TIME].number;
        int score = taken ? 0 : fit(guess, column, role);
        if (score > best) {
            best = score;
            *chosen = column;
            rival = NO_COLUMN;
        } else if (score && score == best) {
            rival = column;
        }
    }
    if (rival == NO_COLUMN)
        return true;
    return problem_at(
        &guess->problem, guess->head->file, guess->layout.header_line,
        "both \"%.60s\" and \"%.60s\" could be the %s; choose one on the command, as in %s-column %zu",
        guess->header.cells.items[*chosen], guess->header.cells.items[rival], csv_role_name(role),
        csv_role_name(role), *chosen + 1);
}

static size_t count_values(const struct csv_cells *cells)
{
    size_t values = 0;
    for (size_t i = 0; i < cells->count; i++)
        values += csv_cell_is_value(cells->items[i]);
    return values;
}

/* Where only two cells are filled, they are the time and then the position, unless one is known. */
static void fill_in_columns(struct layout_guess *guess, const struct csv_cells *cells)
{
    size_t filled[3];
    size_t count = 0;
    for (size_t i = 0; i < cells->count && count < COUNT_OF(filled); i++)
        if (*cells->items[i])
            filled[count++] = i;
    for (enum csv_role role = 0; role < CSV_ROLES && count == 2; role++) {
        size_t other = guess->layout.columns[!role].number;
        if (guess->layout.columns[role].number == NO_COLUMN && !guess->wanted[role])
            guess->layout.columns[role].number = filled[other == filled[role] ? !role : role];
    }
}

static enum layout_verdict judge(struct layout_guess *guess, bool unique)
{
    struct csv_layout *layout = &guess->layout;
    size_t time = layout->columns[CSV_TIME].number;
    size_t position = layout->columns[CSV_POSITION].number;
    if (time == NO_COLUMN || position == NO_COLUMN || time == position)
        return NO_TABLE;
    for (enum csv_role role = 0; role < CSV_ROLES; role++)
        memcpy(layout->columns[role].unit, heading_of(guess, layout->columns[role].number).unit, UNIT_MAX);
    layout->is_in_counts = csv_says_counts(csv_cell_at(&guess->header.cells, position)) ||
                           csv_says_counts(layout->columns[CSV_POSITION].unit);
    /* A logger leaves a cell empty while that channel has no sample. */
    const char *value = csv_cell_at(&guess->data.cells, position);
    if (!csv_cell_is_value(csv_cell_at(&guess->data.cells, time)) || (*value && !csv_cell_is_value(value)))
        return BAD_TABLE;
    return unique ? FOUND : AMBIGUOUS;
}

static bool is_row_of_units(const struct csv_cells *cells)
{
    bool has_unit = false;
    for (size_t i = 0; i < cells->count; i++) {
        struct csv_heading heading = csv_read_heading(cells->items[i]);
        has_unit |= !*heading.name && csv_is_any_unit(heading.unit);
    }
    return has_unit && !count_values(cells);
}

/* Tries this row as the header. With `by_place`, two columns count as time and position by their order. */
static enum layout_verdict try_header(struct layout_guess *guess, size_t row, bool by_place)
{
    struct csv_layout *layout = &guess->layout;
    split_row(guess, row, &guess->header);
    if (guess->header.cells.count < 2 || count_values(&guess->header.cells) > !by_place)
        return NO_TABLE;
    split_row(guess, row + 1, &guess->units);
    if (!is_row_of_units(&guess->units.cells))
        guess->units.cells.count = 0;
    layout->header_line = guess->head->rows[row].line;
    layout->first_row = row + 1 + (guess->units.cells.count > 0);
    split_row(guess, layout->first_row, &guess->data);
    if (layout->separator == ' ' && guess->header.cells.count > guess->data.cells.count) {
        split_blank_header(guess, row, guess->data.cells.count);
        if (guess->header.cells.count != guess->data.cells.count)
            return NO_TABLE;
    }
    layout->width = guess->header.cells.count;
    bool unique = choose_column(guess, CSV_TIME);
    unique &= choose_column(guess, CSV_POSITION);
    if (by_place)
        fill_in_columns(guess, &guess->header.cells);
    enum layout_verdict verdict = judge(guess, unique);
    return by_place && verdict == BAD_TABLE ? NO_TABLE : verdict;
}

static enum layout_verdict try_without_header(struct layout_guess *guess, size_t row)
{
    struct csv_layout *layout = &guess->layout;
    split_row(guess, row, &guess->data);
    if (count_values(&guess->data.cells) < 2)
        return NO_TABLE;
    guess->header.cells.count = guess->units.cells.count = 0;
    layout->header_line = guess->head->rows[row].line;
    layout->first_row = row;
    layout->width = guess->data.cells.count;
    for (enum csv_role role = 0; role < CSV_ROLES; role++) {
        uint64_t number = 0;
        if (guess->wanted[role])
            number_parse_unsigned(guess->wanted[role], 1, layout->width, &number, &guess->problem);
        layout->columns[role].number = number ? number - 1 : NO_COLUMN;
    }
    fill_in_columns(guess, &guess->data.cells);
    if (judge(guess, true) == FOUND)
        return FOUND;
    problem_at(
        &guess->problem, guess->head->file, layout->header_line,
        "cannot tell which columns are the time and the position; head them like \"time [s]\" and "
        "\"position [mm]\", or give their numbers on the command, as in time-column 1 position-column 2");
    return AMBIGUOUS;
}

/* The first pass looks for a header that names both columns; the second takes any header, or none. */
static enum layout_verdict search(struct layout_guess *guess, struct csv_layout *bad_table)
{
    for (int pass = 0; pass < 2 && !bad_table->separator; pass++) {
        for (size_t row = 0; row < guess->head->count; row++) {
            for (const char *separator = SEPARATORS; *separator; separator++) {
                guess->layout = (struct csv_layout){.separator = *separator};
                enum layout_verdict verdict = try_header(guess, row, pass == 1);
                if (verdict == BAD_TABLE && *separator != ' ' && *guess->layout.columns[CSV_POSITION].unit)
                    *bad_table = guess->layout;
                if (verdict == NO_TABLE && pass == 1)
                    verdict = try_without_header(guess, row);
                if (verdict >= AMBIGUOUS)
                    return verdict;
            }
        }
    }
    return bad_table->separator ? BAD_TABLE : NO_TABLE;
}

bool csv_find_layout(const struct csv_head *head, const struct recording_request *request,
                     struct csv_layout *layout, struct problem *problem)
{
    struct layout_guess *guess = xcalloc(1, sizeof *guess);
    guess->head = head;
    guess->wanted[CSV_TIME] = request->time_column;
    guess->wanted[CSV_POSITION] = request->position_column;
    *layout = (struct csv_layout){0};
    /* Reading a bad table's rows finds the line that is wrong. */
    enum layout_verdict verdict = search(guess, layout);
    if (verdict == FOUND)
        *layout = guess->layout;
    else if (verdict == AMBIGUOUS)
        *problem = guess->problem;
    else if (verdict == NO_TABLE)
        problem_at(problem, head->file, head->count ? head->rows[0].line : 1,
                   "found no table of times and positions in the first %d rows; it needs a header such as "
                   "\"time [s],position [mm]\", and rows of numbers below it",
                   HEAD_ROWS);
    free(guess->header.text);
    free(guess->units.text);
    free(guess->data.text);
    free(guess);
    return verdict == FOUND || verdict == BAD_TABLE;
}
