#include "formats/eds/value.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/ascii.h"

/* `integer` + `id_factor` * the node id */
struct eds_number {
    struct integer integer;
    uint8_t id_factor;
    bool hexadecimal;
    bool overflowed; /* past 64 bits */
};

static const char hex_digits[] = "0123456789abcdefABCDEF";

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, " ");
}

static bool at_end(const char *text)
{
    text = skip_spaces(text);
    return !*text || strchr(";#", *text) || strncmp(text, "//", 2) == 0;
}

/* Takes `word` and the spaces after it off the front, if it is there. */
static bool take(const char **text, const char *word)
{
    if (!ascii_starts(*text, word))
        return false;
    *text = skip_spaces(*text + strlen(word));
    return true;
}

static bool take_literal(const char **text, uint64_t *value, struct eds_number *number)
{
    const char *digits = *text;
    size_t length = strspn(digits, hex_digits);
    if (!length)
        return false;
    bool prefixed = strncasecmp(digits, "0x", 2) == 0;
    bool suffixed = tolower((unsigned char)digits[length]) == 'h';
    /* "09" cannot be octal, so its author meant nine. */
    bool octal = *digits == '0' && strspn(digits, "01234567") == length;
    char *end;
    errno = 0;
    *value = strtoull(digits, &end, prefixed || suffixed ? 16 : octal ? 8 : 10);
    number->overflowed |= errno == ERANGE;
    number->hexadecimal |= prefixed || suffixed;
    if (end == digits)
        return false;
    if (*end == '.')
        end += 1 + strspn(end + 1, "0");
    *text = skip_spaces(end + ((suffixed || prefixed) && tolower((unsigned char)*end) == 'h'));
    return true;
}

static bool take_node_id(const char **text)
{
    return take(text, "$NODEID") || take(text, "$NODE_ID") || take(text, "NODEID");
}

/* A literal, the node id, or their product. */
static bool take_term(const char **text, struct eds_number *number)
{
    uint64_t value = 1;
    bool times_id = take_node_id(text);
    if ((!times_id || take(text, "*")) && !take_literal(text, &value, number))
        return false;
    if (!times_id && take(text, "*")) {
        if (!take_node_id(text))
            return false;
        times_id = true;
    }
    if (times_id)
        return !__builtin_add_overflow(number->id_factor, value, &number->id_factor);
    number->overflowed |=
        __builtin_add_overflow(number->integer.magnitude, value, &number->integer.magnitude);
    return true;
}

/* python-canopen writes -100 into a DCF as 0x-64. */
static bool parse_inner_minus(const char *digits, struct eds_number *number)
{
    size_t length = strspn(digits, hex_digits);
    errno = 0;
    number->integer.magnitude = strtoull(digits, NULL, 16);
    number->integer.negative = number->integer.magnitude;
    number->overflowed = errno == ERANGE;
    return length && at_end(digits + length);
}

/* 12, -3, 0x1A, 0x-64, 1Ah, 017 (octal), $NODEID+0x180, 0xFF+2*$NODEID; a comment may follow. */
static bool eds_parse_number(const char *text, struct eds_number *number)
{
    *number = (struct eds_number){0};
    text = skip_spaces(text);
    if (take(&text, "0x-"))
        return parse_inner_minus(text, number);
    bool quoted = take(&text, "\"");
    bool negative = take(&text, "-");
    if (!negative)
        take(&text, "+");
    do {
        if (!take_term(&text, number))
            return false;
    } while (!negative && take(&text, "+"));
    if (number->overflowed)
        number->integer.magnitude = UINT64_MAX;
    number->integer.negative = negative && number->integer.magnitude;
    return (!quoted || take(&text, "\"")) && at_end(text) && !(negative && number->id_factor);
}

bool eds_parse_unsigned(const char *text, uint32_t high, uint32_t *value)
{
    struct eds_number number;
    if (!eds_parse_number(text, &number) || number.id_factor || number.integer.negative ||
        number.integer.magnitude > high)
        return false;
    *value = (uint32_t)number.integer.magnitude;
    return true;
}

static uint64_t real_bits(enum data_type type, double real)
{
    union {
        float real;
        uint32_t bits;
    } narrow = {.real = type == TYPE_REAL32 ? (float)real : 0};
    union {
        double real;
        uint64_t bits;
    } wide = {.real = real};
    return type == TYPE_REAL32 ? narrow.bits : wide.bits;
}

uint64_t eds_type_lowest(enum data_type type)
{
    enum type_kind kind = type_info(type)->kind;
    if (kind == KIND_REAL)
        return real_bits(type, -INFINITY);
    return kind == KIND_SIGNED ? type_mask(type) / 2 + 1 : 0;
}

uint64_t eds_type_highest(enum data_type type)
{
    enum type_kind kind = type_info(type)->kind;
    if (kind == KIND_REAL)
        return real_bits(type, INFINITY);
    return kind == KIND_SIGNED ? type_mask(type) / 2 : type_mask(type);
}

/* Files write a negative number with more bits than its type has, such as 0xFFFF8000 for an INTEGER16. */
static bool is_sign_extended(uint64_t bits, uint64_t highest)
{
    uint64_t filled = bits | highest;
    return filled == UINT16_MAX || filled == UINT32_MAX || filled == UINT64_MAX;
}

static enum eds_reading fit_integer(enum data_type type, const struct eds_number *number, uint64_t *bits)
{
    uint64_t magnitude = number->integer.magnitude;
    uint64_t mask = type_mask(type);
    uint64_t highest = eds_type_highest(type);
    bool is_signed = type_info(type)->kind == KIND_SIGNED;
    if (number->integer.negative) {
        bool fits = magnitude <= mask / 2 + 1;
        *bits = fits ? -magnitude & mask : eds_type_lowest(type);
        return fits && is_signed ? READING_EXACT : READING_ADJUSTED;
    }
    bool pattern =
        is_signed && number->hexadecimal && (magnitude <= mask || is_sign_extended(magnitude, highest));
    *bits = number->overflowed || (magnitude > mask && !pattern) ? highest : magnitude & mask;
    return !number->overflowed && (magnitude <= highest || pattern) ? READING_EXACT : READING_ADJUSTED;
}

/* Decimal, with a point or a comma, or the bit pattern in hexadecimal. */
static enum eds_reading parse_real(enum data_type type, const char *text, uint64_t *bits)
{
    struct eds_number number;
    if (eds_parse_number(text, &number) && number.hexadecimal) {
        *bits = number.integer.magnitude;
        bool plain = !number.id_factor && !number.integer.negative && !number.overflowed;
        return plain && *bits <= type_mask(type) ? READING_EXACT : READING_FAILED;
    }
    char decimal[128];
    snprintf(decimal, sizeof decimal, "%s", text);
    char *comma = strchr(decimal, ',');
    if (comma)
        *comma = '.';
    double rounded;
    const char *end = number_scan_float(decimal, type == TYPE_REAL32, &rounded);
    if (!end || !at_end(text + (end - decimal) + (tolower((unsigned char)*end) == 'f')))
        return READING_FAILED;
    double largest = type == TYPE_REAL32 ? FLT_MAX : DBL_MAX;
    *bits = real_bits(type, fmax(-largest, fmin(rounded, largest)));
    return isfinite(rounded) ? READING_EXACT : READING_ADJUSTED;
}

/* "DAYS MILLISECONDS" */
static bool parse_time(const char *text, uint64_t *bits)
{
    struct eds_number number = {0};
    uint64_t days;
    uint64_t milliseconds;
    if (!take_literal(&text, &days, &number) || !take_literal(&text, &milliseconds, &number))
        return false;
    *bits = days << 32 | milliseconds;
    return at_end(text) && days <= UINT16_MAX && milliseconds < 1 << 28;
}

enum eds_reading eds_parse_bits(enum data_type type, const char *text, uint64_t *bits, uint8_t *id_factor)
{
    *id_factor = 0;
    if (type_info(type)->kind == KIND_REAL)
        return parse_real(type, text, bits);
    if ((type == TYPE_TIME_OF_DAY || type == TYPE_TIME_DIFFERENCE) && parse_time(text, bits))
        return READING_EXACT;
    *bits = take(&text, "true");
    if (*bits || take(&text, "false"))
        return at_end(text) ? READING_EXACT : READING_FAILED;
    struct eds_number number;
    if (!eds_parse_number(text, &number))
        return READING_FAILED;
    *id_factor = number.id_factor;
    return fit_integer(type, &number, bits);
}

/* Pairs of digits, which may stand in groups, each with or without 0x. */
static bool parse_octets(const char *text, struct strbuf *bytes)
{
    struct strbuf octets = {0};
    while (!at_end(text)) {
        take(&text, "0x");
        size_t length = strspn(text, hex_digits);
        if (!length || length % 2)
            break;
        for (; length; length -= 2, text += 2) {
            uint8_t octet = (uint8_t)(hex_digit(text[0]) * 16 + hex_digit(text[1]));
            strbuf_add_bytes(&octets, &octet, 1);
        }
        text += strspn(text, " ,");
    }
    bool whole = at_end(text) && octets.length;
    if (whole)
        strbuf_add_bytes(bytes, octets.data, octets.length);
    strbuf_free(&octets);
    return whole;
}

static void add_code_unit(struct strbuf *bytes, uint32_t unit)
{
    uint8_t pair[] = {(uint8_t)unit, (uint8_t)(unit >> 8)};
    strbuf_add_bytes(bytes, pair, sizeof pair);
}

static void add_as_utf16(struct strbuf *bytes, const char *text, size_t size)
{
    for (size_t at = 0; at < size;) {
        size_t length = utf8_length(text + at, size - at);
        uint32_t code = (uint8_t)text[at++];
        if (length > 1)
            code &= 0x7FU >> length;
        for (; length > 1; length--)
            code = code << 6 | ((uint8_t)text[at++] & 0x3FU);
        if (code > UINT16_MAX) {
            add_code_unit(bytes, 0xD800 + ((code - 0x10000) >> 10));
            code = 0xDC00 + (code & 0x3FF);
        }
        add_code_unit(bytes, code);
    }
}

void eds_parse_bytes(enum data_type type, const char *text, struct strbuf *bytes)
{
    if (type == TYPE_OCTET_STRING || type == TYPE_DOMAIN) {
        /* Editors fill every empty field with a 0. */
        uint32_t zero;
        if (parse_octets(text, bytes) || eds_parse_unsigned(text, 0, &zero))
            return;
    }
    size_t size = strlen(text);
    if (size >= 2 && text[0] == '"' && text[size - 1] == '"') {
        text++;
        size -= 2;
    }
    if (type == TYPE_UNICODE_STRING)
        add_as_utf16(bytes, text, size);
    else
        strbuf_add_bytes(bytes, text, size);
}
