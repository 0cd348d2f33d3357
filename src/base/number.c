#include "base/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"

/* Takes 0x or h off, and says whether there was one. */
static bool strip_hex_mark(const char **text, size_t *length)
{
    if (*length > 2 && strncasecmp(*text, "0x", 2) == 0) {
        *text += 2;
        *length -= 2;
        return true;
    }
    if (*length > 1 && tolower((unsigned char)(*text)[*length - 1]) == 'h') {
        --*length;
        return true;
    }
    return false;
}

enum digits {
    DIGITS_GOOD,
    DIGITS_BAD,
    DIGITS_TOO_MANY,
};

static enum digits read_digits(const char *text, size_t length, unsigned base, uint64_t *value)
{
    enum digits result = length ? DIGITS_GOOD : DIGITS_BAD;
    *value = 0;
    for (size_t i = 0; i < length; i++) {
        int digit = hex_digit(text[i]);
        if (digit < 0 || (unsigned)digit >= base)
            return DIGITS_BAD;
        if (__builtin_mul_overflow(*value, base, value) || __builtin_add_overflow(*value, digit, value))
            result = DIGITS_TOO_MANY;
    }
    return result;
}

static bool read_hex(const char *text, size_t length, uint64_t high, uint64_t *value)
{
    strip_hex_mark(&text, &length);
    return read_digits(text, length, 16, value) == DIGITS_GOOD && *value <= high;
}

bool number_parse_integer(const char *word, struct integer *integer, struct problem *problem)
{
    const char *digits = word + (*word == '-' || *word == '+');
    size_t length = strlen(digits);
    unsigned base = strip_hex_mark(&digits, &length) ? 16 : 10;
    enum digits result = read_digits(digits, length, base, &integer->magnitude);
    integer->negative = *word == '-' && integer->magnitude;
    if (result == DIGITS_TOO_MANY)
        return problem_set(problem, "%.80s does not fit into 64 bits", word);
    if (result == DIGITS_BAD)
        return problem_set(problem, "\"%.80s\" is not a whole number; write 255, 0xFF or FFh", word);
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

const char *number_scan_decimal(const char *text, long double *value)
{
    /* strtold would also take hexadecimal, "inf" and "nan". */
    const char *digits = text + (*text == '-' || *text == '+');
    if (!isdigit((unsigned char)digits[*digits == '.']) || strncasecmp(digits, "0x", 2) == 0)
        return NULL;
    char *end;
    *value = strtold(text, &end);
    return isfinite(*value) ? end : NULL;
}

struct scale {
    const char *unit;
    long double factor;
};

static bool read_scaled(const char *word, const struct scale *scales, size_t count, long double *value)
{
    const char *unit = number_scan_decimal(word, value);
    if (!unit)
        return false;
    unit += strspn(unit, " ");
    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(unit, scales[i].unit) == 0) {
            *value *= scales[i].factor;
            return true;
        }
    }
    return false;
}

bool number_parse_duration(const char *word, nanos *duration, struct problem *problem)
{
    static const struct scale scales[] = {{"us", 1e3L}, {"µs", 1e3L},   {"ms", 1e6L},
                                          {"s", 1e9L},  {"min", 60e9L}, {"h", 3600e9L}};
    long double value;
    if (!read_scaled(word, scales, COUNT_OF(scales), &value))
        return problem_set(
            problem, "\"%.80s\" is not a time; write a number and us, ms, s, min or h, as in 1.5s", word);
    if (value < 0 || value > (long double)LONGEST_TIME)
        return problem_set(problem, "the time %.80s is out of range; it must be from 0 to 100 years", word);
    *duration = llrintl(value);
    return true;
}

bool number_parse_bitrate(const char *word, uint32_t *bitrate, struct problem *problem)
{
    static const struct scale scales[] = {{"", 1},        {"k", 1e3L},      {"kbit", 1e3L},
                                          {"kbps", 1e3L}, {"kbit/s", 1e3L}, {"m", 1e6L},
                                          {"mbit", 1e6L}, {"mbps", 1e6L},   {"mbit/s", 1e6L}};
    long double value;
    if (!read_scaled(word, scales, COUNT_OF(scales), &value) || value < 1e4L || value > 1e6L)
        return problem_set(problem, "\"%.80s\" is not a CAN bit rate; write one from 10k to 1M, such as 250k",
                           word);
    *bitrate = (uint32_t)llrintl(value);
    return true;
}

bool number_parse_address(const char *word, uint16_t *index, uint8_t *sub, struct problem *problem)
{
    size_t length = strcspn(word, ":");
    const char *rest = word[length] ? word + length + 1 : "0";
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
