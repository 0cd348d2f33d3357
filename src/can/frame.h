/* A classic CAN frame. */
#pragma once

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The flags stand in the id where SocketCAN has them, so 29-bit 00000601h never equals 601h. */
#define FRAME_EXTENDED UINT32_C(0x80000000)
#define FRAME_REMOTE UINT32_C(0x40000000)
#define FRAME_STANDARD_MASK UINT32_C(0x7FF)
#define FRAME_EXTENDED_MASK UINT32_C(0x1FFFFFFF)

enum {
    FRAME_BYTES = 8,
};

struct frame {
    uint32_t id;
    uint8_t length; /* 0 to 8; in a remote frame, the length asked for */
    uint8_t data[FRAME_BYTES];
};

/* What a frame is for, which decides what may be dropped when a bus cannot take everything. */
enum traffic {
    TRAFFIC_FOREIGN,    /* from outside the rig */
    TRAFFIC_SERVICE,    /* boot-up, SDO, EMCY, LSS, guarding: must arrive, in order */
    TRAFFIC_CYCLIC,     /* PDO, heartbeat, SYNC: a fresh one replaces a stale one of the same id */
    TRAFFIC_PAIR_FIRST, /* half of an SRDO; the other follows at once */
    TRAFFIC_PAIR_SECOND,
};

/* Bits on the wire, with the gap that follows and without stuff bits. */
static inline unsigned frame_bits(const struct frame *frame)
{
    return (frame->id & FRAME_EXTENDED ? 67U : 47U) + (frame->id & FRAME_REMOTE ? 0U : 8U * frame->length);
}

static inline uint64_t le_get(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | bytes[size];
    return value;
}

/* Whether two data frames have the same length and the same bytes. Bytes beyond the length do not count. */
static inline bool frame_has_same_data(const struct frame *a, const struct frame *b)
{
    uint64_t words[2];
    memcpy(&words[0], a->data, FRAME_BYTES);
    memcpy(&words[1], b->data, FRAME_BYTES);
    uint64_t used = a->length < FRAME_BYTES ? (UINT64_C(1) << 8 * a->length) - 1 : UINT64_MAX;
    return a->length == b->length && !(le64toh(words[0] ^ words[1]) & used);
}

static inline void le_put(uint8_t *bytes, size_t size, uint64_t value)
{
    /* The compiler does not always turn the loop into one store, and every PDO has this size. */
    if (size == sizeof value) {
        memcpy(bytes, &(uint64_t){htole64(value)}, sizeof value);
        return;
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(i < 8 ? value >> 8 * i : 0);
}
