/* Turns text in any common encoding, piece by piece, into UTF-8 with \n for line ends. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    DECODED_PER_BYTE = 3, /* at most so many bytes come out for each that goes in */
};

struct decoder {
    uint8_t unit_size; /* 1, 2 or 4 bytes */
    bool big_endian;
    bool after_cr;
};

/* Judges by the byte-order mark or, without one, by where the 0 bytes are. */
struct decoder decoder_for(const uint8_t *start, size_t size);

/*
 * Moves `*bytes` past what it has decoded, and returns the end of its output. Unless this is the `last`
 * piece, up to three bytes of an incomplete character may be left. A byte-order mark comes out as U+FEFF.
 */
char *decoder_run(struct decoder *decoder, const uint8_t **bytes, const uint8_t *end, bool last, char *out);
