/*
 * BUSMASTER's logs, as BUSMASTER itself and SavvyCAN write them. Header lines stand between three stars.
 *
 *     11:49:12:9420 Rx 1 0x601 s 2 40 00
 */
#include "formats/captures/fields.h"

struct busmaster {
    bool is_decimal;
    bool is_relative; /* each time counts from the frame before */
    bool has_channel;
    bool starts_session;    /* with the next frame; BUSMASTER appends each session to the same file */
    uint32_t first_channel; /* BUSMASTER counts channels from 1, and SavvyCAN from 0 */
    nanos time;
};

static bool recognises(const char *line)
{
    line = ascii_skip_blanks(line);
    static const char *const starts[] = {"***BUSMASTER", "***<Time>", "***HEX***",
                                         "***DEC***",    "***[START", NULL};
    if (ascii_starts_any(line, starts))
        return true;
    size_t length = strspn(line, "0123456789:");
    const char *next = ascii_skip_blanks(line + length);
    return memchr(line, ':', length) && (ascii_starts(next, "Rx ") || ascii_starts(next, "Tx "));
}

static bool read_header(struct busmaster *log, const char *line, struct problem *problem)
{
    if (ascii_starts(line, "***HEX") || ascii_starts(line, "***DEC"))
        log->is_decimal = ascii_starts(line, "***DEC");
    else if (ascii_starts(line, "***[START LOGGING"))
        log->starts_session = true;
    else if (strcasestr(line, " MODE***"))
        log->is_relative = ascii_starts(line, "***RELATIVE");
    else if (ascii_starts(line, "***PROTOCOL ") && !ascii_starts(line, "***PROTOCOL CAN"))
        return field_refuse(line, "a log of the protocol CAN", problem);
    return true;
}

/* The part after the third colon is a fraction with four digits, but SavvyCAN writes whole milliseconds. */
static bool read_time(char *word, nanos *time, struct problem *problem)
{
    char *last = strrchr(word, ':');
    uint32_t milliseconds = 0;
    if (!last || !ascii_is_digit(last[1]))
        return field_refuse(word, "a time such as 11:49:12:9420", problem);
    bool is_whole = strlen(last + 1) <= 3 && field_number(last + 1, 10, 999, &milliseconds);
    *last = is_whole ? '\0' : '.';
    if (!field_time(word, SECOND, time, problem))
        return false;
    *time = after(*time, milliseconds * MILLISECOND);
    return true;
}

static bool read_frame(const struct busmaster *log, char *rest, struct capture_record *record,
                       struct problem *problem)
{
    unsigned base = log->is_decimal ? 10 : 16;
    const char *id = field_next(&rest);
    const char *type = field_next(&rest);
    bool is_extended = (*type | 0x20) == 'x';
    bool has_format = is_extended || (*type | 0x20) == 's';
    if (has_format && type[1] && strcasestr(type, "fd")) {
        record->kind = CAPTURE_LONG_FRAME;
        return true;
    }
    if (!has_format || (type[1] && !field_is(type + 1, "r"))) {
        record->kind = CAPTURE_ERROR_FRAME;
        return strcasestr(id, "err") || strcasestr(type, "err") ||
               field_refuse(type, "the type s, x, sr or xr", problem);
    }
    record->frame.id = type[1] ? FRAME_REMOTE : 0;
    return field_id(id, base, is_extended, &record->frame, problem) &&
           field_length(field_next(&rest), 10, record, problem) &&
           (type[1] || field_bytes(&rest, base, &record->frame, problem));
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    struct busmaster *log = state;
    const char *start = ascii_skip_blanks(line);
    if (!*start || *start == '*') {
        record->kind = CAPTURE_NOTHING;
        return read_header(log, start, problem);
    }
    if (!read_time(field_next(&line), &record->time, problem))
        return false;
    if (log->is_relative)
        field_accumulate(&log->time, &record->time);
    else
        record->clock = CAPTURE_TIME_OF_DAY;
    record->starts_session = log->starts_session;
    log->starts_session = false;

    const char *direction = field_next(&line);
    if (!field_is_direction(direction))
        return field_refuse(direction, "Rx or Tx", problem);
    const char *channel = field_next(&line);
    if (!log->has_channel)
        log->first_channel = strcmp(channel, "0") != 0;
    log->has_channel = true;
    return field_channel(channel, log->first_channel, record, problem) &&
           read_frame(log, line, record, problem);
}

const struct capture_format capture_busmaster = {
    .name = "BUSMASTER log",
    .state_size = sizeof(struct busmaster),
    .recognises = recognises,
    .parse = parse,
};
