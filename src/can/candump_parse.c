/*
 * Reads candump's lines. Each step takes the text and returns what follows its part, or NULL with a problem.
 *
 *     (1700000000.123456) can0 601#4004600000000000 T
 *      (2023-11-14 22:13:20.123456)  can0  RX - -  601   [8]  40 04 60 00 00 00 00 00   '@.`.....'
 *       can0  601   [8]  40 04 60 00 00 00 00 00
 */
#include "can/candump.h"

#include <string.h>
#include <strings.h>

#include "base/ascii.h"
#include "base/calendar.h"
#include "base/number.h"

#define ERROR_FLAG UINT32_C(0x20000000)
#define EXAMPLE "(1.000000) can0 601#4004600000000000"

enum {
    XL_BYTES = 2048,
};

static const char *refuse(struct problem *problem, const char *text, const char *wanted)
{
    if (*text)
        problem_set(problem, "expected %s, but found \"%.40s\"; a line reads " EXAMPLE, wanted, text);
    else
        problem_set(problem, "expected %s, but the line ends; a line reads " EXAMPLE, wanted);
    return NULL;
}

static bool ends_word(char c)
{
    return ascii_is_blank(c) || !c;
}

static bool is_comment(const char *text)
{
    return *text == '#' || *text == ';' || (text[0] == '/' && text[1] == '/');
}

/* Returns NULL if there is no digit, or if the number is above `high`. */
static const char *scan_number(const char *text, int64_t high, int64_t *value)
{
    const char *start = text;
    int64_t number = 0;
    for (; ascii_is_digit(*text); text++) {
        number = number * 10 + (*text - '0');
        if (number > high)
            return NULL;
    }
    *value = number;
    return text > start ? text : NULL;
}

static const char *read_time(const char *start, nanos *time, struct problem *problem)
{
    int64_t seconds = 0;
    const char *text = scan_number(ascii_skip_blanks(start + 1), NEVER / SECOND - 1, &seconds);
    if (text && *text == '-')
        text = seconds >= 1970 && seconds <= 2250 ? calendar_scan(start + 1, "%Y-%m-%d %H:%M:%S", &seconds)
                                                  : NULL;
    nanos fraction = 0;
    if (text && (*text == '.' || *text == ',')) {
        static const nanos worth[] = {100000000, 10000000, 1000000, 100000, 10000, 1000, 100, 10, 1};
        text++;
#pragma GCC unroll 9
        for (size_t place = 0; place < 9; place++) {
            if (!ascii_is_digit(*text))
                break;
            fraction += (*text++ - '0') * worth[place];
        }
        text += ascii_digits(text);
    }
    if (!text || *text != ')')
        return refuse(problem, start, "a time in seconds, or a date, before the year 2250");
    *time = seconds * SECOND + fraction;
    return text + 1;
}

static inline const char *read_interface(const char *text, char *interface, struct problem *problem)
{
    size_t length = 0;
    for (; length < CANDUMP_INTERFACE_MAX && text[length] > ' ' && text[length] < 0x7F; length++)
        interface[length] = text[length];
    interface[length] = '\0';
    if (!length || !ends_word(text[length]) || (!text[length] && strchr(interface, '#')))
        return refuse(problem, text, "the name of an interface");
    return text + length;
}

/* With -x, "RX - -", "TX B E" or for CAN XL "RX S R" stands before the id. */
static const char *skip_direction(const char *text)
{
    if (!text[0] || (text[1] | 0x20) != 'x' || !strchr("RTrt", text[0]) || !ascii_is_blank(text[2]))
        return text;
    text = ascii_skip_blanks(text + 2);
    for (int i = 0; i < 2 && *text && strchr("-BESRbesr", *text) && ascii_is_blank(text[1]); i++)
        text = ascii_skip_blanks(text + 1);
    return text;
}

/* Old versions of candump show a 29-bit id on the screen without its leading zeros. */
static bool is_unpadded_extended(const char *start, const char *end)
{
    return end - start > 3 && end - start < 8 && *start != '0' && *ascii_skip_blanks(end) == '[';
}

static const char *read_id(const char *start, struct candump_record *record, struct problem *problem)
{
    const char *text = start;
    uint32_t id = 0;
    for (int digit; (digit = hex_digit(*text)) >= 0; text++)
        id = id << 4 | (uint32_t)digit;
    ptrdiff_t length = text - start;
    if (length == 5 && *text == '#' && strchr(text, ':'))
        record->kind = CANDUMP_LONG_FRAME;
    else if (length == 8 && (id & ~FRAME_EXTENDED_MASK) == ERROR_FLAG)
        record->kind = CANDUMP_ERROR_FRAME;
    else if ((length == 8 || is_unpadded_extended(start, text)) && id <= FRAME_EXTENDED_MASK)
        id |= FRAME_EXTENDED;
    else if (!length || length > 3 || id > FRAME_STANDARD_MASK)
        return refuse(problem, start, "an id of 3 hexadecimal digits up to 7FF, or of 8 up to 1FFFFFFF");
    record->frame.id = id;
    return text;
}

/* Most of a log's characters come through here, and a table takes half the time of hex_digit(). */
static bool scan_byte(const char *text, uint8_t *byte)
{
    /* Each digit's value plus 16. */
    static const uint8_t values[UINT8_MAX + 1] = {
        ['0'] = 16, 17, 18, 19, 20, 21,         22, 23, 24, 25, ['A'] = 26,
        27,         28, 29, 30, 31, ['a'] = 26, 27, 28, 29, 30, 31,
    };
    unsigned high = values[(uint8_t)text[0]];
    unsigned low = high ? values[(uint8_t)text[1]] : 0;
    if (low)
        *byte = (uint8_t)(high << 4 | (low - 16));
    return low;
}

/* What follows the # of the log format. */
static const char *read_log_data(const char *start, struct candump_record *record, struct problem *problem)
{
    struct frame *frame = &record->frame;
    const char *text = start;
    if (*text == '#')
        record->kind = CANDUMP_LONG_FRAME;
    if (record->kind == CANDUMP_LONG_FRAME || (*text && text[1] && text[2] == ':')) {
        record->kind = CANDUMP_LONG_FRAME;
        text += strspn(text, "0123456789ABCDEFabcdef#:.");
    } else if ((*text | 0x20) == 'r') {
        frame->id |= FRAME_REMOTE;
        if (*++text >= '0' && *text <= '8')
            frame->length = (uint8_t)(*text++ - '0');
    } else {
        size_t length = 0;
#pragma GCC unroll 8
        for (; length < FRAME_BYTES; length++) {
            if (!scan_byte(text, &frame->data[length]))
                break;
            text += text[2] == '.' ? 3 : 2;
        }
        frame->length = (uint8_t)length;
    }
    /* A length code above 8 still means 8 bytes. */
    if (*text == '_' && frame->length == FRAME_BYTES && hex_digit(text[1]) > FRAME_BYTES)
        text += 2;
    if (!ends_word(*text))
        return refuse(problem, start, "up to 8 pairs of hexadecimal digits, or R");

    text = ascii_skip_blanks(text);
    if (*text && strchr("RTrt", *text) && ends_word(text[1]))
        text = ascii_skip_blanks(text + 1);
    return text;
}

static const char *read_screen_bytes(const char *start, struct frame *frame, struct problem *problem)
{
    const char *text = start;
    for (size_t i = 0; i < frame->length; i++) {
        if (!scan_byte(text, &frame->data[i]) || !ends_word(text[2]))
            return refuse(problem, start, "as many hexadecimal bytes as the length in brackets says");
        text = ascii_skip_blanks(text + 2);
    }
    return text;
}

/* From "[8]" on. A length of more digits marks CAN FD or XL, and one in braces is a raw length code. */
static const char *read_screen_data(const char *start, struct candump_record *record, struct problem *problem)
{
    int64_t length = -1;
    const char *text = NULL;
    if (start[0] == '[' && (text = scan_number(start + 1, XL_BYTES, &length)) && *text != ']')
        text = NULL;
    if (start[0] == '{' && (length = hex_digit(start[1])) >= 0 && start[2] == '}') {
        length = length < FRAME_BYTES ? length : FRAME_BYTES;
        text = start + 2;
    }
    if (text && text - start > 2)
        record->kind = CANDUMP_LONG_FRAME;
    else if (!text || length > FRAME_BYTES)
        return refuse(problem, start, "# and the data, or a length from [0] to [8], after the id");
    if (record->kind != CANDUMP_FRAME)
        return "";

    record->frame.length = (uint8_t)length;
    text = ascii_skip_blanks(text + 1);
    if ((*text | 0x20) == 'r' && ascii_starts(text, "remote request")) {
        record->frame.id |= FRAME_REMOTE;
        return ascii_skip_blanks(text + strlen("remote request"));
    }
    text = read_screen_bytes(text, &record->frame, problem);
    return text && *text == '\'' ? "" : text;
}

/*
 * With -e the parts of an error frame follow it on lines of their own, and with -d the count of drops does. A
 * terminal shows the Ctrl-C that ended candump as ^C.
 */
static bool is_remark(const char *line, const char *text)
{
    size_t word = strspn(text, "abcdefghijklmnopqrstuvwxyz-");
    return (*line == '\t' && word && (!text[word] || text[word] == '{')) ||
           ascii_starts(text, "DROPCOUNT:") || ascii_starts(text, "^C");
}

/* A line without a time may also lack the interface, as in 601#40 or "601 [1] 40". */
static const char *read_start(const char *text, struct candump_record *record, struct problem *problem)
{
    record->timed = *text == '(';
    if (record->timed) {
        text = read_time(text, &record->time, problem);
        return text ? read_interface(ascii_skip_blanks(text), record->interface, problem) : NULL;
    }
    record->time = 0;
    const char *end = text + strcspn(text, "# \t");
    if (*end != '#' && *ascii_skip_blanks(end) != '[')
        return read_interface(text, record->interface, problem);
    memcpy(record->interface, "can0", sizeof "can0");
    return text;
}

bool candump_parse(const char *line, struct candump_record *record, struct problem *problem)
{
    const char *text = ascii_skip_blanks(line);
    if (*text != '(' && (!*text || is_comment(text) || is_remark(line, text))) {
        record->kind = CANDUMP_NOTHING;
        return true;
    }
    record->kind = CANDUMP_FRAME;
    record->frame = (struct frame){0};
    if (!(text = read_start(text, record, problem)) ||
        !(text = read_id(skip_direction(ascii_skip_blanks(text)), record, problem)))
        return false;

    record->screen = *text != '#';
    if (record->screen)
        text = read_screen_data(ascii_skip_blanks(text), record, problem);
    else
        text = read_log_data(text + 1, record, problem);
    if (text && *text && !is_comment(text))
        text = refuse(problem, text, "the end of the line");
    return text != NULL;
}
