/* SHA-256 (FIPS 180-4), so that a checksum in a report is the one that sha256sum prints. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    SHA256_BLOCK = 64,
    SHA256_TEXT_SIZE = 65,
};

struct sha256 {
    uint32_t constants[SHA256_BLOCK];
    uint32_t state[8];
    uint8_t block[SHA256_BLOCK];
    uint64_t length;
};

void sha256_begin(struct sha256 *hash);
void sha256_add(struct sha256 *hash, const void *bytes, size_t size);
/* Writes the checksum in hexadecimal. */
void sha256_end(struct sha256 *hash, char text[SHA256_TEXT_SIZE]);
