/* The exact number of bits for which a frame occupies a CAN bus. */
#pragma once

#include "can/frame.h"

enum {
    /* A run of equal bits has one of two levels, and from 0 to 4 bits before the next one makes five. */
    FRAME_RUN_STATES = 10,
    /* The header of a 29-bit frame has five bytes. */
    FRAME_CRC_BYTES_MAX = 5 + FRAME_BYTES,
};

/* With these, the CRC and the stuff bits are worked out a byte at a time. */
struct frame_length_tables {
    /* What a byte adds to the CRC, by the number of bytes after it. So no byte has to wait for another. */
    uint16_t crc[FRAME_CRC_BYTES_MAX][256];
    struct frame_run_step {
        uint8_t next_state[FRAME_RUN_STATES];
        uint8_t stuff_bits[FRAME_RUN_STATES];
    } runs[256];
};

void frame_length_init(struct frame_length_tables *tables);

/* Counts from the start of frame to the end of the intermission, with the stuff bits. */
unsigned frame_length(const struct frame_length_tables *tables, const struct frame *frame);

/* Of two frames that start together, the one with the lower result wins the arbitration. */
static inline uint32_t frame_arbitration_field(uint32_t frame_id)
{
    uint32_t remote = (frame_id & FRAME_REMOTE) != 0;
    if (!(frame_id & FRAME_EXTENDED))
        return (frame_id & FRAME_STANDARD_MASK) << 21 | remote << 20;
    /* The first 11 bits of the id, SRR, IDE, the other 18 bits, and RTR. */
    uint32_t id = frame_id & FRAME_EXTENDED_MASK;
    return id >> 18 << 21 | UINT32_C(3) << 19 | (id & 0x3FFFF) << 1 | remote;
}
