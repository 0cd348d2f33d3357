#include "can/slcan.h"

#include <string.h>

#include "base/number.h"
#include "can/bitrate.h"
#include "can/hex.h"

#define ACCEPTED "\r"
#define BELL "\a"

enum {
    STANDARD_DIGITS = 3,
    EXTENDED_DIGITS = 8,
    STAMP_DIGITS = 4,
    STAMP_PERIOD_MS = 60000,
};

static bool get_hex(const char *text, size_t digits, uint32_t *value)
{
    *value = 0;
    for (size_t i = 0; i < digits; i++) {
        int digit = hex_digit(text[i]);
        if (digit < 0)
            return false;
        *value = *value << 4 | (uint32_t)digit;
    }
    return true;
}

static bool starts_frame(char letter)
{
    return letter == 't' || letter == 'T' || letter == 'r' || letter == 'R';
}

bool slcan_parse_frame(const char *line, size_t length, struct frame *frame)
{
    if (!length || !starts_frame(line[0]))
        return false;
    bool extended = line[0] == 'T' || line[0] == 'R';
    bool remote = line[0] == 'r' || line[0] == 'R';
    size_t digits = extended ? EXTENDED_DIGITS : STANDARD_DIGITS;
    size_t header = 1 + digits + 1;
    uint32_t id, size;
    if (length < header || !get_hex(line + 1, digits, &id) || !get_hex(line + 1 + digits, 1, &size))
        return false;
    size_t bytes = remote ? 0 : size;
    if (id > (extended ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK) || size > FRAME_BYTES ||
        length != header + 2 * bytes)
        return false;

    *frame = (struct frame){.id = id | (extended ? FRAME_EXTENDED : 0) | (remote ? FRAME_REMOTE : 0),
                            .length = (uint8_t)size};
    for (size_t i = 0; i < bytes; i++) {
        uint32_t byte;
        if (!get_hex(line + header + 2 * i, 2, &byte))
            return false;
        frame->data[i] = (uint8_t)byte;
    }
    return true;
}

size_t slcan_format(const struct frame *frame, char text[SLCAN_TEXT_MAX])
{
    bool remote = frame->id & FRAME_REMOTE;
    text[0] = (frame->id & FRAME_EXTENDED ? "TR" : "tr")[remote];
    char *end = hex_put(hex_put_id(text + 1, frame), frame->length, 1);
    if (!remote)
        end = hex_put_data(end, frame);
    *end++ = '\r';
    return (size_t)(end - text);
}

size_t slcan_stamp(char text[SLCAN_TEXT_MAX], size_t length, nanos time)
{
    *hex_put(text + length - 1, (uint32_t)(time / MILLISECOND % STAMP_PERIOD_MS), STAMP_DIGITS) = '\r';
    return length + STAMP_DIGITS;
}

static struct slcan_event done(const char *reply)
{
    return (struct slcan_event){.kind = SLCAN_DONE, .reply = reply};
}

static struct slcan_event refused(const char *reason)
{
    return (struct slcan_event){.kind = SLCAN_REFUSED, .reply = BELL, .reason = reason};
}

static struct slcan_event foreign(struct slcan *slcan, const char *reason)
{
    slcan->foreign = true;
    return (struct slcan_event){.kind = SLCAN_FOREIGN, .reason = reason};
}

static struct slcan_event transmit(const struct slcan *slcan)
{
    struct slcan_event event = {.kind = SLCAN_FRAME};
    if (slcan->length > SLCAN_TEXT_MAX || !slcan_parse_frame(slcan->line, slcan->length, &event.frame))
        return refused("a frame is t, 3 digits of id, the length and the data, such as t00020100");
    if (slcan->channel != SLCAN_OPEN)
        return refused("frames can be sent only after the command O");
    return event;
}

static struct slcan_event set_channel(struct slcan *slcan, enum slcan_channel channel)
{
    slcan->channel = channel;
    return done(ACCEPTED);
}

static struct slcan_event read_flags(struct slcan *slcan)
{
    bool overrun = slcan->overrun;
    slcan->overrun = false;
    return done(overrun ? "F08\r" : "F00\r");
}

/* Whether the line is this letter and so many hexadecimal digits. */
static bool is_command(const struct slcan *slcan, char letter, size_t digits)
{
    uint32_t value;
    return slcan->line[0] == letter && slcan->length == 1 + digits &&
           get_hex(slcan->line + 1, digits, &value);
}

/* From the registers BTR0 and BTR1 of an SJA1000, which counts time quanta at 8 MHz. */
static uint32_t register_bitrate(const char *digits)
{
    uint32_t btr;
    get_hex(digits, 4, &btr);
    uint32_t prescaler = (btr >> 8 & 0x3F) + 1, quanta = 3 + (btr & 0xF) + (btr >> 4 & 0x7);
    return 8000000 / (prescaler * quanta);
}

static struct slcan_event set_bitrate(struct slcan *slcan, uint32_t bitrate)
{
    slcan->bitrate = bitrate;
    return done(ACCEPTED);
}

/* TCP has no use for an acceptance filter, but clients set one and expect it to be accepted. */
static bool is_filter_setting(const struct slcan *slcan)
{
    return is_command(slcan, 'M', 8) || is_command(slcan, 'm', 8);
}

/* An adapter refuses O while open and C while closed. Clients send both regardless, so both are fine here. */
static struct slcan_event run_command(struct slcan *slcan)
{
    if (starts_frame(slcan->line[0]))
        return transmit(slcan);
    if (is_command(slcan, 'O', 0))
        return set_channel(slcan, SLCAN_OPEN);
    if (is_command(slcan, 'L', 0))
        return set_channel(slcan, SLCAN_LISTENING);
    if (is_command(slcan, 'C', 0))
        return set_channel(slcan, SLCAN_CLOSED);
    if (is_command(slcan, 'F', 0))
        return read_flags(slcan);
    if (is_command(slcan, 'V', 0))
        return done("V1010\r");
    if (is_command(slcan, 'v', 0))
        return done("v1010\r");
    if (is_command(slcan, 'N', 0))
        return done("NESIM\r");
    if (is_command(slcan, 'Z', 1) && slcan->line[1] <= '1') {
        slcan->stamped = slcan->line[1] == '1';
        return done(ACCEPTED);
    }
    if (is_command(slcan, 'S', 1)) /* Adapters agree only on S0 to S8. */
        return set_bitrate(slcan, bitrate_at((size_t)hex_digit(slcan->line[1])));
    if (is_command(slcan, 's', 4) || is_command(slcan, 's', 6))
        return set_bitrate(slcan, is_command(slcan, 's', 4) ? register_bitrate(slcan->line + 1) : 0);
    if (!slcan->length || is_filter_setting(slcan))
        return done(ACCEPTED);
    return refused("it is no SLCAN command");
}

/* A request begins with its method and a space, however long the rest of the line is. */
static bool is_http(const char *line)
{
    size_t method = strspn(line, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    return (method >= 3 && line[method] == ' ') || strstr(line, " HTTP/");
}

static struct slcan_event judge_line(struct slcan *slcan)
{
    slcan->line[slcan->length < SLCAN_TEXT_MAX ? slcan->length : SLCAN_TEXT_MAX] = '\0';
    if (is_http(slcan->line))
        return foreign(slcan, "it speaks HTTP");
    if (slcan->length > SLCAN_LINE_MAX)
        return refused("a line may have at most 4 KiB (4096 bytes)");
    return run_command(slcan);
}

static bool ends_line(char byte)
{
    return byte == '\r' || byte == '\n';
}

size_t slcan_read(struct slcan *slcan, const char *bytes, size_t size, struct slcan_event *event)
{
    event->kind = SLCAN_NOTHING;
    if (slcan->foreign || !size)
        return size;
    /* A web page can also make a browser open with TLS or STUN, and choose some of the bytes that follow. */
    if (!slcan->begun && !ends_line(bytes[0]) && (bytes[0] < ' ' || bytes[0] > '~')) {
        *event = foreign(slcan, "it speaks TLS or another binary protocol");
        return size;
    }
    slcan->begun = true;

    for (size_t i = 0; i < size; i++) {
        bool refused_already = slcan->length > SLCAN_LINE_MAX;
        if (ends_line(bytes[i])) {
            if (!refused_already && (slcan->length || bytes[i] == '\r'))
                *event = judge_line(slcan);
            slcan->length = 0;
            return i + 1;
        }
        if (slcan->length < SLCAN_TEXT_MAX)
            slcan->line[slcan->length] = bytes[i];
        if (!refused_already && ++slcan->length > SLCAN_LINE_MAX) {
            *event = judge_line(slcan);
            return i + 1;
        }
    }
    return size;
}
