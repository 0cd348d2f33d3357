#include "base/json.h"

#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SHORT_DIGITS = 15, /* a decimal of this length is unchanged after conversion to a double */
    FULL_DIGITS = 17,  /* a double is unchanged after conversion to a decimal of this length */
};

json_t *json_text(const char *text)
{
    if (!text)
        return json_null();
    struct strbuf valid = {0};
    for (size_t size = strlen(text), length; size; text += length, size -= length) {
        length = utf8_length(text, size);
        if (length)
            strbuf_add_bytes(&valid, text, length);
        else
            strbuf_add(&valid, "\uFFFD");
        length += !length;
    }
    json_t *string = json_stringn_nocheck(strbuf_text(&valid), valid.length);
    strbuf_free(&valid);
    return string;
}

static double rounded(double value, bool is_decimals, int digits)
{
    char text[400];
    snprintf(text, sizeof text, is_decimals ? "%.*f" : "%.*g", digits, value);
    return strtod(text, NULL);
}

static json_t *number(double value)
{
    if (!isfinite(value))
        return json_null();
    return fabs(value) < 0x1p53 && value == floor(value) ? json_integer((json_int_t)value) : json_real(value);
}

json_t *json_finite(double value)
{
    return isfinite(value) ? json_real(value) : json_integer(0);
}

json_t *json_decimals(double value, int decimals)
{
    return number(rounded(value, true, decimals));
}

json_t *json_digits(double value, int digits)
{
    return number(rounded(value, false, digits));
}

static bool needs_full_digits(json_t *value)
{
    if (json_is_real(value))
        return rounded(json_real_value(value), false, SHORT_DIGITS) != json_real_value(value);
    for (size_t i = 0; i < json_array_size(value); i++)
        if (needs_full_digits(json_array_get(value, i)))
            return true;
    for (void *member = json_object_iter(value); member; member = json_object_iter_next(value, member))
        if (needs_full_digits(json_object_iter_value(member)))
            return true;
    return false;
}

static int add_bytes(const char *bytes, size_t size, void *out)
{
    strbuf_add_bytes(out, bytes, size);
    return 0;
}

void json_append(struct strbuf *out, json_t *value)
{
    assert(value);
    /* jansson has one precision for a whole document, and with all digits 0.1 becomes 0.10000000000000001. */
    size_t digits = needs_full_digits(value) ? FULL_DIGITS : SHORT_DIGITS;
    json_dump_callback(value, add_bytes, out, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits));
    json_decref(value);
}
