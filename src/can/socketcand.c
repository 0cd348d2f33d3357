#include "can/socketcand.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "can/hex.h"

#define BLANKS " \t\r\n"

enum {
    EXTENDED_DIGITS = 8,
    NUMBER_DIGITS_MAX = 16,
    WORDS_MAX = 3 + FRAME_BYTES, /* send, the id, the length and the data */
};

size_t socketcand_format(const struct frame *frame, nanos time, char text[SOCKETCAND_TEXT_MAX])
{
    assert(time >= 0 && frame->length <= FRAME_BYTES);
    if (frame->id & FRAME_REMOTE)
        return 0;
    /* The blank comes first because python-can 4.1 drops the character after a read's last message. */
    char *end =
        text + snprintf(text, SOCKETCAND_TEXT_MAX, " < frame %0*" PRIX32 " %" PRId64 ".%06" PRId64 " ",
                        frame->id & FRAME_EXTENDED ? EXTENDED_DIGITS : 3, frame->id & FRAME_EXTENDED_MASK,
                        time / SECOND, time % SECOND / MICROSECOND);
    for (size_t i = 0; i < frame->length; i++)
        end = hex_put(end, frame->data[i], 2);
    *end++ = ' ';
    *end++ = '>';
    return (size_t)(end - text);
}

/*
 * A hexadecimal number of at most `bits` bits. SavvyCAN prints one whose top bit is set as a negative
 * number, which its Qt writes with a minus or sign-extended to 32 or 64 bits.
 */
static bool parse_hex(const char *word, unsigned bits, uint32_t *value)
{
    bool minus = *word == '-';
    uint64_t number = 0;
    size_t digits = 0;
    for (word += minus; hex_digit(word[digits]) >= 0; digits++)
        number = number << 4 | (uint64_t)hex_digit(word[digits]);
    if (!digits || digits > NUMBER_DIGITS_MAX || word[digits])
        return false;
    if (minus)
        number = -number;
    uint64_t mask = (UINT64_C(1) << bits) - 1, extended = number | mask >> 1;
    *value = (uint32_t)(number & mask);
    return number <= mask || extended == UINT64_MAX || extended == UINT32_MAX;
}

/* An id has 29 bits if it has 8 digits, has bit 31 set (SavvyCAN), or is above 7FFh (python-can 4.1). */
static bool parse_id(const char *word, uint32_t *id)
{
    if (!parse_hex(word, 32, id) || *id & ~(FRAME_EXTENDED | FRAME_EXTENDED_MASK))
        return false;
    if (strlen(word) == EXTENDED_DIGITS || *id > FRAME_STANDARD_MASK)
        *id |= FRAME_EXTENDED;
    return true;
}

/* `words` are the id, the length and the data. A length without data is python-can's remote frame. */
static bool parse_frame(char *const words[], size_t count, struct frame *frame)
{
    uint32_t length;
    *frame = (struct frame){0};
    if (count < 2 || !parse_id(words[0], &frame->id) || !parse_hex(words[1], 8, &length) ||
        length > FRAME_BYTES || (count != 2 && count != 2 + length))
        return false;
    frame->length = (uint8_t)length;
    if (length && count == 2)
        frame->id |= FRAME_REMOTE;
    for (size_t i = 2; i < count; i++) {
        uint32_t byte;
        if (!parse_hex(words[i], 8, &byte))
            return false;
        frame->data[i - 2] = (uint8_t)byte;
    }
    return true;
}

static struct socketcand_event done(const char *reply)
{
    return (struct socketcand_event){.kind = SOCKETCAND_DONE, .text = reply};
}

static struct socketcand_event refused(const char *reason)
{
    return (struct socketcand_event){.kind = SOCKETCAND_REFUSED, .text = reason};
}

static struct socketcand_event open_bus(struct socketcand *session, char *const words[], size_t count)
{
    if (count != 2 || strcmp(words[0], "open") != 0)
        return refused("open a bus first, as in: open can0");
    session->mode = SOCKETCAND_BUS_OPEN;
    return (struct socketcand_event){.kind = SOCKETCAND_OPEN, .text = words[1]};
}

static struct socketcand_event run_command(struct socketcand *session, char *const words[], size_t count)
{
    const char *alone = count == 1 ? words[0] : "";
    if (!strcmp(alone, "echo"))
        return done("< echo >");
    if (session->mode == SOCKETCAND_NO_BUS)
        return open_bus(session, words, count);
    if (!strcmp(alone, "rawmode") || !strcmp(alone, "bcmmode")) {
        session->mode = !strcmp(alone, "rawmode") ? SOCKETCAND_RAW : SOCKETCAND_BUS_OPEN;
        return done(SOCKETCAND_OK);
    }
    if (!count || strcmp(words[0], "send") != 0)
        return refused("unknown command; on an open bus, only rawmode, send and echo are served");
    struct socketcand_event event = {.kind = SOCKETCAND_FRAME};
    if (!parse_frame(words + 1, count - 1, &event.frame))
        return refused("a frame is its id, its length and up to 8 bytes in hexadecimal, as in: send 0 2 1 0");
    return event;
}

static struct socketcand_event end_message(struct socketcand *session)
{
    session->place = SOCKETCAND_BETWEEN_MESSAGES;
    session->message[session->length] = '\0';
    if (strlen(session->message) != session->length)
        return refused("a message is text, with no 0 byte");
    /* One word more than any command has is enough to refuse it. */
    char *words[WORDS_MAX + 1], *rest;
    size_t count = 0;
    for (char *word = strtok_r(session->message, BLANKS, &rest); word && count <= WORDS_MAX;
         word = strtok_r(NULL, BLANKS, &rest))
        words[count++] = word;
    return run_command(session, words, count);
}

static struct socketcand_event begin_message(struct socketcand *session)
{
    bool is_unfinished = session->place == SOCKETCAND_IN_MESSAGE;
    session->place = SOCKETCAND_IN_MESSAGE;
    session->length = 0;
    return is_unfinished ? refused("a message lacks its closing bracket") : (struct socketcand_event){0};
}

static struct socketcand_event skip(struct socketcand *session, const char *reason)
{
    session->place = SOCKETCAND_SKIPPING;
    return refused(reason);
}

static struct socketcand_event read_byte(struct socketcand *session, char byte)
{
    if (byte == '<')
        return begin_message(session);
    if (session->place == SOCKETCAND_IN_MESSAGE) {
        if (byte == '>')
            return end_message(session);
        if (session->length == SOCKETCAND_MESSAGE_MAX)
            return skip(session, "a message may have at most 4 KiB (4096 bytes)");
        session->message[session->length++] = byte;
    } else if (!byte || !strchr(BLANKS, byte)) {
        if (session->place == SOCKETCAND_BETWEEN_MESSAGES)
            return skip(session, "a message stands in angle brackets");
        /* A web page can make a browser connect here and send it text, but cannot choose the first byte. */
        if (session->place == SOCKETCAND_AT_START) {
            session->place = SOCKETCAND_ENDED;
            return (struct socketcand_event){.kind = SOCKETCAND_FOREIGN,
                                             .text = "it speaks HTTP, SLCAN or another protocol"};
        }
    }
    return (struct socketcand_event){0};
}

size_t socketcand_read(struct socketcand *session, const char *bytes, size_t size,
                       struct socketcand_event *event)
{
    size_t used = 0;
    event->kind = SOCKETCAND_NOTHING;
    while (used < size && event->kind == SOCKETCAND_NOTHING && session->place != SOCKETCAND_ENDED)
        *event = read_byte(session, bytes[used++]);
    return session->place == SOCKETCAND_ENDED ? size : used;
}
