#include "can/frame_length.h"

enum {
    CRC_POLYNOMIAL = 0x4599 << 1, /* the 15 bits of the CRC are kept at the top of 16 */
    STUFF_RUN = 5,
};

static void init_runs(struct frame_length_tables *tables, unsigned state, unsigned byte)
{
    unsigned level = state / STUFF_RUN;
    unsigned run = state % STUFF_RUN;
    uint8_t stuffed = 0;
    for (unsigned bit = 8; bit--;) {
        run = (byte >> bit & 1) == level ? run + 1 : 1;
        level = byte >> bit & 1;
        if (run == STUFF_RUN) {
            /* The stuff bit starts the next run. */
            stuffed++;
            level ^= 1;
            run = 1;
        }
    }
    tables->runs[byte].next_state[state] = (uint8_t)(level * STUFF_RUN + run);
    tables->runs[byte].stuff_bits[state] = stuffed;
}

void frame_length_init(struct frame_length_tables *tables)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        unsigned crc = byte << 8;
        for (size_t after = 0; after < FRAME_CRC_BYTES_MAX; after++) {
            for (unsigned bit = 0; bit < 8; bit++)
                crc = crc << 1 ^ (crc & 0x8000 ? CRC_POLYNOMIAL : 0);
            tables->crc[after][byte] = (uint16_t)crc;
        }
        for (unsigned state = 0; state < FRAME_RUN_STATES; state++)
            init_runs(tables, state, byte);
    }
}

struct bit_stream {
    const struct frame_length_tables *tables;
    size_t bytes_left; /* for the CRC */
    unsigned crc;
    size_t run;
    unsigned stuff_bits;
};

static void add_to_crc(struct bit_stream *stream, uint8_t byte)
{
    stream->crc ^= stream->tables->crc[--stream->bytes_left][byte];
}

static void add_to_runs(struct bit_stream *stream, uint8_t byte)
{
    const struct frame_run_step *step = &stream->tables->runs[byte];
    stream->stuff_bits += step->stuff_bits[stream->run];
    stream->run = step->next_state[stream->run];
}

/*
 * The bits from the start of frame to the DLC are filled up in front to whole bytes: with zeros for the CRC,
 * which they leave at 0, and for the runs with `filler`, whose bits alternate and end in a 1.
 */
static inline void add_header(struct bit_stream *stream, uint64_t header, uint64_t filler, unsigned bytes)
{
    stream->bytes_left += bytes;
#pragma GCC unroll 5
    for (unsigned i = 1; i <= bytes; i++) {
        add_to_crc(stream, (uint8_t)(header >> 8 * (bytes - i)));
        add_to_runs(stream, (uint8_t)((header | filler) >> 8 * (bytes - i)));
    }
}

unsigned frame_length(const struct frame_length_tables *tables, const struct frame *frame)
{
    uint64_t field = frame_arbitration_field(frame->id);
    size_t count = frame->id & FRAME_REMOTE ? 0 : frame->length;
    struct bit_stream stream = {.tables = tables, .bytes_left = count};
    if (frame->id & FRAME_EXTENDED)
        add_header(&stream, field << 6 | frame->length, UINT64_C(1) << 39, 5);
    else
        add_header(&stream, field >> 14 | frame->length, UINT64_C(0x15) << 19, 3);
    for (size_t i = 0; i < count; i++) {
        add_to_crc(&stream, frame->data[i]);
        add_to_runs(&stream, frame->data[i]);
    }
    /* The bit that fills up the CRC differs from its last one, so that it ends no run of five. */
    add_to_runs(&stream, (uint8_t)(stream.crc >> 8));
    add_to_runs(&stream, (uint8_t)(stream.crc | (~stream.crc >> 1 & 1)));
    return frame_bits(frame) + stream.stuff_bits;
}
