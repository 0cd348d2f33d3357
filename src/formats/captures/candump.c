/* candump's log and screen formats, with or without times. can/candump.h reads the lines. */
#include "formats/captures/fields.h"

/* This accepts any line that looks like candump's, so that a mistake in it gets the parser's own message. */
static bool recognises(const char *line)
{
    line = ascii_skip_blanks(line);
    if (*line == '(')
        return true;
    for (const char *mark = line; *line && (mark = strpbrk(mark + 1, "#[{"));) {
        if (*mark == '#' ? mark[-1] != ' ' && mark[-1] != '#' && mark[1] != ' '
                         : mark[-1] == ' ' && ascii_is_digit(mark[1]))
            return true;
    }
    return false;
}

/* candump says this on standard error, which a terminal or 2>&1 mixes with the frames. */
static bool is_link_message(const char *line)
{
    return strstr(line, ": interface down") || ascii_starts(line, "read: Network is down");
}

static bool parse(void *state, char *line, struct capture_record *record, struct problem *problem)
{
    static const enum capture_kind kinds[] = {
        [CANDUMP_NOTHING] = CAPTURE_NOTHING,
        [CANDUMP_FRAME] = CAPTURE_FRAME,
        [CANDUMP_ERROR_FRAME] = CAPTURE_ERROR_FRAME,
        [CANDUMP_LONG_FRAME] = CAPTURE_LONG_FRAME,
    };
    (void)state;
    struct candump_record parsed;
    if (!candump_parse(line, &parsed, problem)) {
        record->kind = CAPTURE_STATUS;
        return is_link_message(line);
    }
    record->kind = kinds[parsed.kind];
    if (parsed.kind == CANDUMP_NOTHING)
        return true;
    record->clock = !parsed.timed ? CAPTURE_UNTIMED : parsed.screen ? CAPTURE_SCREEN_TIMED : CAPTURE_TIMED;
    record->time = parsed.time;
    record->frame = parsed.frame;
    memcpy(record->interface, parsed.interface, sizeof record->interface);
    return true;
}

const struct capture_format capture_candump = {
    .name = "candump",
    .keeps_times = true,
    .recognises = recognises,
    .parse = parse,
};
