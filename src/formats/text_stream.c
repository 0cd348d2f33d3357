#include "formats/text.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "formats/encoding.h"

enum {
    CTRL_Z = 0x1A,
    MARKS_ROOM = 16, /* for the marks around a line, which do not count towards its length */
    ZERO_RUN = 8,    /* more 0 bytes in a row than text in any encoding has */
};

struct text_stream {
    struct byte_stream *bytes;
    bool owns_bytes;
    bool may_end_in_zeros;
    uint64_t size_limit;
    bool at_end;

    struct decoder decoder; /* zeroed until the first bytes have come */
    size_t undecoded;       /* bytes that were seen, but cannot be decoded without the next ones */

    /* Decoded; what lies from `next` to `length` has not been handed out. */
    char *text;
    size_t next;
    size_t length;
    size_t capacity;
    bool saw_zero;

    size_t line_limit;
    unsigned line_number;
    bool line_was_ended;
};

static struct text_stream *stream_new(struct byte_stream *bytes, size_t line_limit)
{
    struct text_stream *stream = xcalloc(1, sizeof *stream);
    stream->bytes = bytes;
    stream->size_limit = UINT64_MAX;
    stream->line_limit = line_limit;
    stream->capacity = 1;
    stream->text = xcalloc(stream->capacity, 1);
    return stream;
}

struct text_stream *text_stream_borrow(struct byte_stream *bytes, size_t line_limit)
{
    struct text_stream *stream = stream_new(bytes, line_limit);
    stream->may_end_in_zeros = true;
    return stream;
}

static struct text_stream *take_over(struct byte_stream *bytes, size_t line_limit)
{
    struct text_stream *stream = stream_new(bytes, line_limit);
    stream->owns_bytes = true;
    return stream;
}

struct text_stream *text_stream_open(const char *path, size_t line_limit, struct problem *problem)
{
    struct byte_stream *bytes = byte_stream_open(path, problem);
    return bytes ? take_over(bytes, line_limit) : NULL;
}

struct text_stream *text_stream_from_memory(const char *name, const void *bytes, size_t size,
                                            size_t line_limit)
{
    return take_over(byte_stream_from_memory(name, bytes, size), line_limit);
}

void text_stream_close(struct text_stream *stream)
{
    if (!stream)
        return;
    if (stream->owns_bytes)
        byte_stream_close(stream->bytes);
    free(stream->text);
    free(stream);
}

void text_stream_limit_line(struct text_stream *stream, size_t limit)
{
    stream->line_limit = limit;
}

void text_stream_limit_size(struct text_stream *stream, size_t limit)
{
    stream->size_limit = limit;
}

static bool refuse_size(const struct text_stream *stream, unsigned line, const char *what, uint64_t limit,
                        struct problem *problem)
{
    static const char *const units[] = {"bytes", "KiB", "MiB"};
    size_t unit = 0;
    for (; unit + 1 < COUNT_OF(units) && limit && limit % 1024 == 0; unit++)
        limit /= 1024;
    return problem_at(problem, text_stream_name(stream), line, "%s than the limit of %ju %s", what,
                      (uintmax_t)limit, units[unit]);
}

/* A pipe may deliver single bytes, but a short line typed at a terminal must not wait for the next. */
static bool shows_encoding(struct byte_view start)
{
    return start.size >= 64 || (start.size > 1 && start.data[start.size - 1] == '\n' &&
                                start.data[0] != 0xFF && !memchr(start.data, 0, start.size));
}

/* The 0 bytes that a power cut leaves at the end say nothing about the encoding. */
static size_t size_before_zeros(struct byte_view start)
{
    size_t size = start.size;
    while (size && !start.data[size - 1])
        size--;
    return start.size - size < ZERO_RUN ? start.size : (size + 3) / 4 * 4;
}

static void decode_piece(struct text_stream *stream, struct byte_view piece)
{
    if (stream->next) {
        stream->length -= stream->next;
        memmove(stream->text, stream->text + stream->next, stream->length);
        stream->next = 0;
    }
    size_t needed = stream->length + DECODED_PER_BYTE * piece.size + 1;
    if (needed > stream->capacity) {
        stream->capacity = needed + stream->length;
        stream->text = xreallocarray(stream->text, stream->capacity, 1);
    }

    const uint8_t *rest = piece.data;
    const uint8_t *end = rest + piece.size;
    char *out = stream->text + stream->length;
    size_t added = (size_t)(decoder_run(&stream->decoder, &rest, end, stream->at_end, out) - out);
    stream->length += added;
    stream->saw_zero |= memchr(out, 0, added) != NULL;
    stream->undecoded = (size_t)(end - rest);
    byte_stream_take(stream->bytes, piece.size - stream->undecoded);
}

static bool refill(struct text_stream *stream, struct problem *problem)
{
    struct byte_view piece;
    if (!byte_stream_peek(stream->bytes, stream->undecoded + 1, &piece, problem))
        return false;
    if (byte_stream_size(stream->bytes) > stream->size_limit ||
        byte_stream_offset(stream->bytes) + piece.size > stream->size_limit)
        return refuse_size(stream, 0, "the file is larger", stream->size_limit, problem);
    stream->at_end = piece.size == stream->undecoded;
    stream->undecoded = piece.size;
    if (!stream->decoder.unit_size && (stream->at_end || shows_encoding(piece)))
        stream->decoder = decoder_for(piece.data, size_before_zeros(piece));
    if (stream->decoder.unit_size)
        decode_piece(stream, piece);
    return true;
}

/* Files that were joined have their byte-order marks and DOS end marks in the middle. */
static void strip_marks(char **start, char **end)
{
    while (*start < *end && (*end)[-1] == CTRL_Z)
        --*end;
    while (*start < *end) {
        if (**start == CTRL_Z)
            ++*start;
        else if (*end - *start >= 3 && memcmp(*start, "\xEF\xBB\xBF", 3) == 0)
            *start += 3;
        else
            break;
    }
}

static bool is_all_zeros(const void *bytes, size_t size)
{
    const uint8_t *byte = bytes;
    return !size || (!*byte && memcmp(byte, byte + 1, size - 1) == 0);
}

/* If nothing but 0 bytes follows the waiting text, this ends the text before them. */
static bool drop_final_zeros(struct text_stream *stream, struct problem *problem)
{
    const char *zero = memchr(stream->text + stream->next, 0, stream->length - stream->next);
    size_t length = zero ? (size_t)(zero - stream->text) : 0;
    if (!zero || !is_all_zeros(zero, stream->length - length))
        return true;
    for (;;) {
        struct byte_view rest;
        if (!byte_stream_peek(stream->bytes, 1, &rest, problem))
            return false;
        if (!rest.size)
            break;
        if (!is_all_zeros(rest.data, rest.size))
            return true;
        byte_stream_take(stream->bytes, rest.size);
    }
    stream->length = length;
    stream->at_end = true;
    byte_stream_mark_cut(stream->bytes);
    return true;
}

static bool check_line(const struct text_stream *stream, const char *line, size_t length, bool complete,
                       struct problem *problem)
{
    if (stream->saw_zero && stream->line_number > 1 && memmem(line, length, (char[ZERO_RUN]){0}, ZERO_RUN))
        return problem_at(problem, text_stream_name(stream), stream->line_number,
                          "a run of 0 bytes, such as a power cut leaves; remove them and check this line");
    if (stream->saw_zero && memchr(line, 0, length))
        return problem_at(problem, text_stream_name(stream), stream->line_number,
                          "a 0 byte: this is not a text file, or it mixes encodings; save it as UTF-8 text");
    if (length > stream->line_limit || !complete)
        return refuse_size(stream, stream->line_number, "the line is longer", stream->line_limit, problem);
    return true;
}

enum text_step text_stream_next(struct text_stream *stream, char **line, size_t *length,
                                struct problem *problem)
{
    char *newline;
    size_t searched = 0;
    for (;;) {
        size_t waiting = stream->length - stream->next;
        newline = memchr(stream->text + stream->next + searched, '\n', waiting - searched);
        if (newline || stream->at_end || (waiting > MARKS_ROOM && waiting - MARKS_ROOM > stream->line_limit))
            break;
        searched = waiting;
        if (!refill(stream, problem))
            return TEXT_FAILED;
    }

    /* A file that has 0 bytes in its first line is not text, and may be endless. */
    if (!newline && stream->saw_zero && stream->may_end_in_zeros && stream->line_number &&
        !drop_final_zeros(stream, problem))
        return TEXT_FAILED;

    char *start = stream->text + stream->next;
    char *end = newline ? newline : stream->text + stream->length;
    stream->next = (size_t)(end - stream->text) + (newline != NULL);
    strip_marks(&start, &end);
    if (!newline && stream->at_end && start == end)
        return TEXT_END;

    stream->line_number++;
    stream->line_was_ended = newline;
    *end = '\0';
    *line = start;
    *length = (size_t)(end - start);
    return check_line(stream, start, *length, newline || stream->at_end, problem) ? TEXT_LINE : TEXT_FAILED;
}

const char *text_stream_name(const struct text_stream *stream)
{
    return byte_stream_name(stream->bytes);
}

unsigned text_stream_line_number(const struct text_stream *stream)
{
    return stream->line_number;
}

bool text_stream_line_was_ended(const struct text_stream *stream)
{
    return stream->line_was_ended;
}

bool text_stream_is_binary(const struct text_stream *stream)
{
    return stream->saw_zero;
}

bool text_stream_pauses(const struct text_stream *stream, int milliseconds)
{
    return !memchr(stream->text + stream->next, '\n', stream->length - stream->next) &&
           byte_stream_pauses(stream->bytes, milliseconds);
}
