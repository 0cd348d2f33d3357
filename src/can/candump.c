#include "can/candump.h"

#include <string.h>

#include "can/hex.h"

enum {
    FRACTION_DIGITS = 6,
};

static char *put_decimal(char *out, uint64_t value)
{
    char reversed[20];
    unsigned count = 0;
    for (; value || !count; value /= 10)
        reversed[count++] = (char)('0' + value % 10);
    while (count)
        *out++ = reversed[--count];
    return out;
}

char *candump_put_frame(char *out, const struct frame *frame)
{
    out = hex_put_id(out, frame);
    *out++ = '#';
    if (frame->id & FRAME_REMOTE) {
        *out++ = 'R';
        return hex_put(out, frame->length, frame->length != 0);
    }
    return hex_put_data(out, frame);
}

struct candump_text candump_text(const struct frame *frame)
{
    struct candump_text result;
    *candump_put_frame(result.text, frame) = '\0';
    return result;
}

void candump_writer_init(struct candump_writer *writer, const char *interface)
{
    *writer = (struct candump_writer){.time = -1, .second = -SECOND};
    memcpy(writer->interface, interface, strnlen(interface, CANDUMP_INTERFACE_MAX));
}

/* Writes all of the prefix but the fraction of a second. */
static void start_second(struct candump_writer *writer, nanos time)
{
    char *out = writer->prefix;
    *out++ = '(';
    out = put_decimal(out, (uint64_t)(time / SECOND));
    *out++ = '.';
    writer->fraction_at = (size_t)(out - writer->prefix);
    out = stpcpy(stpcpy(out + FRACTION_DIGITS, ") "), writer->interface);
    *out++ = ' ';
    writer->prefix_length = (size_t)(out - writer->prefix);
    writer->second = time - time % SECOND;
}

/* Gives the three digits of a number below 1000, the first one in the lowest byte. */
static uint64_t three_digits(uint32_t number)
{
    return ('0' + number / 100) | ('0' + number / 10 % 10) << 8 | ('0' + number % 10) << 16;
}

static void set_time(struct candump_writer *writer, nanos time)
{
    if (time < writer->second || time - SECOND >= writer->second)
        start_second(writer, time);
    uint32_t microseconds = (uint32_t)(time - writer->second) / (uint32_t)MICROSECOND;
    writer->fraction = three_digits(microseconds / 1000) | three_digits(microseconds % 1000) << 24;
    writer->time = time;
}

char *candump_put_line(struct candump_writer *writer, char *out, nanos time, const struct frame *frame)
{
    if (time != writer->time)
        set_time(writer, time);
    /* A copy of fixed size needs no call. */
    memcpy(out, writer->prefix, sizeof writer->prefix);
    le_put((uint8_t *)out + writer->fraction_at, FRACTION_DIGITS, writer->fraction);
    out = candump_put_frame(out + writer->prefix_length, frame);
    *out++ = '\n';
    return out;
}
