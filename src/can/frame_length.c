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
    tables->next_run[state][byte] = (uint8_t)(level * STUFF_RUN + run);
    tables->stuff_bits[state][byte] = stuffed;
}

void frame_length_init(struct frame_length_tables *tables)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        unsigned crc = byte << 8;
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x8000 ? CRC_POLYNOMIAL : 0);
        tables->crc[byte] = (uint16_t)crc;
        for (unsigned state = 0; state < FRAME_RUN_STATES; state++)
            init_runs(tables, state, byte);
    }
}

struct bit_stream {
    const struct frame_length_tables *tables;
    uint16_t crc;
    unsigned run;
    unsigned stuff_bits;
};

static void add_to_crc(struct bit_stream *stream, uint8_t byte)
{
    stream->crc = (uint16_t)(stream->crc << 8 ^ stream->tables->crc[stream->crc >> 8 ^ byte]);
}

static void add_to_runs(struct bit_stream *stream, uint8_t byte)
{
    stream->stuff_bits += stream->tables->stuff_bits[stream->run][byte];
    stream->run = stream->tables->next_run[stream->run][byte];
}

unsigned frame_length(const struct frame_length_tables *tables, const struct frame *frame)
{
    /*
     * The bits from the start of frame to the DLC are filled up in front to whole bytes: with zeros for the
     * CRC, which they leave at 0, and with bits that alternate and end in a 1 for the runs.
     */
    bool is_extended = frame->id & FRAME_EXTENDED;
    uint64_t field = frame_arbitration_field(frame->id);
    uint64_t header = (is_extended ? field << 6 : field >> 14) | frame->length;
    uint64_t filler = is_extended ? UINT64_C(1) << 39 : UINT64_C(0x15) << 19;
    struct bit_stream stream = {.tables = tables};
    for (int shift = is_extended ? 32 : 16; shift >= 0; shift -= 8) {
        add_to_crc(&stream, (uint8_t)(header >> shift));
        add_to_runs(&stream, (uint8_t)((header | filler) >> shift));
    }
    for (size_t i = 0, count = frame->id & FRAME_REMOTE ? 0 : frame->length; i < count; i++) {
        add_to_crc(&stream, frame->data[i]);
        add_to_runs(&stream, frame->data[i]);
    }
    /* The bit that fills up the CRC differs from its last one, so that it ends no run of five. */
    add_to_runs(&stream, (uint8_t)(stream.crc >> 8));
    add_to_runs(&stream, (uint8_t)(stream.crc | (~stream.crc >> 1 & 1)));
    return frame_bits(frame) + stream.stuff_bits;
}
