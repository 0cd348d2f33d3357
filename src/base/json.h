/* Additions to jansson, which writes all of encsim's JSON. */
#pragma once

#include <jansson.h>

#include "base/strbuf.h"

/* Returns a string in which bytes that are not UTF-8 have become U+FFFD; for NULL, JSON's null. */
json_t *json_text(const char *text);

/* For a number that a page calculates with: infinity and NaN, which JSON lacks, become 0. */
json_t *json_finite(double value);

/* These round to so many decimals, or significant digits. A whole number is written without a point. */
json_t *json_decimals(double value, int decimals);
json_t *json_digits(double value, int digits);

/* Appends the value on one line, without a newline, and releases it. */
void json_append(struct strbuf *out, json_t *value);
