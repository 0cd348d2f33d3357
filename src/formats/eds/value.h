/* Values as EDS files spell them (CiA 306, and what vendors make of it). */
#pragma once

#include "base/number.h"
#include "canopen/od/value.h"

/* `integer` + `id_factor` * the node id */
struct eds_number {
    struct integer integer;
    uint8_t id_factor;
    bool hexadecimal;
    bool overflowed; /* past 64 bits */
};

/* 12, -3, 0x1A, 0x-64, 1Ah, 017 (octal), $NODEID+0x180, 0xFF+2*$NODEID; a comment may follow. */
bool eds_parse_number(const char *text, struct eds_number *number);

/* A plain number from 0 to `high`. */
bool eds_parse_unsigned(const char *text, uint32_t high, uint32_t *value);

enum eds_reading {
    READING_EXACT,
    READING_ADJUSTED, /* it does not fit its type: this is its bit pattern, or the nearest value that does */
    READING_FAILED,
};

/* A value of any type but KIND_BYTES. */
enum eds_reading eds_parse_bits(enum data_type type, const char *text, uint64_t *bits, uint8_t *id_factor);

/* Appends a string's or a domain's bytes. */
void eds_parse_bytes(enum data_type type, const char *text, struct strbuf *bytes);

/* The lowest and the highest value of a type, as bits. */
uint64_t eds_type_lowest(enum data_type type);
uint64_t eds_type_highest(enum data_type type);
