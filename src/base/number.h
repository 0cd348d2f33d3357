/* Numbers as users type them. Each parser takes a whole word, in any letter case, and never wraps. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/nanos.h"
#include "base/problem.h"
#include "base/real.h"

/* Wide enough for every INTEGER64 and UNSIGNED64. */
struct integer {
    uint64_t magnitude;
    bool negative;
    uint8_t base; /* in which it was written */
};

/*
 * Returns whether the word is written as in IEC 61131-3, such as 16#FF, 2#1010_0001 or T#500ms, so that its #
 * starts no comment. A mistake in it, as in 16#1G, is left for the parsers below to refuse. The word is part
 * of a string, so that `word[length]` can be read.
 */
bool number_is_iec_literal(const char *word, size_t length);

/* 255, -3, 0xFF, FFh, 16#FF, 2#1010_0001 or INT#-3. */
bool number_parse_integer(const char *word, struct integer *integer, struct problem *problem);
bool number_parse_unsigned(const char *word, uint64_t low, uint64_t high, uint64_t *value,
                           struct problem *problem);

/* A decimal number with a point and maybe an exponent. Returns what follows it, or NULL if there is none. */
const char *number_scan_decimal(const char *text, struct real *value);

/* The same as the nearest double or, if `is_single`, the nearest float. It is infinite if it is too large. */
const char *number_scan_float(const char *text, bool is_single, double *value);

/* 1.5s, in us, ms, s, min or h, or T#1m30s; from 0 to LONGEST_TIME. */
bool number_parse_duration(const char *word, nanos *duration, struct problem *problem);

/* 250k, 1M, 250kbit/s, 250kBaud or 250000; from 10k to 1M. */
bool number_parse_bitrate(const char *word, uint32_t *bitrate, struct problem *problem);

/* INDEX:SUB, hexadecimal, such as 6004:0, 1800h:5, 6004sub0 or 0x6004.0. A missing sub-index is 0. */
bool number_parse_address(const char *word, uint16_t *index, uint8_t *sub, struct problem *problem);

/* A hexadecimal number such as a frame id: 205, 0x205 or 205h. */
bool number_parse_hex(const char *word, uint32_t high, uint32_t *value, struct problem *problem);

/* 0 to 15, or -1. */
static inline int hex_digit(char c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    int letter = (c | 0x20) - 'a';
    return letter >= 0 && letter < 6 ? letter + 10 : -1;
}
