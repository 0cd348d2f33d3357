#include "formats/captures/fields.h"

#include <stdio.h>

#include "base/number.h"

enum {
    LENGTH_CODE_MAX = 15,
    EXPONENT_MAX = 30,
    SECONDS_A_MINUTE = 60,
};

char *field_next(char **rest)
{
    char *word = *rest;
    while (*word == ' ' || *word == '\t')
        word++;
    char *end = word;
    while (*end && *end != ' ' && *end != '\t')
        end++;
    *rest = end + (*end != '\0');
    *end = '\0';
    return word;
}

bool field_is_direction(const char *word)
{
    return ((word[0] | 0x20) == 'r' || (word[0] | 0x20) == 't') && (word[1] | 0x20) == 'x' && !word[2];
}

bool field_refuse(const char *word, const char *wanted, struct problem *problem)
{
    if (!*word)
        return problem_set(problem, "expected %s, but found nothing", wanted);
    return problem_set(problem, "expected %s, but found \"%.40s\"", wanted, word);
}

bool field_number(const char *word, unsigned base, uint32_t high, uint32_t *value)
{
    if (word[0] == '0' && (word[1] | 0x20) == 'x') {
        base = 16;
        word += 2;
    }
    uint64_t number = 0;
    do {
        unsigned digit = (unsigned)hex_digit(*word);
        number = number * base + digit;
        if (digit >= base || number > high)
            return false;
    } while (*++word);
    *value = (uint32_t)number;
    return true;
}

/* Returns what follows the digits, or NULL if there are none or too many. */
static const char *scan_whole(const char *text, int64_t *value)
{
    const char *start = text;
    for (*value = 0; ascii_is_digit(*text); text++) {
        if (*value >= INT64_MAX / 10)
            return NULL;
        *value = *value * 10 + (*text - '0');
    }
    return text > start ? text : NULL;
}

/* Scales `*unit` by the exponent that `text` may start with. A unit below a nanosecond becomes 0. */
static bool apply_exponent(const char *text, nanos *unit)
{
    if (!*text)
        return true;
    uint32_t exponent;
    bool is_negative = text[1] == '-';
    if ((*text | 0x20) != 'e' ||
        !field_number(text + 1 + (is_negative || text[1] == '+'), 10, EXPONENT_MAX, &exponent))
        return false;
    while (exponent--) {
        if (is_negative)
            *unit /= 10;
        else if (__builtin_mul_overflow(*unit, 10, unit))
            return false;
    }
    return true;
}

static bool scan_time(const char *text, nanos unit, nanos *time)
{
    int64_t whole;
    text = scan_whole(text, &whole);
    for (int64_t part, colons = 0; text && *text == ':'; whole = whole * SECONDS_A_MINUTE + part) {
        text = scan_whole(text + 1, &part);
        if (++colons > 2 || part > SECONDS_A_MINUTE || whole > INT32_MAX)
            return false;
        unit = SECOND;
    }
    if (!text)
        return false;
    const char *end = text;
    while (ascii_is_digit(*end) || *end == '.' || *end == ',')
        end++;
    if (!apply_exponent(end, &unit) || __builtin_mul_overflow(whole, unit, time))
        return false;
    for (; text < end; text++) {
        if (ascii_is_digit(*text))
            *time = after(*time, (*text - '0') * (unit /= 10));
    }
    return *time != NEVER;
}

bool field_time(const char *word, nanos unit, nanos *time, struct problem *problem)
{
    if (!scan_time(word + (*word == '-'), unit, time))
        return field_refuse(word, "a time", problem);
    if (*word == '-')
        *time = -*time;
    return true;
}

bool field_id(const char *word, unsigned base, bool extended, struct frame *frame, struct problem *problem)
{
    uint32_t id;
    if (!field_number(word, base, FRAME_EXTENDED_MASK, &id))
        return field_refuse(word, base == 16 ? "a hexadecimal id up to 1FFFFFFF" : "a decimal id of 29 bits",
                            problem);
    frame->id |= id | (extended || id > FRAME_STANDARD_MASK ? FRAME_EXTENDED : 0);
    return true;
}

bool field_length(const char *word, unsigned base, struct capture_record *record, struct problem *problem)
{
    uint32_t length;
    if (!field_number(word, base, UINT16_MAX, &length))
        return field_refuse(word, "the length of the data", problem);
    if (length > LENGTH_CODE_MAX)
        record->kind = CAPTURE_LONG_FRAME;
    record->frame.length = (uint8_t)(length < FRAME_BYTES ? length : FRAME_BYTES);
    return true;
}

bool field_bytes(char **rest, unsigned base, struct frame *frame, struct problem *problem)
{
    for (unsigned i = 0; i < frame->length; i++) {
        const char *word = field_next(rest);
        uint32_t byte;
        if (!*word)
            return problem_set(problem, "the frame should have %u bytes, but has %u", frame->length, i);
        if (!field_number(word, base, UINT8_MAX, &byte))
            return field_refuse(word, base == 16 ? "a hexadecimal byte" : "a decimal byte", problem);
        frame->data[i] = (uint8_t)byte;
    }
    return true;
}

void field_set_channel(struct capture_record *record, uint32_t channel, uint32_t first)
{
    record->channel = (int)channel;
    if (channel < first)
        snprintf(record->interface, sizeof record->interface, "channel%u", channel);
    else if (channel - first > 9)
        snprintf(record->interface, sizeof record->interface, "can%u", channel - first);
    else /* snprintf() would take longer than the rest of the line. */
        memcpy(record->interface, (char[]){'c', 'a', 'n', (char)('0' + channel - first), '\0'}, 5);
}

bool field_channel(const char *word, uint32_t first, struct capture_record *record, struct problem *problem)
{
    uint32_t channel;
    if (!field_number(word, 10, UINT16_MAX, &channel))
        return field_refuse(word, "the number of a channel", problem);
    field_set_channel(record, channel, first);
    return true;
}

bool field_set_interface(char interface[CANDUMP_INTERFACE_MAX + 1], const char *text, size_t length)
{
    if (!length || length > CANDUMP_INTERFACE_MAX)
        return false;
    for (size_t i = 0; i < length; i++) {
        if (text[i] <= ' ' || text[i] > '~')
            return false;
    }
    *(char *)mempcpy(interface, text, length) = '\0';
    return true;
}

nanos field_round_time(nanos time)
{
    return after(time, time < 0 ? -MICROSECOND / 2 : MICROSECOND / 2) / MICROSECOND * MICROSECOND;
}

void field_accumulate(nanos *total, nanos *time)
{
    *time = *total = after(*total, *time);
}
