/* Values as EDS files spell them (CiA 306, and what vendors make of it). */
#pragma once

#include "base/number.h"
#include "canopen/od/value.h"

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
