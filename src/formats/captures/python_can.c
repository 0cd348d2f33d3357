/*
 * The lines that python-can prints for a message, and writes to a .txt file. table.c reads its .csv files.
 *
 *     Timestamp:  1.000000    ID: 0601    S Rx    R    DL:  1    Channel: can0
 */
#include "formats/captures/fields.h"

static bool recognises(const char *line)
{
    return ascii_starts(ascii_skip_blanks(line), "Timestamp:") && strstr(line, "ID:");
}

static bool take_label(char **rest, const char *label, struct problem *problem)
{
    const char *word = field_next(rest);
    return field_is(word, label) || field_refuse(word, label, problem);
}

/* Reads the flags and the label after them, which was DLC: before version 4. */
static bool read_flags(char **rest, struct capture_record *record, struct problem *problem)
{
    for (const char *word; !field_is(word = field_next(rest), "DL:") && !field_is(word, "DLC:");) {
        if (!*word)
            return field_refuse(word, "DL:", problem);
        if (field_is(word, "X"))
            record->frame.id |= FRAME_EXTENDED;
        else if (field_is(word, "R"))
            record->frame.id |= FRAME_REMOTE;
        else if (field_is(word, "E"))
            record->kind = CAPTURE_ERROR_FRAME;
        else if (field_is(word, "F") && record->kind == CAPTURE_FRAME)
            record->kind = CAPTURE_LONG_FRAME;
    }
    return true;
}

/* A channel is a name, or a number from 0. A name that is unfit for an interface stays can0. */
static void read_channel(const char *name, struct capture_record *record)
{
    uint32_t number;
    if (field_number(name, 10, UINT16_MAX, &number))
        field_set_channel(record, number, 0);
    else
        field_set_interface(record->interface, name, strlen(name));
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    (void)state;
    if (!*ascii_skip_blanks(line)) {
        record->kind = CAPTURE_NOTHING;
        return true;
    }
    if (!take_label(&line, "Timestamp:", problem) ||
        !field_time(field_next(&line), SECOND, &record->time, problem) ||
        !take_label(&line, "ID:", problem) ||
        !field_id(field_next(&line), 16, false, &record->frame, problem) ||
        !read_flags(&line, record, problem))
        return false;
    if (record->kind == CAPTURE_FRAME && !field_length(field_next(&line), 10, record, problem))
        return false;
    bool has_bytes = record->kind == CAPTURE_FRAME && !(record->frame.id & FRAME_REMOTE);
    if (has_bytes && !field_bytes(&line, 16, &record->frame, problem))
        return false;
    char *channel = strstr(line, "Channel: ");
    if (channel) {
        channel += strlen("Channel: ");
        read_channel(field_next(&channel), record);
    }
    return true;
}

const struct capture_format capture_python_can_text = {
    .name = "python-can text",
    .keeps_times = true,
    .recognises = recognises,
    .has_title = true,
    .parse = parse,
};
