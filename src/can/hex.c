#include "can/hex.h"

#include <string.h>

/* The digits of every byte. Most of the work of writing a frame is here. */
#define ROW(h) h "0" h "1" h "2" h "3" h "4" h "5" h "6" h "7" h "8" h "9" h "A" h "B" h "C" h "D" h "E" h "F"
static const char pairs[] = ROW("0") ROW("1") ROW("2") ROW("3") ROW("4") ROW("5") ROW("6") ROW("7") ROW("8")
    ROW("9") ROW("A") ROW("B") ROW("C") ROW("D") ROW("E") ROW("F");

static void put_pair(char *out, size_t byte)
{
    memcpy(out, &pairs[2 * byte], 2);
}

char *hex_put(char *out, uint32_t value, unsigned count)
{
    while (count--)
        *out++ = pairs[2 * (value >> 4 * count & 15) + 1];
    return out;
}

char *hex_put_id(char *out, const struct frame *frame)
{
    if (frame->id & FRAME_EXTENDED)
        return hex_put(out, frame->id & FRAME_EXTENDED_MASK, 8);
    uint32_t id = frame->id & FRAME_STANDARD_MASK;
    put_pair(hex_put(out, id >> 8, 1), id & 0xFF);
    return out + 3;
}

char *hex_put_data(char *out, const struct frame *frame)
{
#pragma GCC unroll 8
    for (size_t i = 0; i < FRAME_BYTES; i++)
        put_pair(out + 2 * i, frame->data[i]);
    return out + 2 * (size_t)frame->length;
}
