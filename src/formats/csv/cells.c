#include "formats/csv/cells.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "formats/csv/clock.h"
#include "plant/units.h"

enum {
    JOINED_LINES_MAX = 64,
    NUMBER_MAX = 96,
};

/* Only a quote at the start of a cell opens one: a title may well mention a 5" cylinder. */
static bool ends_within_quotes(const char *row)
{
    bool open = false;
    for (const char *quote = strchr(row, '"'); quote; quote = strchr(quote + 1, '"')) {
        if (open && quote[1] == '"')
            quote++;
        else
            open = !open && (quote == row || strchr(",;\t", quote[-1]));
    }
    return open;
}

enum text_step csv_next_row(struct text_stream *stream, char **row, struct strbuf *joined,
                            struct problem *problem)
{
    size_t length;
    enum text_step step;
    do
        step = text_stream_next(stream, row, &length, problem);
    while (step == TEXT_LINE && !(*row)[strspn(*row, " \t,;\"")]);
    if (step != TEXT_LINE || !ends_within_quotes(*row))
        return step;

    unsigned first_line = text_stream_line_number(stream);
    strbuf_clear(joined);
    strbuf_add(joined, *row);
    for (int lines = 1; lines < JOINED_LINES_MAX; lines++) {
        if ((step = text_stream_next(stream, row, &length, problem)) != TEXT_LINE)
            break;
        strbuf_addf(joined, " %s", *row);
        *row = joined->data;
        if (!ends_within_quotes(*row))
            return TEXT_LINE;
    }
    if (step != TEXT_FAILED)
        problem_at(problem, text_stream_name(stream), first_line, "a quote opens here and is never closed");
    return TEXT_FAILED;
}

static char *skip_blanks(char *text, char separator)
{
    while (*text == ' ' || (*text == '\t' && separator != '\t'))
        text++;
    return text;
}

/* Moves the text between the quotes to `*end`, and returns what follows them. */
static char *unquote(char *text, char **end)
{
    for (text++; *text && (*text != '"' || *++text == '"'); text++)
        *(*end)++ = *text;
    return text;
}

void csv_split(char *row, char separator, struct csv_cells *cells)
{
    cells->count = 0;
    for (size_t column = 0; column < CSV_COLUMNS_MAX; column++) {
        char *cell = row = skip_blanks(row, separator);
        char *end = cell;
        if (*row == '"')
            row = unquote(row, &end);
        while (*row && *row != separator && (separator != ' ' || *row != '\t'))
            *end++ = *row++;
        bool is_last = !*row++;
        while (end > cell && (end[-1] == ' ' || end[-1] == '\t'))
            end--;
        *end = '\0';
        cells->items[column] = cell = skip_blanks(cell, separator);
        cells->total = column + 1;
        if (*cell)
            cells->count = column + 1;
        if (is_last)
            return;
    }
}

static const char *skip_sign(const char *text, bool *negative)
{
    static const char minus[] = "\xE2\x88\x92";
    bool is_typeset = *text == minus[0] && strncmp(text, minus, strlen(minus)) == 0;
    *negative = *text == '-' || is_typeset;
    return text + (is_typeset ? strlen(minus) : *text == '-' || *text == '+');
}

char csv_decimal_mark_of(const char *cell)
{
    bool negative;
    const char *number = skip_sign(cell, &negative);
    const char *end = number + strspn(number, "0123456789.,");
    const char *first = number + ascii_digits(number);
    if (first == end)
        return 0;
    const char *last = end - 1;
    while (*last != '.' && *last != ',')
        last--;
    if (first != last)
        return (char)(*first != *last ? *last : *last == '.' ? ',' : '.');
    bool may_group = end - last == 4 && first > number && first - number <= 3 && *number != '0' &&
                     tolower((unsigned char)*end) != 'e';
    return (char)(may_group ? '?' : *last);
}

/* The length of what stands between two groups of digits, or 0. */
static size_t group_mark_at(const char *text, char mark)
{
    static const char *const marks[] = {".", ",", " ", "'", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x99"};
    for (size_t i = 0; *text && *text != mark && i < COUNT_OF(marks); i++) {
        size_t length = strlen(marks[i]);
        if (strncmp(text, marks[i], length) == 0 && ascii_digits(text + length) == 3)
            return length;
    }
    return 0;
}

const char *csv_scan_cell(const char *cell, char mark, struct real *value)
{
    char plain[NUMBER_MAX + 8];
    size_t length = 0;
    bool negative;
    const char *at = skip_sign(cell, &negative);
    for (bool may_group = *at != '0' && ascii_digits(at) <= 3;
         length < NUMBER_MAX && isdigit((unsigned char)*at);) {
        plain[length++] = *at++;
        at += may_group && !isdigit((unsigned char)*at) ? group_mark_at(at, mark) : 0;
    }
    size_t digits = length;
    size_t decimals = 0;
    if (*at == mark)
        for (plain[length++] = '.', at++; length < NUMBER_MAX && isdigit((unsigned char)*at); decimals++)
            plain[length++] = *at++;
    size_t sign = (*at | 0x20) == 'e' && (at[1] == '-' || at[1] == '+');
    size_t exponent = (*at | 0x20) == 'e' ? ascii_digits(at + 1 + sign) : 0;
    if (exponent && exponent <= 4) {
        plain[length++] = 'e';
        memcpy(plain + length, at + 1, sign + exponent);
        length += sign + exponent;
        at += 1 + sign + exponent;
    }
    plain[length] = '\0';
    if (!(digits + decimals) || !real_scan(plain, value))
        return NULL;
    *value = negative ? real_neg(*value) : *value;
    return at + strspn(at, " ");
}

nanos csv_time_unit_named(const char *unit)
{
    static const struct {
        const char *names[7];
        nanos duration;
    } units[] = {
        {{"s", "sec", "secs", "second", "seconds", "sek"}, SECOND},
        {{"ms", "msec", "millis", "millisecond", "milliseconds"}, MILLISECOND},
        {{"us", "µs", "μs", "usec", "microseconds"}, MICROSECOND},
        {{"ns", "nanoseconds"}, 1},
        {{"min", "minute", "minutes"}, 60 * SECOND},
        {{"h", "hour", "hours"}, 3600 * SECOND},
    };
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (ascii_equals_any(unit, strlen(unit), units[i].names))
            return units[i].duration;
    return 0;
}

bool csv_cell_is_value(const char *cell)
{
    struct real value;
    struct quantity one;
    const char *unit = csv_scan_cell(cell, csv_decimal_mark_of(cell) == ',' ? ',' : '.', &value);
    return (unit && (!*unit || csv_time_unit_named(unit) != 0 || quantity_find_distance_unit(unit, &one))) ||
           csv_parse_clock(cell, &(struct csv_moment){0});
}
