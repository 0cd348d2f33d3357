#include "can/candump.h"

#include <string.h>

static const char digits[] = "0123456789ABCDEF";

static char *put_hex(char *out, uint32_t value, unsigned count)
{
    while (count--)
        *out++ = digits[value >> 4 * count & 15];
    return out;
}

static char *put_decimal(char *out, uint64_t value, unsigned least)
{
    char reversed[20];
    unsigned count = 0;
    for (; value || count < least; value /= 10)
        reversed[count++] = digits[value % 10];
    while (count)
        *out++ = reversed[--count];
    return out;
}

char *candump_put_frame(char *out, const struct frame *frame)
{
    if (frame->id & FRAME_EXTENDED)
        out = put_hex(out, frame->id & FRAME_EXTENDED_MASK, 8);
    else
        out = put_hex(out, frame->id & FRAME_STANDARD_MASK, 3);
    *out++ = '#';
    if (frame->id & FRAME_REMOTE) {
        *out++ = 'R';
        return put_hex(out, frame->length, frame->length != 0);
    }
    for (size_t i = 0, length = frame->length; i < length; i++)
        out = put_hex(out, frame->data[i], 2);
    return out;
}

void candump_writer_init(struct candump_writer *writer, const char *interface)
{
    *writer = (struct candump_writer){.time = -1};
    memcpy(writer->interface, interface, strnlen(interface, CANDUMP_INTERFACE_MAX));
}

static void make_prefix(struct candump_writer *writer, nanos time)
{
    char *out = writer->prefix;
    *out++ = '(';
    out = put_decimal(out, (uint64_t)(time / SECOND), 1);
    *out++ = '.';
    out = put_decimal(out, (uint64_t)(time % SECOND / MICROSECOND), 6);
    *out++ = ')';
    *out++ = ' ';
    out = stpcpy(out, writer->interface);
    *out++ = ' ';
    writer->prefix_length = (size_t)(out - writer->prefix);
    writer->time = time;
}

char *candump_put_line(struct candump_writer *writer, char *out, nanos time, const struct frame *frame)
{
    if (time != writer->time)
        make_prefix(writer, time);
    /* A copy of fixed size needs no call. */
    memcpy(out, writer->prefix, sizeof writer->prefix);
    out = candump_put_frame(out + writer->prefix_length, frame);
    *out++ = '\n';
    return out;
}
