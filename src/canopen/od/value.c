#include "canopen/od/value.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"

/* The size and the mask of a type that uses all its bits. */
#define BYTES(count) count, UINT64_MAX >> (64 - 8 * (count))

static const struct type_info types[TYPE_LIMIT] = {
    [TYPE_BOOLEAN] = {"bool", "BOOLEAN", KIND_UNSIGNED, 1, 1},
    [TYPE_I8] = {"i8", "INTEGER8", KIND_SIGNED, BYTES(1)},
    [TYPE_I16] = {"i16", "INTEGER16", KIND_SIGNED, BYTES(2)},
    [TYPE_I24] = {"i24", "INTEGER24", KIND_SIGNED, BYTES(3)},
    [TYPE_I32] = {"i32", "INTEGER32", KIND_SIGNED, BYTES(4)},
    [TYPE_I40] = {"i40", "INTEGER40", KIND_SIGNED, BYTES(5)},
    [TYPE_I48] = {"i48", "INTEGER48", KIND_SIGNED, BYTES(6)},
    [TYPE_I56] = {"i56", "INTEGER56", KIND_SIGNED, BYTES(7)},
    [TYPE_I64] = {"i64", "INTEGER64", KIND_SIGNED, BYTES(8)},
    [TYPE_U8] = {"u8", "UNSIGNED8", KIND_UNSIGNED, BYTES(1)},
    [TYPE_U16] = {"u16", "UNSIGNED16", KIND_UNSIGNED, BYTES(2)},
    [TYPE_U24] = {"u24", "UNSIGNED24", KIND_UNSIGNED, BYTES(3)},
    [TYPE_U32] = {"u32", "UNSIGNED32", KIND_UNSIGNED, BYTES(4)},
    [TYPE_U40] = {"u40", "UNSIGNED40", KIND_UNSIGNED, BYTES(5)},
    [TYPE_U48] = {"u48", "UNSIGNED48", KIND_UNSIGNED, BYTES(6)},
    [TYPE_U56] = {"u56", "UNSIGNED56", KIND_UNSIGNED, BYTES(7)},
    [TYPE_U64] = {"u64", "UNSIGNED64", KIND_UNSIGNED, BYTES(8)},
    [TYPE_REAL32] = {"real32", "REAL32", KIND_REAL, BYTES(4)},
    [TYPE_REAL64] = {"real64", "REAL64", KIND_REAL, BYTES(8)},
    [TYPE_TIME_OF_DAY] = {"time-of-day", "TIME_OF_DAY", KIND_UNSIGNED, BYTES(6)},
    [TYPE_TIME_DIFFERENCE] = {"time-difference", "TIME_DIFFERENCE", KIND_UNSIGNED, BYTES(6)},
    [TYPE_VISIBLE_STRING] = {"string", "VISIBLE_STRING", KIND_BYTES, 0, 0},
    [TYPE_OCTET_STRING] = {"octets", "OCTET_STRING", KIND_BYTES, 0, 0},
    [TYPE_UNICODE_STRING] = {"unicode", "UNICODE_STRING", KIND_BYTES, 0, 0},
    [TYPE_DOMAIN] = {"domain", "DOMAIN", KIND_BYTES, 0, 0},
};

const struct type_info *type_info(unsigned type)
{
    return type < TYPE_LIMIT && types[type].name ? &types[type] : NULL;
}

bool type_is_integer(enum data_type type)
{
    return types[type].kind == KIND_UNSIGNED || types[type].kind == KIND_SIGNED;
}

uint64_t type_mask(enum data_type type)
{
    return types[type].mask;
}

int64_t type_integer(enum data_type type, uint64_t bits)
{
    if (types[type].kind != KIND_SIGNED)
        return (int64_t)bits;
    uint64_t sign = (type_mask(type) >> 1) + 1;
    return (int64_t)((bits ^ sign) - sign);
}

static double real_from_bits(enum data_type type, uint64_t bits)
{
    if (type == TYPE_REAL32) {
        uint32_t word = (uint32_t)bits;
        float single;
        memcpy(&single, &word, sizeof single);
        return single;
    }
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static uint64_t real_to_bits(enum data_type type, double real)
{
    if (type == TYPE_REAL32) {
        float single = (float)real;
        uint32_t word;
        memcpy(&word, &single, sizeof word);
        return word;
    }
    double wide = (double)real;
    uint64_t bits;
    memcpy(&bits, &wide, sizeof bits);
    return bits;
}

uint64_t type_saturate(enum data_type type, uint64_t count)
{
    uint64_t most = type_mask(type) >> (types[type].kind == KIND_SIGNED);
    return count < most ? count : most;
}

int type_compare(enum data_type type, uint64_t a, uint64_t b)
{
    if (types[type].kind == KIND_REAL) {
        double x = real_from_bits(type, a);
        double y = real_from_bits(type, b);
        return x < y ? -1 : x != y; /* NaN is above everything, and so in no range */
    }
    if (types[type].kind == KIND_SIGNED)
        return type_integer(type, a) < type_integer(type, b) ? -1 : a != b;
    return a < b ? -1 : a != b;
}

bool value_equal(enum data_type type, const struct value *a, const struct value *b)
{
    if (types[type].kind != KIND_BYTES)
        return a->bits == b->bits;
    return a->size == b->size && (!a->size || memcmp(a->bytes, b->bytes, a->size) == 0);
}

static bool parse_whole(enum data_type type, const char *text, uint64_t *bits, struct problem *problem)
{
    struct integer integer;
    if (!number_parse_integer(text, &integer, problem))
        return false;
    bool is_signed = types[type].kind == KIND_SIGNED;
    uint64_t mask = type_mask(type);
    uint64_t highest = is_signed ? mask >> 1 : mask;
    uint64_t lowest = is_signed ? highest + 1 : 0;
    bool pattern = integer.base != 10;
    if (integer.magnitude > (integer.negative ? lowest : pattern ? mask : highest))
        return problem_set(problem, "%.80s does not fit %s, which holds %s%" PRIu64 " to %" PRIu64, text,
                           types[type].standard, is_signed ? "-" : "", lowest, highest);
    *bits = (integer.negative ? 0 - integer.magnitude : integer.magnitude) & mask;
    return true;
}

static bool parse_real(enum data_type type, const char *text, uint64_t *bits, struct problem *problem)
{
    double real;
    const char *rest = number_scan_float(text, type == TYPE_REAL32, &real);
    if (!rest || *rest)
        return problem_set(problem, "\"%.80s\" is not a number; write it as in 1.5 or -2e3", text);
    if (isinf(real))
        return problem_set(problem, "%.80s does not fit %s", text, types[type].standard);
    *bits = real_to_bits(type, real);
    return true;
}

static bool parse_octets(const char *text, struct strbuf *storage, struct problem *problem)
{
    for (const char *at = text + strspn(text, " "); *at; at += 2 + strspn(at + 2, " ")) {
        int high = hex_digit(at[0]);
        int low = hex_digit(at[1]);
        if (high < 0 || low < 0)
            return problem_set(problem,
                               "\"%.80s\" is not a row of bytes; write hexadecimal pairs, as in 01AB", text);
        uint8_t byte = (uint8_t)(high << 4 | low);
        strbuf_add_bytes(storage, &byte, 1);
    }
    return true;
}

bool value_parse(enum data_type type, const char *text, struct value *value, struct strbuf *storage,
                 struct problem *problem)
{
    *value = (struct value){0};
    if (types[type].kind == KIND_REAL)
        return parse_real(type, text, &value->bits, problem);
    if (types[type].kind != KIND_BYTES)
        return parse_whole(type, text, &value->bits, problem);

    strbuf_clear(storage);
    if (type == TYPE_VISIBLE_STRING)
        strbuf_add(storage, text);
    else if (!parse_octets(text, storage, problem))
        return false;
    if (storage->length > VALUE_MAX_BYTES)
        return problem_set(problem, "the value is longer than the limit of %d bytes", VALUE_MAX_BYTES);
    value->bytes = (const uint8_t *)strbuf_text(storage);
    value->size = storage->length;
    return true;
}

/* With the fewest digits that read back as the same number. */
static void format_real(enum data_type type, uint64_t bits, struct strbuf *out)
{
    char text[40];
    for (int digits = FLT_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, real_from_bits(type, bits));
        if (real_to_bits(type, type == TYPE_REAL32 ? strtof(text, NULL) : strtod(text, NULL)) == bits)
            break;
    }
    strbuf_add(out, text);
}

void value_format(enum data_type type, const struct value *value, struct strbuf *out)
{
    switch (types[type].kind) {
    case KIND_UNSIGNED:
        strbuf_addf(out, "%" PRIu64, value->bits);
        break;
    case KIND_SIGNED:
        strbuf_addf(out, "%" PRId64, type_integer(type, value->bits));
        break;
    case KIND_REAL:
        format_real(type, value->bits, out);
        break;
    case KIND_BYTES:
        if (type == TYPE_VISIBLE_STRING)
            strbuf_add_printable_bytes(out, (const char *)value->bytes, value->size);
        else
            for (size_t i = 0; i < value->size; i++)
                strbuf_addf(out, "%02X", value->bytes[i]);
        break;
    }
}
