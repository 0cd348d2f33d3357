#include "base/sha256.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The first 32 bits of the fraction of a prime's square or cube root, by Newton's method. */
static uint32_t root_bits(unsigned prime, unsigned degree)
{
    double root = prime;
    for (int step = 0; step < 32; step++)
        root = ((degree - 1) * root + prime / (degree == 3 ? root * root : root)) / degree;
    return (uint32_t)(uint64_t)(root * 0x1p32);
}

void sha256_begin(struct sha256 *hash)
{
    hash->length = 0;
    for (unsigned number = 2, count = 0; count < SHA256_BLOCK; number++) {
        unsigned divisor = 2;
        while (number % divisor)
            divisor++;
        if (divisor < number)
            continue;
        if (count < 8)
            hash->state[count] = root_bits(number, 2);
        hash->constants[count++] = root_bits(number, 3);
    }
}

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word >> bits | word << (32 - bits);
}

static void take_block(struct sha256 *hash)
{
    uint32_t w[SHA256_BLOCK] = {0};
    for (size_t i = 0; i < SHA256_BLOCK; i++)
        w[i / 4] = w[i / 4] << 8 | hash->block[i];
    for (size_t i = 16; i < SHA256_BLOCK; i++)
        w[i] = w[i - 16] + (rotate(w[i - 15], 7) ^ rotate(w[i - 15], 18) ^ w[i - 15] >> 3) + w[i - 7] +
               (rotate(w[i - 2], 17) ^ rotate(w[i - 2], 19) ^ w[i - 2] >> 10);
    uint32_t v[8]; /* the standard's a to h */
    memcpy(v, hash->state, sizeof v);
    for (size_t i = 0; i < SHA256_BLOCK; i++) {
        uint32_t t1 = v[7] + (rotate(v[4], 6) ^ rotate(v[4], 11) ^ rotate(v[4], 25)) +
                      ((v[4] & v[5]) ^ (~v[4] & v[6])) + hash->constants[i] + w[i];
        uint32_t t2 = (rotate(v[0], 2) ^ rotate(v[0], 13) ^ rotate(v[0], 22)) +
                      ((v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]));
        memmove(v + 1, v, 7 * sizeof *v);
        v[4] += t1;
        v[0] = t1 + t2;
    }
    for (size_t i = 0; i < 8; i++)
        hash->state[i] += v[i];
}

void sha256_add(struct sha256 *hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash->block[hash->length++ % SHA256_BLOCK] = ((const uint8_t *)bytes)[i];
        if (hash->length % SHA256_BLOCK == 0)
            take_block(hash);
    }
}

void sha256_end(struct sha256 *hash, char text[SHA256_TEXT_SIZE])
{
    uint64_t bits = hash->length * 8;
    sha256_add(hash, "\x80", 1);
    while (hash->length % SHA256_BLOCK != SHA256_BLOCK - sizeof bits)
        sha256_add(hash, "", 1);
    for (int shift = 56; shift >= 0; shift -= 8)
        sha256_add(hash, &(uint8_t){(uint8_t)(bits >> shift)}, 1);
    for (size_t i = 0; i < 8; i++)
        snprintf(text + 8 * i, SHA256_TEXT_SIZE - 8 * i, "%08" PRIx32, hash->state[i]);
}
