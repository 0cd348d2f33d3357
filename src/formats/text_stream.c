#include "formats/text.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "formats/encoding.h"
#include "formats/input_files.h"

enum {
    PIECE_SIZE = 32768,
    CTRL_Z = 0x1A,
    MARKS_ROOM = 16, /* for the marks around a line, which do not count towards its length */
};

struct text_stream {
    char *name;
    int file; /* -1 for a stream from `memory` */
    bool owns_file;
    const uint8_t *memory;
    uint64_t size; /* 0 if unknown */
    uint64_t size_limit;
    uint64_t bytes_read;
    bool at_end;

    struct decoder decoder; /* zeroed until the first bytes have come */
    uint8_t piece[PIECE_SIZE];
    size_t piece_length;

    /* Decoded; what lies from `next` to `length` has not been handed out. */
    char *text;
    size_t next;
    size_t length;
    size_t capacity;
    bool saw_zero;

    size_t line_limit;
    unsigned line_number;
};

static struct text_stream *stream_new(const char *name, int file, uint64_t size, size_t line_limit)
{
    struct text_stream *stream = xcalloc(1, sizeof *stream);
    stream->name = xstrdup(name);
    stream->file = file;
    stream->size = size;
    stream->size_limit = UINT64_MAX;
    stream->line_limit = line_limit;
    stream->capacity = 1;
    stream->text = xcalloc(stream->capacity, 1);
    return stream;
}

struct text_stream *text_stream_open(const char *path, size_t line_limit, struct problem *problem)
{
    bool is_input = strcmp(path, "-") == 0;
    const char *name = is_input ? "<stdin>" : path;
    int file = is_input ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    struct stat status;
    if (file < 0 || fstat(file, &status) < 0) {
        problem_at(problem, name, 0, "cannot open it: %s", strerror(errno));
    } else if (S_ISDIR(status.st_mode)) {
        problem_at(problem, name, 0, "this is a directory; name a file");
    } else {
        input_files_add(name, &status);
        uint64_t size = S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
        struct text_stream *stream = stream_new(name, file, size, line_limit);
        stream->owns_file = !is_input;
        return stream;
    }
    if (file >= 0 && !is_input)
        close(file);
    return NULL;
}

struct text_stream *text_stream_from_memory(const char *name, const void *bytes, size_t size,
                                            size_t line_limit)
{
    struct text_stream *stream = stream_new(name, -1, size, line_limit);
    stream->memory = bytes;
    return stream;
}

void text_stream_close(struct text_stream *stream)
{
    if (!stream)
        return;
    if (stream->owns_file)
        close(stream->file);
    free(stream->name);
    free(stream->text);
    free(stream);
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
    return problem_at(problem, stream->name, line, "%s than the limit of %ju %s", what, (uintmax_t)limit,
                      units[unit]);
}

static ssize_t read_some(struct text_stream *stream, uint8_t *bytes, size_t room)
{
    if (stream->file < 0) {
        uint64_t left = stream->size - stream->bytes_read;
        size_t count = left < room ? (size_t)left : room;
        if (count)
            memcpy(bytes, stream->memory + stream->bytes_read, count);
        return (ssize_t)count;
    }
    ssize_t count;
    struct pollfd readable = {.fd = stream->file, .events = POLLIN};
    do
        count = read(stream->file, bytes, room);
    while (count < 0 && errno == EAGAIN && poll(&readable, 1, -1) > 0);
    return count;
}

static bool read_piece(struct text_stream *stream, struct problem *problem)
{
    size_t room = sizeof stream->piece - stream->piece_length;
    ssize_t count = read_some(stream, stream->piece + stream->piece_length, room);
    if (count < 0)
        return problem_at(problem, stream->name, 0, "cannot read it: %s", strerror(errno));
    stream->at_end = count == 0;
    stream->piece_length += (size_t)count;
    stream->bytes_read += (size_t)count;
    if (stream->size > stream->size_limit || stream->bytes_read > stream->size_limit)
        return refuse_size(stream, 0, "the file is larger", stream->size_limit, problem);
    return true;
}

/* A pipe may deliver single bytes, but a short line typed at a terminal must not wait for the next. */
static bool shows_encoding(const struct text_stream *stream)
{
    size_t length = stream->piece_length;
    if (stream->at_end || length >= 64)
        return true;
    return length > 1 && stream->piece[length - 1] == '\n' && stream->piece[0] != 0xFF &&
           !memchr(stream->piece, 0, length);
}

static void decode_piece(struct text_stream *stream)
{
    if (stream->next) {
        stream->length -= stream->next;
        memmove(stream->text, stream->text + stream->next, stream->length);
        stream->next = 0;
    }
    size_t needed = stream->length + DECODED_PER_BYTE * stream->piece_length + 1;
    if (needed > stream->capacity) {
        stream->capacity = needed + stream->length;
        stream->text = xreallocarray(stream->text, stream->capacity, 1);
    }

    const uint8_t *rest = stream->piece;
    const uint8_t *end = rest + stream->piece_length;
    char *out = stream->text + stream->length;
    size_t added = (size_t)(decoder_run(&stream->decoder, &rest, end, stream->at_end, out) - out);
    stream->length += added;
    stream->saw_zero |= memchr(out, 0, added) != NULL;
    stream->piece_length = (size_t)(end - rest);
    memmove(stream->piece, rest, stream->piece_length);
}

static bool refill(struct text_stream *stream, struct problem *problem)
{
    if (!read_piece(stream, problem))
        return false;
    if (!stream->decoder.unit_size && shows_encoding(stream))
        stream->decoder = decoder_for(stream->piece, stream->piece_length);
    if (stream->decoder.unit_size)
        decode_piece(stream);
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

static bool check_line(const struct text_stream *stream, const char *line, size_t length, bool complete,
                       struct problem *problem)
{
    if (stream->saw_zero && memchr(line, 0, length))
        return problem_at(problem, stream->name, stream->line_number,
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

    char *start = stream->text + stream->next;
    char *end = newline ? newline : stream->text + stream->length;
    stream->next = (size_t)(end - stream->text) + (newline != NULL);
    strip_marks(&start, &end);
    if (!newline && stream->at_end && start == end)
        return TEXT_END;

    stream->line_number++;
    *end = '\0';
    *line = start;
    *length = (size_t)(end - start);
    return check_line(stream, start, *length, newline || stream->at_end, problem) ? TEXT_LINE : TEXT_FAILED;
}

const char *text_stream_name(const struct text_stream *stream)
{
    return stream->name;
}

unsigned text_stream_line_number(const struct text_stream *stream)
{
    return stream->line_number;
}

double text_stream_progress(const struct text_stream *stream)
{
    if (!stream->size)
        return -1;
    return stream->bytes_read < stream->size ? (double)stream->bytes_read / (double)stream->size : 1;
}
