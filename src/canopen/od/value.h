/* The data types of CiA 301 7.4.7, and values of them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/problem.h"
#include "base/strbuf.h"

/* The values are the types' indices, as an EDS has them. */
enum data_type {
    TYPE_BOOLEAN = 0x01,
    TYPE_I8 = 0x02,
    TYPE_I16 = 0x03,
    TYPE_I32 = 0x04,
    TYPE_U8 = 0x05,
    TYPE_U16 = 0x06,
    TYPE_U32 = 0x07,
    TYPE_REAL32 = 0x08,
    TYPE_VISIBLE_STRING = 0x09,
    TYPE_OCTET_STRING = 0x0A,
    TYPE_UNICODE_STRING = 0x0B,
    TYPE_TIME_OF_DAY = 0x0C,
    TYPE_TIME_DIFFERENCE = 0x0D,
    TYPE_DOMAIN = 0x0F,
    TYPE_I24 = 0x10,
    TYPE_REAL64 = 0x11,
    TYPE_I40 = 0x12,
    TYPE_I48 = 0x13,
    TYPE_I56 = 0x14,
    TYPE_I64 = 0x15,
    TYPE_U24 = 0x16,
    TYPE_U40 = 0x18,
    TYPE_U48 = 0x19,
    TYPE_U56 = 0x1A,
    TYPE_U64 = 0x1B,
    TYPE_LIMIT,
};

enum type_kind {
    KIND_UNSIGNED,
    KIND_SIGNED,
    KIND_REAL,
    KIND_BYTES, /* strings and domains, of any length up to VALUE_MAX_BYTES */
};

struct type_info {
    const char *name;     /* "u32", as in profiles */
    const char *standard; /* "UNSIGNED32" */
    enum type_kind kind;
    uint8_t size;  /* in bytes; 0 for KIND_BYTES */
    uint64_t mask; /* the bits that a value can have */
};

enum {
    VALUE_MAX_BYTES = 65536,
};

/* A number is its bits on the wire, zero-extended; the rest borrow their bytes. */
struct value {
    uint64_t bits;
    const uint8_t *bytes;
    size_t size;
};

/* Returns NULL if no type has this index. */
const struct type_info *type_info(unsigned type);

bool type_is_integer(enum data_type type);

/* Returns the bits that a number of this type has. */
uint64_t type_mask(enum data_type type);

/* Returns an integer's bits as a number, sign-extended if the type is signed. */
int64_t type_integer(enum data_type type, uint64_t bits);

/* Returns `count`, or the most that an integer of this type holds. */
uint64_t type_saturate(enum data_type type, uint64_t count);

/* Orders two numbers of one type: below, at or above 0. */
int type_compare(enum data_type type, uint64_t a, uint64_t b);

bool value_equal(enum data_type type, const struct value *a, const struct value *b);

/*
 * Reads a value as users type it: an integer (a signed one also as its hexadecimal bit pattern), a decimal
 * real, a string's text, or pairs of hexadecimal digits for the other KIND_BYTES, which go into `storage`.
 */
bool value_parse(enum data_type type, const char *text, struct value *value, struct strbuf *storage,
                 struct problem *problem);

/* The reverse, with numbers in decimal. A string's control characters are escaped. */
void value_format(enum data_type type, const struct value *value, struct strbuf *out);
