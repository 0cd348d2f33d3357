/*
 * PEAK's .trc files, versions 1.0 to 3.0. A version is a list of columns, written with the letters that the
 * $COLUMNS line of version 2 uses:
 *
 *     N number   O time in ms   T type   B bus   I id   d direction   R reserved   L or l length   D data
 *
 * Version 3.0 adds V, S, A, r and s, which matter only for CAN XL.
 */
#include <stdio.h>

#include "base/alloc.h"
#include "formats/captures/fields.h"

enum {
    COLUMNS_MAX = 24,
    STANDARD_ID_DIGITS = 4,
};

struct peak {
    char columns[COLUMNS_MAX + 1]; /* empty until the header or the first frame has told them */
};

/* Whether the line is a data frame of version 2, as in "  12  1059.900 DT ...". */
static bool is_version_2_frame(const char *line)
{
    char type[4];
    return sscanf(line, "%*[0-9] %*[0-9.,] %3s", type) == 1 && strcmp(type, "DT") == 0;
}

/* Version 1.0 does not name itself, but all of version 1 starts a line like "  12)". */
static bool recognises(const char *line)
{
    line = ascii_skip_blanks(line);
    size_t digits = strspn(line, "0123456789");
    return ascii_starts(line, ";$FILEVERSION") || (digits && line[digits] == ')') || is_version_2_frame(line);
}

static bool read_version(struct peak *peak, const char *version, struct problem *problem)
{
    static const char *const versions[][2] = {
        {"1.0", "NOILD"},   {"1.1", "NOTILD"},    {"1.2", "NOBTILD"},        {"1.3", "NOBTIRLD"},
        {"2.0", "NOTIdlD"}, {"2.1", "NOTBIdRLD"}, {"3.0", "NOTBIdRVSArsLD"},
    };
    for (size_t i = 0; i < COUNT_OF(versions); i++) {
        if (ascii_starts(version, versions[i][0])) {
            snprintf(peak->columns, sizeof peak->columns, "%s", versions[i][1]);
            return true;
        }
    }
    return problem_set(problem,
                       "this is a PEAK trace of version \"%.20s\", and only 1.0 to 3.0 are read; save it as "
                       "version 2.1 with PEAK-Converter",
                       version);
}

static bool read_columns(struct peak *peak, const char *list, struct problem *problem)
{
    size_t count = 0;
    for (const char *at = list; *at && count < COLUMNS_MAX; at++) {
        if (!strchr(", \t", *at))
            peak->columns[count++] = *at;
    }
    peak->columns[count] = '\0';
    return (strchr(peak->columns, 'O') && strchr(peak->columns, 'I') && strpbrk(peak->columns, "Ll") &&
            peak->columns[count - 1] == 'D') ||
           field_refuse(list, "the columns O, I, L or l, and last D", problem);
}

static bool read_comment(struct peak *peak, const char *line, struct problem *problem)
{
    const char *equals = strchr(line, '=');
    if (equals && ascii_starts(line, ";$FILEVERSION"))
        return read_version(peak, ascii_skip_blanks(equals + 1), problem);
    if (equals && ascii_starts(line, ";$COLUMNS"))
        return read_columns(peak, equals + 1, problem);
    return true;
}

static bool is_version_1_type(const char *word)
{
    return field_is_direction(word) || field_is(word, "Warng") || field_is(word, "Error");
}

/* Lines that were copied without their header tell the version by where the type stands. */
static const char *guess_version(const char *line)
{
    char words[3][8] = {""};
    (void)!sscanf(line, "%*s %*s %7s %7s %*s %7s", words[0], words[1], words[2]);
    if (field_is(words[0], "DT"))
        return field_is_direction(words[2]) ? "2.1" : "2.0";
    if (is_version_1_type(words[0]))
        return "1.1";
    if (is_version_1_type(words[1]))
        return *words[2] == '-' ? "1.3" : "1.2";
    return "1.0";
}

static bool read_type(const char *word, struct capture_record *record, struct problem *problem)
{
    static const struct {
        const char *name;
        enum capture_kind kind;
    } types[] = {
        {"DT", CAPTURE_FRAME},      {"Rx", CAPTURE_FRAME},      {"Tx", CAPTURE_FRAME},
        {"RR", CAPTURE_FRAME},      {"FD", CAPTURE_LONG_FRAME}, {"FB", CAPTURE_LONG_FRAME},
        {"FE", CAPTURE_LONG_FRAME}, {"BI", CAPTURE_LONG_FRAME}, {"ER", CAPTURE_ERROR_FRAME},
        {"ST", CAPTURE_STATUS},     {"EC", CAPTURE_STATUS},     {"EV", CAPTURE_STATUS},
        {"XL", CAPTURE_LONG_FRAME}, {"PE", CAPTURE_STATUS},     {"OF", CAPTURE_STATUS},
        {"EN", CAPTURE_STATUS},     {"Warng", CAPTURE_STATUS},  {"Error", CAPTURE_ERROR_FRAME},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (field_is(word, types[i].name)) {
            record->kind = types[i].kind;
            record->frame.id |= field_is(word, "RR") ? FRAME_REMOTE : 0;
            return true;
        }
    }
    return field_refuse(word, "a type such as Rx, Tx or DT", problem);
}

static bool read_data(char *rest, struct capture_record *record, struct problem *problem)
{
    const char *data = ascii_skip_blanks(rest);
    if ((*data | 0x20) == 'r' && ascii_starts(data, "RTR"))
        record->frame.id |= FRAME_REMOTE;
    else if ((*data | 0x20) == 'e' && ascii_starts(data, "ERROR"))
        record->kind = CAPTURE_ERROR_FRAME;
    if (record->kind != CAPTURE_FRAME || record->frame.id & FRAME_REMOTE)
        return true;
    if (!field_bytes(&rest, 16, &record->frame, problem))
        return false;
    /* Version 2.1 puts a whole J1939 message on one line. */
    const char *more = field_next(&rest);
    if (!field_number(more, 16, UINT8_MAX, &(uint32_t){0}))
        return true;
    record->kind = CAPTURE_LONG_FRAME;
    return record->frame.length == FRAME_BYTES ||
           field_refuse(more, "no more bytes than the length", problem);
}

static bool read_column(char column, const char *word, struct capture_record *record, struct problem *problem)
{
    switch (column) {
    case 'N':
        return ascii_is_digit(*word) || field_refuse(word, "the number of a message", problem);
    case 'O':
        return field_time(word, MILLISECOND, &record->time, problem);
    case 'T':
        return read_type(word, record, problem);
    case 'B':
        return *word == '-' || field_channel(word, 1, record, problem);
    case 'I':
        if (field_is(word, "FFFFFFFF"))
            record->kind = CAPTURE_STATUS;
        return record->kind != CAPTURE_FRAME ||
               field_id(word, 16, strlen(word) > STANDARD_ID_DIGITS, &record->frame, problem);
    case 'L':
    case 'l':
        return record->kind != CAPTURE_FRAME || field_length(word, 10, record, problem);
    default:
        return true;
    }
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    struct peak *peak = state;
    const char *start = ascii_skip_blanks(line);
    if (!*start || *start == ';') {
        record->kind = CAPTURE_NOTHING;
        return read_comment(peak, start, problem);
    }
    if (!*peak->columns)
        read_version(peak, guess_version(line), problem);
    for (const char *column = peak->columns; column[1] && record->kind != CAPTURE_STATUS; column++) {
        if (!read_column(*column, field_next(&line), record, problem))
            return false;
    }
    return read_data(line, record, problem);
}

const struct capture_format capture_peak = {
    .name = "PEAK trace",
    .state_size = sizeof(struct peak),
    .recognises = recognises,
    .parse = parse,
};
