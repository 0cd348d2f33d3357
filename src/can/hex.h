/* Writes a frame's parts in upper-case hexadecimal. Each function returns the end, and adds no 0 byte. */
#pragma once

#include "can/frame.h"

/* Writes the lowest `count` digits of `value`. */
char *hex_put(char *out, uint32_t value, unsigned count);

/* Writes the identifier, in three digits or, if it has 29 bits, in eight. */
char *hex_put_id(char *out, const struct frame *frame);

/* Writes two digits for each byte of data. It needs room for 16 digits, whatever the length. */
char *hex_put_data(char *out, const struct frame *frame);
