/*
 * The CSV tables of python-can, SavvyCAN and IXXAT's programs. The header tells which column is which:
 *
 *     timestamp,arbitration_id,extended,remote,error,dlc,data
 *     Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8
 *     "Bus";"No";"Time (abs)";"State";"ID (hex)";"DLC";"Data (hex)";"ASCII"
 *     "Time";"Identifier (hex)";"Format";"Flags";"Data (hex)"
 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "formats/captures/fields.h"
#include "formats/csv/cells.h"

enum {
    BUS_NAMES_MAX = 32,
    BUS_NAME_MAX = 80,
};

enum table_field {
    FIELD_TIME,
    FIELD_ID,
    FIELD_DATA,
    FIELD_LENGTH,
    FIELD_BUS,
    FIELD_EXTENDED,
    FIELD_REMOTE,
    FIELD_ERROR,
    FIELD_FLAGS,
    FIELD_COUNT,
};

/* How a column is written, where the programs differ. */
enum table_style {
    STYLE_PLAIN,
    STYLE_MICROSECONDS,
    STYLE_RELATIVE,  /* each time counts from the row before */
    STYLE_DECIMAL,   /* else ids and bytes are hexadecimal */
    STYLE_BASE64,    /* python-can's data */
    STYLE_BYTE_EACH, /* this column and the next ones hold a byte each */
    STYLE_LETTERS,   /* canAnalyser's flags: E marks 29 bits, and F marks CAN FD */
};

static const struct {
    const char *text;
    enum table_field field;
    enum table_style style;
} headings[] = {
    {"timestamp", FIELD_TIME, STYLE_PLAIN},
    {"Time Stamp", FIELD_TIME, STYLE_MICROSECONDS},
    {"Time", FIELD_TIME, STYLE_PLAIN},
    {"Time (abs)", FIELD_TIME, STYLE_PLAIN},
    {"Time (rel)", FIELD_TIME, STYLE_RELATIVE},
    {"arbitration_id", FIELD_ID, STYLE_DECIMAL},
    {"ID", FIELD_ID, STYLE_PLAIN},
    {"ID (hex)", FIELD_ID, STYLE_PLAIN},
    {"ID (dec)", FIELD_ID, STYLE_DECIMAL},
    {"Identifier (hex)", FIELD_ID, STYLE_PLAIN},
    {"Identifier (dec)", FIELD_ID, STYLE_DECIMAL},
    {"data", FIELD_DATA, STYLE_BASE64},
    {"D1", FIELD_DATA, STYLE_BYTE_EACH},
    {"Data (hex)", FIELD_DATA, STYLE_PLAIN},
    {"Data (dec)", FIELD_DATA, STYLE_DECIMAL},
    {"DLC", FIELD_LENGTH, STYLE_PLAIN},
    {"LEN", FIELD_LENGTH, STYLE_PLAIN},
    {"Length", FIELD_LENGTH, STYLE_PLAIN},
    {"Bus", FIELD_BUS, STYLE_PLAIN},
    {"Extended", FIELD_EXTENDED, STYLE_PLAIN},
    {"Format", FIELD_EXTENDED, STYLE_PLAIN},
    {"remote", FIELD_REMOTE, STYLE_PLAIN},
    {"error", FIELD_ERROR, STYLE_PLAIN},
    {"Flags", FIELD_FLAGS, STYLE_PLAIN},
    {"State", FIELD_FLAGS, STYLE_LETTERS},
};

struct table_layout {
    char separator; /* 0 until the header has been read */
    struct {
        bool exists;
        size_t number;
        enum table_style style;
    } columns[FIELD_COUNT];
};

struct frame_table {
    struct table_layout layout;
    struct csv_cells cells;
    nanos time;
    char bus_names[BUS_NAMES_MAX][BUS_NAME_MAX + 1]; /* of can0, can1 and so on; empty where there is none */
};

/* Where two columns have the same meaning, the first counts. */
static void note_heading(struct table_layout *layout, size_t number, const char *text)
{
    for (size_t i = 0; i < COUNT_OF(headings); i++) {
        if (field_is(text, headings[i].text) && !layout->columns[headings[i].field].exists) {
            layout->columns[headings[i].field].exists = true;
            layout->columns[headings[i].field].number = number;
            layout->columns[headings[i].field].style = headings[i].style;
        }
    }
}

/* Many programs name their columns "Time", "ID" and "Data", with other units and notations than these do. */
static bool is_known_layout(const struct table_layout *layout)
{
    if (!layout->columns[FIELD_TIME].exists || !layout->columns[FIELD_ID].exists ||
        !layout->columns[FIELD_DATA].exists)
        return false;
    switch (layout->columns[FIELD_DATA].style) {
    case STYLE_BASE64:
        return layout->columns[FIELD_REMOTE].exists && layout->columns[FIELD_ID].style == STYLE_DECIMAL;
    case STYLE_BYTE_EACH:
        return layout->columns[FIELD_LENGTH].exists &&
               layout->columns[FIELD_TIME].style == STYLE_MICROSECONDS;
    default:
        return layout->columns[FIELD_FLAGS].exists || layout->columns[FIELD_LENGTH].exists;
    }
}

/* Whether D2 to D8 follow D1, as far as the table has them. */
static bool has_bytes_in_order(const struct table_layout *layout, const struct csv_cells *cells)
{
    for (size_t i = 0; layout->columns[FIELD_DATA].style == STYLE_BYTE_EACH && i < cells->count; i++) {
        const char *text = cells->items[i];
        if ((*text | 0x20) == 'd' && ascii_is_digit(text[1]) &&
            i + 1 != layout->columns[FIELD_DATA].number + strtoul(text + 1, NULL, 10))
            return false;
    }
    return true;
}

static bool read_header(const char *line, struct table_layout *layout)
{
    for (const char *separator = ",;\t"; *separator; separator++) {
        struct table_layout tried = {.separator = *separator};
        struct csv_cells cells;
        char *copy = xstrdup(line);
        csv_split(copy, *separator, &cells);
        for (size_t i = 0; i < cells.count; i++)
            note_heading(&tried, i, cells.items[i]);
        bool is_known = is_known_layout(&tried) && has_bytes_in_order(&tried, &cells);
        free(copy);
        if (is_known) {
            *layout = tried;
            return true;
        }
    }
    return false;
}

static bool recognises(const char *line)
{
    return read_header(line, &(struct table_layout){0});
}

static const char *cell_of(const struct frame_table *table, enum table_field field)
{
    return table->layout.columns[field].exists
               ? csv_cell_at(&table->cells, table->layout.columns[field].number)
               : "";
}

static enum table_style style_of(const struct frame_table *table, enum table_field field)
{
    return table->layout.columns[field].style;
}

/* A spreadsheet may have put true and false into its own language. */
static bool read_switch(const struct frame_table *table, enum table_field field, bool *is_on,
                        struct problem *problem)
{
    static const char *const words[] = {"0",   "1",      "false", "true", "Std",
                                        "Ext", "FALSCH", "WAHR",  "FAUX", "VRAI"};
    const char *cell = cell_of(table, field);
    *is_on = false;
    for (size_t i = 0; *cell && i < COUNT_OF(words); i++) {
        if (field_is(cell, words[i])) {
            *is_on = i % 2;
            return true;
        }
    }
    return !*cell || field_refuse(cell, "0, 1, true, false, Std or Ext", problem);
}

static bool read_time(struct frame_table *table, struct capture_record *record, struct problem *problem)
{
    const char *cell = cell_of(table, FIELD_TIME);
    /* A date may stand before the time of day. */
    const char *blank = strrchr(cell, ' ');
    cell = blank && strchr(blank, ':') ? blank + 1 : cell;
    bool is_microseconds = style_of(table, FIELD_TIME) == STYLE_MICROSECONDS;
    if (is_microseconds && strpbrk(cell, ".,"))
        return field_refuse(cell, "a time in whole microseconds", problem);
    if (!field_time(cell, is_microseconds ? MICROSECOND : SECOND, &record->time, problem))
        return false;
    if (style_of(table, FIELD_DATA) == STYLE_BASE64)
        record->time = field_round_time(record->time);
    if (style_of(table, FIELD_TIME) == STYLE_RELATIVE)
        field_accumulate(&table->time, &record->time);
    else if (strchr(cell, ':'))
        record->clock = CAPTURE_TIME_OF_DAY;
    return true;
}

/* Returns the bus number that a bus's name suggests: "... CAN-2" counts from 1, and "-Bus 1-" from 0. */
static size_t wanted_place(const char *name)
{
    const char *can = strcasestr(name, "CAN-");
    const char *bus = strcasestr(name, "Bus ");
    size_t place = can ? strtoul(can + 4, NULL, 10) - 1 : bus ? strtoul(bus + 4, NULL, 10) : 0;
    return place < BUS_NAMES_MAX ? place : 0;
}

/* SavvyCAN numbers its buses, and IXXAT names them after the adapter. */
static bool read_bus(struct frame_table *table, struct capture_record *record, struct problem *problem)
{
    const char *name = cell_of(table, FIELD_BUS);
    if (!*name || style_of(table, FIELD_DATA) == STYLE_BYTE_EACH)
        return !*name || field_channel(name, 0, record, problem);
    for (uint32_t place = 0; place < BUS_NAMES_MAX; place++) {
        if (*table->bus_names[place] && strncmp(table->bus_names[place], name, BUS_NAME_MAX) == 0) {
            field_set_channel(record, place + 1, 1);
            return true;
        }
    }
    for (size_t i = 0, wanted = wanted_place(name); i < BUS_NAMES_MAX; i++) {
        char *unused = table->bus_names[(wanted + i) % BUS_NAMES_MAX];
        if (!*unused) {
            snprintf(unused, BUS_NAME_MAX + 1, "%s", name);
            return read_bus(table, record, problem);
        }
    }
    return problem_set(problem, "the table has too many buses: the limit is %d", BUS_NAMES_MAX);
}

static bool read_flags(const struct frame_table *table, struct capture_record *record,
                       struct problem *problem)
{
    bool is_extended, is_remote, is_error;
    if (!read_switch(table, FIELD_EXTENDED, &is_extended, problem) ||
        !read_switch(table, FIELD_REMOTE, &is_remote, problem) ||
        !read_switch(table, FIELD_ERROR, &is_error, problem))
        return false;
    const char *flags = cell_of(table, FIELD_FLAGS);
    bool has_letters = style_of(table, FIELD_FLAGS) == STYLE_LETTERS;
    if (is_error || (*flags && strcasestr(flags, "err")))
        record->kind = CAPTURE_ERROR_FRAME;
    else if (*flags && strstr(flags, has_letters ? "F" : "FD"))
        record->kind = CAPTURE_LONG_FRAME;
    if (is_extended || (has_letters && strchr(flags, 'E')))
        record->frame.id |= FRAME_EXTENDED;
    if (is_remote || (*flags && strcasestr(flags, "rtr")))
        record->frame.id |= FRAME_REMOTE;
    return true;
}

static void add_byte(struct capture_record *record, uint32_t byte)
{
    if (record->frame.length == FRAME_BYTES)
        record->kind = CAPTURE_LONG_FRAME;
    else
        record->frame.data[record->frame.length++] = (uint8_t)byte;
}

static bool read_base64(const char *cell, struct capture_record *record, struct problem *problem)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = 0;
    unsigned count = 0;
    for (const char *at = cell; *at && *at != '='; at++) {
        const char *digit = strchr(digits, *at);
        if (!digit)
            return field_refuse(cell, "data in Base64", problem);
        bits = bits << 6 | (uint32_t)(digit - digits);
        if ((count += 6) >= 8)
            add_byte(record, bits >> (count -= 8));
    }
    return true;
}

/* Reads as many bytes as the row has, or as `most` if each has a column of its own. */
static bool read_bytes(struct frame_table *table, uint32_t most, struct capture_record *record,
                       struct problem *problem)
{
    enum table_style style = style_of(table, FIELD_DATA);
    size_t column = table->layout.columns[FIELD_DATA].number;
    if (style == STYLE_BASE64 || column >= table->cells.count)
        return read_base64(cell_of(table, FIELD_DATA), record, problem);
    char *rest = table->cells.items[column];
    while (record->kind == CAPTURE_FRAME && (style != STYLE_BYTE_EACH || record->frame.length < most)) {
        const char *word =
            style == STYLE_BYTE_EACH ? csv_cell_at(&table->cells, column++) : field_next(&rest);
        uint32_t byte;
        if (!*word)
            break;
        if (!field_number(word, style == STYLE_DECIMAL ? 10 : 16, UINT8_MAX, &byte))
            return field_refuse(word, "a byte of data", problem);
        add_byte(record, byte);
    }
    return true;
}

static bool read_data(struct frame_table *table, struct capture_record *record, struct problem *problem)
{
    const char *stated = cell_of(table, FIELD_LENGTH);
    uint32_t length = 0;
    if (*stated && !field_number(stated, 10, UINT16_MAX, &length))
        return field_refuse(stated, "the length of the data", problem);
    /* IXXAT writes "Remote request DLC = 1" or "Remote Frame (DLC=1)" in place of the data. */
    const char *data = cell_of(table, FIELD_DATA);
    if (style_of(table, FIELD_DATA) != STYLE_BASE64 && (*data | 0x20) == 'r' &&
        ascii_starts(data, "Remote")) {
        const char *digits = data + strcspn(data, "0123456789");
        length = *digits ? (uint32_t)(*digits - '0') : length;
        record->frame.id |= FRAME_REMOTE;
    }
    uint32_t classic = length < FRAME_BYTES ? length : FRAME_BYTES;
    if (record->frame.id & FRAME_REMOTE) {
        record->frame.length = (uint8_t)classic;
        return true;
    }
    if (!read_bytes(table, length, record, problem))
        return false;
    if (length > FRAME_BYTES && style_of(table, FIELD_DATA) == STYLE_BYTE_EACH)
        record->kind = CAPTURE_LONG_FRAME;
    return record->kind != CAPTURE_FRAME || !*stated || record->frame.length == classic ||
           problem_set(problem, "the frame should have %u bytes, but has %u", length, record->frame.length);
}

/* IXXAT's rows for errors and changes of state have a word, or nothing, where the id would be. */
static bool is_event(const struct frame_table *table, struct capture_record *record)
{
    const char *id = cell_of(table, FIELD_ID);
    enum table_style style = style_of(table, FIELD_DATA);
    if (style == STYLE_BASE64 || style == STYLE_BYTE_EACH)
        return false;
    bool is_error = ascii_starts(id, "Err") || (!*id && strcasestr(cell_of(table, FIELD_DATA), "error"));
    if (is_error)
        record->kind = CAPTURE_ERROR_FRAME;
    else if (!*id || ascii_starts(id, "Stat") || ascii_starts(id, "Info"))
        record->kind = CAPTURE_STATUS;
    return record->kind != CAPTURE_FRAME;
}

/* Files that were joined repeat their title and header, and those start with a letter. */
static bool is_title(const struct frame_table *table)
{
    const char *time = cell_of(table, FIELD_TIME);
    const char *first = csv_cell_at(&table->cells, 0);
    return (table->cells.count == 1 && (*first == '#' || strchr(first, ':')) && !ascii_is_digit(*first)) ||
           (isalpha((unsigned char)*time) && ascii_starts(time, "Time"));
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    struct frame_table *table = state;
    if (!table->layout.separator) {
        record->kind = CAPTURE_NOTHING;
        return read_header(line, &table->layout);
    }
    csv_split(line, table->layout.separator, &table->cells);
    if (!table->cells.count || is_title(table)) {
        record->kind = CAPTURE_NOTHING;
        return true;
    }
    size_t needed =
        table->layout.columns[FIELD_DATA].number + (style_of(table, FIELD_DATA) != STYLE_BYTE_EACH);
    if (table->cells.total < needed)
        return problem_set(problem, "the row has %zu cells, but needs %zu", table->cells.total, needed);
    if (!read_time(table, record, problem) || !read_bus(table, record, problem))
        return false;
    if (is_event(table, record))
        return true;
    if (!read_flags(table, record, problem))
        return false;
    unsigned base = style_of(table, FIELD_ID) == STYLE_DECIMAL ? 10 : 16;
    return record->kind != CAPTURE_FRAME ||
           (field_id(cell_of(table, FIELD_ID), base, false, &record->frame, problem) &&
            read_data(table, record, problem));
}

const struct capture_format capture_table = {
    .name = "CSV table",
    .state_size = sizeof(struct frame_table),
    .recognises = recognises,
    .has_title = true,
    .parse = parse,
};
