#include "base/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"

/* The characters of a word that are still to be read. */
struct span {
    const char *start;
    size_t length;
};

static bool skip_prefix(struct span *span, const char *prefix)
{
    size_t length = strlen(prefix);
    if (span->length <= length || strncasecmp(span->start, prefix, length) != 0)
        return false;
    *span = (struct span){span->start + length, span->length - length};
    return true;
}

/* Returns whether the sign is a minus. Documents and spreadsheets write it as U+2212 or as an en dash. */
static bool skip_sign(struct span *span)
{
    return !skip_prefix(span, "+") &&
           (skip_prefix(span, "-") || skip_prefix(span, "\u2212") || skip_prefix(span, "\u2013"));
}

/* Takes off the name of one of IEC 61131-3's integer types, as in UINT#. */
static bool skip_iec_type(struct span *span)
{
    static const char *const types[] = {"BYTE#", "WORD#", "DWORD#", "LWORD#", "SINT#",  "INT#",
                                        "DINT#", "LINT#", "USINT#", "UINT#",  "UDINT#", "ULINT#"};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (skip_prefix(span, types[i]))
            return true;
    return false;
}

/* A sign may also follow a type, as in INT#-5. Returns whether it is a minus. */
static bool skip_integer_sign(struct span *span)
{
    struct span rest = *span;
    if (skip_iec_type(&rest) && (*rest.start == '-' || *rest.start == '+'))
        *span = rest;
    return skip_sign(span);
}

/* Takes off IEC 61131-3's marks of a type and a base, as in W#16# or UINT#. Returns the base, or 0. */
static unsigned skip_iec_base(struct span *span)
{
    static const char *const short_types[] = {"B#", "W#", "DW#", "LW#"}; /* only with a base */
    struct span rest = *span;
    bool has_type = skip_iec_type(&rest);
    for (size_t i = 0; !has_type && i < COUNT_OF(short_types) && !skip_prefix(&rest, short_types[i]); i++)
        continue;
    unsigned base = skip_prefix(&rest, "16#")  ? 16
                    : skip_prefix(&rest, "8#") ? 8
                    : skip_prefix(&rest, "2#") ? 2
                    : has_type                 ? 10
                                               : 0;
    if (base)
        *span = rest;
    return base;
}

/* Takes off 0x, h or an IEC mark, and returns the base that it names; without one, `plain`. */
static unsigned strip_base(struct span *span, unsigned plain)
{
    unsigned base = skip_prefix(span, "0x") ? 16 : skip_iec_base(span);
    if (!base && span->length > 1 && tolower((unsigned char)span->start[span->length - 1]) == 'h') {
        span->length--;
        return 16;
    }
    return base ? base : plain;
}

enum digits {
    DIGITS_GOOD,
    DIGITS_BAD,
    DIGITS_TOO_MANY,
};

/* An underscore may stand between two digits. */
static enum digits read_digits(struct span span, unsigned base, uint64_t *value)
{
    enum digits result = span.length ? DIGITS_GOOD : DIGITS_BAD;
    *value = 0;
    for (size_t i = 0; i < span.length; i++) {
        i += i && i + 1 < span.length && span.start[i] == '_';
        int digit = hex_digit(span.start[i]);
        if (digit < 0 || (unsigned)digit >= base)
            return DIGITS_BAD;
        if (__builtin_mul_overflow(*value, base, value) || __builtin_add_overflow(*value, digit, value))
            result = DIGITS_TOO_MANY;
    }
    return result;
}

static bool read_hex(const char *text, size_t length, uint64_t high, uint64_t *value)
{
    struct span span = {text, length};
    unsigned base = strip_base(&span, 16);
    return read_digits(span, base, value) == DIGITS_GOOD && *value <= high;
}

static bool skip_iec_time(struct span *span)
{
    return skip_prefix(span, "T#") || skip_prefix(span, "TIME#") || skip_prefix(span, "LTIME#");
}

bool number_is_iec_literal(const char *word, size_t length)
{
    struct span span = {word, length};
    if (skip_iec_time(&span))
        return isdigit((unsigned char)*span.start);
    struct span typed = span;
    if (skip_iec_type(&typed) && (*typed.start == '-' || *typed.start == '+'))
        return typed.length > 1 && isdigit((unsigned char)typed.start[1]);
    skip_sign(&span);
    unsigned base = skip_iec_base(&span);
    if (base == 10 && word[length] == '#') /* the WORD#16 of WORD#16#FF */
        return false;
    uint64_t value;
    return base && (isdigit((unsigned char)*span.start) || read_digits(span, base, &value) != DIGITS_BAD);
}

bool number_parse_integer(const char *word, struct integer *integer, struct problem *problem)
{
    struct span digits = {word, strlen(word)};
    bool has_minus = skip_integer_sign(&digits);
    unsigned base = strip_base(&digits, 10);
    enum digits result = read_digits(digits, base, &integer->magnitude);
    integer->negative = has_minus && integer->magnitude;
    integer->base = (uint8_t)base;
    if (result == DIGITS_TOO_MANY)
        return problem_set(problem, "%.80s does not fit into 64 bits", word);
    if (result == DIGITS_BAD)
        return problem_set(problem, "\"%.80s\" is not a whole number; write 255, 0xFF, FFh or 16#FF", word);
    return true;
}

bool number_parse_unsigned(const char *word, uint64_t low, uint64_t high, uint64_t *value,
                           struct problem *problem)
{
    struct integer integer;
    if (!number_parse_integer(word, &integer, problem))
        return false;
    if (integer.negative || integer.magnitude < low || integer.magnitude > high)
        return problem_set(problem, "%.80s is out of range; it must be from %" PRIu64 " to %" PRIu64, word,
                           low, high);
    *value = integer.magnitude;
    return true;
}

const char *number_scan_decimal(const char *text, struct real *value)
{
    /* The 0 of 0x10 is no decimal number, and nor is what follows a second sign. */
    struct span span = {text, strnlen(text, 4)};
    bool has_minus = skip_sign(&span);
    const char *digits = span.start;
    if (!isdigit((unsigned char)digits[*digits == '.']) || strncasecmp(digits, "0x", 2) == 0)
        return NULL;
    const char *end = real_scan(digits, value);
    *value = has_minus ? real_neg(*value) : *value;
    return end;
}

const char *number_scan_float(const char *text, bool is_single, double *value)
{
    const char *end = number_scan_decimal(text, &(struct real){0});
    struct span span = {text, strnlen(text, 4)};
    double sign = skip_sign(&span) ? -1 : 1;
    *value = sign * (is_single ? strtof(span.start, NULL) : strtod(span.start, NULL));
    return end;
}

struct unit_factor {
    const char *unit;
    int64_t factor;
};

static const struct unit_factor *find_unit(struct span unit, const struct unit_factor *units, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (ascii_equals(unit.start, unit.length, units[i].unit))
            return &units[i];
    return NULL;
}

static bool read_scaled(const char *word, const struct unit_factor *units, size_t count, struct real *value)
{
    const char *rest = number_scan_decimal(word, value);
    if (!rest)
        return false;
    rest += strspn(rest, " ");
    const struct unit_factor *unit = find_unit((struct span){rest, strlen(rest)}, units, count);
    if (unit)
        *value = real_mul(*value, real_of_int(unit->factor));
    return unit;
}

/* What follows T#: numbers with units, the largest first, as in 1m30s or 1h_15m. Here m is the minute. */
static bool read_iec_time(const char *text, struct real *value)
{
    static const struct unit_factor units[] = {
        {"d", 86400 * SECOND}, {"h", 3600 * SECOND}, {"m", 60 * SECOND}, {"s", SECOND},
        {"ms", MILLISECOND},   {"us", MICROSECOND},  {"ns", 1}};
    *value = real_of(0);
    for (const struct unit_factor *unit = units; *text; unit++) {
        struct real part;
        if (!isdigit((unsigned char)*text) || !(text = number_scan_decimal(text, &part)))
            return false;
        struct span name = {text, strcspn(text, "0123456789_")};
        if (!(unit = find_unit(name, unit, (size_t)(units + COUNT_OF(units) - unit))))
            return false;
        *value = real_add(*value, real_mul(part, real_of_int(unit->factor)));
        text += name.length + (text[name.length] == '_');
    }
    return true;
}

bool number_parse_duration(const char *word, nanos *duration, struct problem *problem)
{
    /* The micro sign and the Greek letter look alike. */
    static const struct unit_factor units[] = {
        {"us", MICROSECOND},   {"\u00B5s", MICROSECOND}, {"\u03BCs", MICROSECOND},
        {"usec", MICROSECOND}, {"ms", MILLISECOND},      {"msec", MILLISECOND},
        {"s", SECOND},         {"sec", SECOND},          {"secs", SECOND},
        {"second", SECOND},    {"seconds", SECOND},      {"min", 60 * SECOND},
        {"mins", 60 * SECOND}, {"minute", 60 * SECOND},  {"minutes", 60 * SECOND},
        {"h", 3600 * SECOND},  {"hour", 3600 * SECOND},  {"hours", 3600 * SECOND}};
    struct span span = {word, strlen(word)};
    struct real value;
    if (skip_iec_time(&span) ? !read_iec_time(span.start, &value)
                             : !read_scaled(word, units, COUNT_OF(units), &value))
        return problem_set(
            problem, "\"%.80s\" is not a time; write a number and us, ms, s, min or h, as in 1.5s", word);
    if (real_sign(value) < 0 || real_less(real_of_int(LONGEST_TIME), value))
        return problem_set(problem, "the time %.80s is out of range; it must be from 0 to 100 years", word);
    *duration = real_round(value);
    return true;
}

bool number_parse_bitrate(const char *word, uint32_t *bitrate, struct problem *problem)
{
    static const struct unit_factor scales[] = {
        {"", 1},           {"bit/s", 1},      {"bps", 1},         {"baud", 1},       {"bd", 1},
        {"k", 1000},       {"kbit", 1000},    {"kbit/s", 1000},   {"kb/s", 1000},    {"kbps", 1000},
        {"kbaud", 1000},   {"kbd", 1000},     {"m", 1000000},     {"mbit", 1000000}, {"mbit/s", 1000000},
        {"mb/s", 1000000}, {"mbps", 1000000}, {"mbaud", 1000000}, {"mbd", 1000000}};
    struct real value;
    if (!read_scaled(word, scales, COUNT_OF(scales), &value) || real_to_double(value) < 1e4 ||
        real_to_double(value) > 1e6)
        return problem_set(problem, "\"%.80s\" is not a CAN bit rate; write one from 10k to 1M, such as 250k",
                           word);
    *bitrate = (uint32_t)real_round(value);
    return true;
}

bool number_parse_address(const char *word, uint16_t *index, uint8_t *sub, struct problem *problem)
{
    const char *spelled = strcasestr(word, "sub"); /* as in an EDS */
    size_t length = spelled ? (size_t)(spelled - word) : strcspn(word, ":.");
    const char *rest = word[length] ? word + length + (spelled ? strlen("sub") : 1) : "0";
    uint64_t high;
    uint64_t low;
    if (!read_hex(word, length, UINT16_MAX, &high) || !read_hex(rest, strlen(rest), UINT8_MAX, &low))
        return problem_set(problem,
                           "\"%.80s\" is not an object; write INDEX:SUB in hexadecimal, as in 6004:0", word);
    *index = (uint16_t)high;
    *sub = (uint8_t)low;
    return true;
}

bool number_parse_hex(const char *word, uint32_t high, uint32_t *value, struct problem *problem)
{
    uint64_t number;
    if (!read_hex(word, strlen(word), high, &number))
        return problem_set(problem, "\"%.80s\" is not a hexadecimal number from 0 to %" PRIX32, word, high);
    *value = (uint32_t)number;
    return true;
}
