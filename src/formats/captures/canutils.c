/*
 * The candump of Pengutronix's canutils, which many embedded Linux images have in place of can-utils.
 *
 *     interface = can0, family = 29, type = 3, proto = 1
 *     <0x601> [2] 40 00
 */
#include "formats/captures/fields.h"

#define HEADER "interface = "

enum {
    STANDARD_ID_DIGITS = 3,
};

struct canutils {
    char interface[CANDUMP_INTERFACE_MAX + 1]; /* empty if there was no header */
};

static bool recognises(const char *line)
{
    line = ascii_skip_blanks(line);
    return ascii_starts(line, "<0x") || (ascii_starts(line, HEADER) && strstr(line, ", family"));
}

/* Returns what stands between the two marks, or NULL if the word does not start and end with them. */
static const char *unwrap(char *word, const char *first, char last)
{
    size_t length = strlen(word);
    if (!ascii_starts(word, first) || word[length - 1] != last)
        return NULL;
    word[length - 1] = '\0';
    return word + strlen(first);
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    struct canutils *log = state;
    const char *start = ascii_skip_blanks(line);
    if (!*start || *start == '#' || ascii_starts(start, "^C")) {
        record->kind = CAPTURE_NOTHING;
        return true;
    }
    if (ascii_starts(start, HEADER)) {
        start += strlen(HEADER);
        record->kind = CAPTURE_NOTHING;
        return field_set_interface(log->interface, start, strcspn(start, ",")) ||
               field_refuse(start, "the name of an interface", problem);
    }
    record->clock = CAPTURE_UNTIMED;
    if (*log->interface)
        memcpy(record->interface, log->interface, sizeof record->interface);

    char *word = field_next(&line);
    const char *id = unwrap(word, "<0x", '>');
    if (!id)
        return field_refuse(word, "an id such as <0x601>", problem);
    word = field_next(&line);
    const char *length = unwrap(word, "[", ']');
    if (!length)
        return field_refuse(word, "a length such as [8]", problem);
    if (!field_id(id, 16, strlen(id) > STANDARD_ID_DIGITS, &record->frame, problem) ||
        !field_length(length, 10, record, problem))
        return false;
    if (strstr(line, "remote request")) {
        record->frame.id |= FRAME_REMOTE;
        return true;
    }
    return field_bytes(&line, 16, &record->frame, problem) &&
           (!*ascii_skip_blanks(line) || field_refuse(line, "no more bytes than the length", problem));
}

const struct capture_format capture_canutils = {
    .name = "candump of canutils",
    .state_size = sizeof(struct canutils),
    .recognises = recognises,
    .parse = parse,
};
