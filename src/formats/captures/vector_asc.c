/*
 * Vector's .asc files. After a short header, each line is an event with a time. These are frames:
 *
 *     17.876708 1  6F9x  Rx  d 2 05 0C  Length = 240015 BitCount = 124 ID = 1785x
 *     30.005071 CANFD 2 Rx 300 Name 1 0 2 2 01 02  102203 133 303000 ...
 */
#include "formats/captures/fields.h"

/* The flags of a CANFD line. */
enum {
    FLAG_REMOTE = 0x10,
    FLAG_FD = 0x1000,
};

struct vector_asc {
    bool is_decimal;
    bool is_relative; /* each time counts from the event before */
    bool block_is_open;
    nanos time;
};

static unsigned base_of(const struct vector_asc *asc)
{
    return asc->is_decimal ? 10 : 16;
}

/* Whether the line is a frame, for lines that were copied without their header. */
static bool looks_like_frame(const char *line)
{
    const char *word = line;
    for (int i = 0; i < 3; i++) {
        if (i < 2 && !ascii_is_digit(*word))
            return false;
        word = ascii_skip_blanks(word + strcspn(word, " \t"));
    }
    return !memchr(line, ':', strcspn(line, " \t")) &&
           (ascii_starts(word, "Rx ") || ascii_starts(word, "Tx "));
}

static bool recognises(const char *line)
{
    line = ascii_skip_blanks(line);
    return (ascii_starts(line, "date ") && strchr(line, ':') && !strchr(line, ';')) ||
           ascii_starts(line, "base hex") || ascii_starts(line, "base dec") ||
           ascii_starts(line, "Begin Triggerblock") || looks_like_frame(line);
}

static bool read_header(struct vector_asc *asc, const char *line, struct problem *problem)
{
    static const char *const others[] = {"date",
                                         "internal events",
                                         "no internal events",
                                         "no_internal_events",
                                         "Start",
                                         "begin measurement",
                                         "end measurement",
                                         "//",
                                         ";",
                                         NULL};
    if (ascii_starts(line, "base")) {
        asc->is_decimal = strcasestr(line, " dec");
        asc->is_relative = strcasestr(line, "relative");
        return true;
    }
    if (ascii_starts(line, "Begin Trigger") || ascii_starts(line, "End Trigger")) {
        asc->block_is_open = ascii_starts(line, "Begin");
        return true;
    }
    return !*line || ascii_starts_any(line, others) ||
           field_refuse(line, "a time at the start of the line", problem);
}

/* An x after the digits marks a 29-bit id. */
static bool read_id(char *word, unsigned base, struct frame *frame, struct problem *problem)
{
    size_t length = strlen(word);
    if (length < 2 || (word[length - 1] | 0x20) != 'x')
        return field_id(word, base, false, frame, problem);
    word[length - 1] = '\0';
    bool good = field_id(word, base, true, frame, problem);
    word[length - 1] = 'x';
    return good;
}

/*
 * With a database, a message's name stands in place of its id, and the line ends in the decimal id. That is
 * tried first, since a name such as EEC1 is also a hexadecimal number.
 */
static bool read_id_or_name(const struct vector_asc *asc, char *word, char *rest, struct frame *frame,
                            struct problem *problem)
{
    char *stated = ascii_is_digit(*word) ? NULL : strstr(rest, "ID = ");
    if (!stated)
        return read_id(word, base_of(asc), frame, problem) ||
               field_refuse(word, "an id (log numbers, not the names of messages)", problem);
    stated += strlen("ID = ");
    return read_id(field_next(&stated), 10, frame, problem);
}

/* Reads what follows the channel. */
static bool read_classic(const struct vector_asc *asc, char *rest, struct capture_record *record,
                         struct problem *problem)
{
    char *id = field_next(&rest);
    const char *direction = field_next(&rest);
    if (!field_is_direction(direction)) {
        /* TxRq announces a frame that is logged again once it has been sent. */
        bool is_error = field_is(id, "ErrorFrame") || field_is(direction, "TxErr");
        record->kind = is_error ? CAPTURE_ERROR_FRAME : CAPTURE_STATUS;
        if (is_error || field_is(direction, "TxRq") || (*id && !read_id(id, 16, &record->frame, problem)))
            return true;
        return field_refuse(direction, "an id, and then Rx or Tx", problem);
    }
    const char *type = field_next(&rest);
    const char *length = field_next(&rest);
    if (field_is(type, "r")) {
        record->frame.id = FRAME_REMOTE;
        if (ascii_is_digit(*length) && !field_length(length, base_of(asc), record, problem))
            return false;
    } else if (!field_is(type, "d")) {
        return field_refuse(type, "d for data or r for a remote frame", problem);
    } else if (!field_length(length, base_of(asc), record, problem) ||
               !field_bytes(&rest, base_of(asc), &record->frame, problem)) {
        return false;
    }
    return read_id_or_name(asc, id, rest, &record->frame, problem);
}

/* Reads what follows the channel of a CANFD line. Only the flags after the data tell a classic frame. */
static bool read_fd(const struct vector_asc *asc, char *rest, struct capture_record *record,
                    struct problem *problem)
{
    const char *direction = field_next(&rest);
    char *id = field_next(&rest);
    if (field_is(id, "ErrorFrame") || !field_is_direction(direction)) {
        record->kind = field_is(id, "ErrorFrame") ? CAPTURE_ERROR_FRAME : CAPTURE_STATUS;
        return *id || field_refuse(id, "an id", problem);
    }
    /* A name may stand before the bits BRS and ESI. */
    if (!field_number(field_next(&rest), 10, 1, &(uint32_t){0}))
        field_next(&rest);
    field_next(&rest);
    const char *code = field_next(&rest);
    const char *count = field_next(&rest);
    uint32_t bytes;
    if (!field_number(count, 10, UINT16_MAX, &bytes))
        return field_refuse(count, "the length of the data", problem);
    record->kind = CAPTURE_LONG_FRAME;
    if (bytes > FRAME_BYTES)
        return true;
    record->frame.length = (uint8_t)bytes;
    if (!field_bytes(&rest, base_of(asc), &record->frame, problem))
        return false;
    field_next(&rest);
    field_next(&rest);
    uint32_t flags;
    if (!field_number(field_next(&rest), 16, UINT32_MAX, &flags) || flags & FLAG_FD)
        return true;
    record->kind = CAPTURE_FRAME;
    record->frame.id = flags & FLAG_REMOTE ? FRAME_REMOTE : 0;
    return read_id(id, base_of(asc), &record->frame, problem) &&
           (!(flags & FLAG_REMOTE) || field_length(code, base_of(asc), record, problem));
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    struct vector_asc *asc = state;
    const char *start = ascii_skip_blanks(line);
    if (!ascii_is_digit(*start)) {
        record->kind = CAPTURE_NOTHING;
        return read_header(asc, start, problem);
    }
    if (!field_time(field_next(&line), SECOND, &record->time, problem))
        return false;
    if (asc->is_relative)
        field_accumulate(&asc->time, &record->time);

    const char *word = field_next(&line);
    if (ascii_is_digit(*word))
        return field_channel(word, 1, record, problem) && read_classic(asc, line, record, problem);
    if (field_is(word, "CANFD"))
        return field_channel(field_next(&line), 1, record, problem) && read_fd(asc, line, record, problem);
    if (field_is(word, "CANXL")) {
        record->kind = CAPTURE_LONG_FRAME;
        return field_channel(field_next(&line), 1, record, problem);
    }
    record->kind = CAPTURE_STATUS;
    return *word || field_refuse(word, "a channel or an event after the time", problem);
}

static bool lacks_end(const void *state)
{
    const struct vector_asc *asc = state;
    return asc->block_is_open;
}

const struct capture_format capture_vector_asc = {
    .name = "Vector ASC",
    .state_size = sizeof(struct vector_asc),
    .recognises = recognises,
    .parse = parse,
    .lacks_end = lacks_end,
};
