#include "formats/byte_stream.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "formats/input_files.h"

struct byte_stream {
    struct byte_filter source;
    struct byte_stream *below;  /* what a filter reads from; NULL for a file or memory */
    struct byte_stream *bottom; /* the stream of the file or memory, which may be this one */

    /* These are used only in the bottom stream. */
    char *name;
    int file;
    bool may_wait; /* the file is not a regular one */
    struct byte_view memory;
    uint64_t size;
    bool is_cut;
    void (*before_wait)(void *context);
    void *wait_context;

    /* The bytes from `start` to `end` have been read, but not taken. */
    uint64_t offset;
    size_t start;
    size_t end;
    bool has_ended;
    uint8_t buffer[BYTE_STREAM_PEEK_MAX];
};

static bool is_readable(const struct byte_stream *stream, int milliseconds)
{
    return poll(&(struct pollfd){.fd = stream->file, .events = POLLIN}, 1, milliseconds) > 0;
}

static ssize_t read_file(void *context, uint8_t *bytes, size_t room, struct problem *problem)
{
    struct byte_stream *stream = context;
    if (stream->may_wait && stream->before_wait && !is_readable(stream, 0))
        stream->before_wait(stream->wait_context);
    ssize_t count;
    do
        count = read(stream->file, bytes, room);
    while (count < 0 && errno == EAGAIN && is_readable(stream, -1));
    if (count < 0)
        problem_at(problem, stream->name, 0, "cannot read it: %s", strerror(errno));
    return count;
}

static void close_file(void *context)
{
    const struct byte_stream *stream = context;
    close(stream->file);
}

static ssize_t read_memory(void *context, uint8_t *bytes, size_t room, struct problem *problem)
{
    (void)problem;
    struct byte_view *memory = context;
    size_t count = min_size(memory->size, room);
    if (count) {
        memcpy(bytes, memory->data, count);
        memory->data += count;
        memory->size -= count;
    }
    return (ssize_t)count;
}

static struct byte_stream *new_bottom(const char *name, uint64_t size)
{
    struct byte_stream *stream = xcalloc(1, sizeof *stream);
    stream->bottom = stream;
    stream->name = xstrdup(name);
    stream->size = size;
    return stream;
}

struct byte_stream *byte_stream_open(const char *path, struct problem *problem)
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
        struct byte_stream *stream = new_bottom(name, S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0);
        stream->source = (struct byte_filter){read_file, is_input ? NULL : close_file, stream};
        stream->file = file;
        stream->may_wait = !S_ISREG(status.st_mode);
        return stream;
    }
    if (file >= 0 && !is_input)
        close(file);
    return NULL;
}

struct byte_stream *byte_stream_from_memory(const char *name, const void *bytes, size_t size)
{
    struct byte_stream *stream = new_bottom(name, size);
    stream->memory = (struct byte_view){bytes, size};
    stream->source = (struct byte_filter){read_memory, NULL, &stream->memory};
    return stream;
}

struct byte_stream *byte_stream_filter(struct byte_stream *below, struct byte_filter filter)
{
    struct byte_stream *stream = xcalloc(1, sizeof *stream);
    stream->source = filter;
    stream->below = below;
    stream->bottom = below->bottom;
    return stream;
}

void byte_stream_close(struct byte_stream *stream)
{
    if (!stream)
        return;
    if (stream->source.close)
        stream->source.close(stream->source.context);
    free(stream->name);
    free(stream);
}

bool byte_stream_peek(struct byte_stream *stream, size_t least, struct byte_view *view,
                      struct problem *problem)
{
    assert(least <= BYTE_STREAM_PEEK_MAX);
    while (stream->end - stream->start < least && !stream->has_ended) {
        stream->end -= stream->start;
        memmove(stream->buffer, stream->buffer + stream->start, stream->end);
        stream->start = 0;
        ssize_t count = stream->source.read(stream->source.context, stream->buffer + stream->end,
                                            sizeof stream->buffer - stream->end, problem);
        if (count < 0)
            return false;
        stream->end += (size_t)count;
        stream->has_ended = count == 0;
    }
    *view = (struct byte_view){stream->buffer + stream->start, stream->end - stream->start};
    return true;
}

void byte_stream_take(struct byte_stream *stream, size_t count)
{
    assert(count <= stream->end - stream->start);
    stream->start += count;
    stream->offset += count;
}

bool byte_stream_skip(struct byte_stream *stream, uint64_t count, struct problem *problem)
{
    for (struct byte_view view; count; count -= view.size) {
        if (!byte_stream_peek(stream, 1, &view, problem))
            return false;
        if (!view.size) {
            byte_stream_mark_cut(stream);
            break;
        }
        if (view.size > count)
            view.size = (size_t)count;
        byte_stream_take(stream, view.size);
    }
    return true;
}

const char *byte_stream_name(const struct byte_stream *stream)
{
    return stream->bottom->name;
}

uint64_t byte_stream_offset(const struct byte_stream *stream)
{
    return stream->offset;
}

uint64_t byte_stream_size(const struct byte_stream *stream)
{
    return stream->size;
}

void byte_stream_mark_cut(struct byte_stream *stream)
{
    stream->bottom->is_cut = true;
}

bool byte_stream_is_cut(const struct byte_stream *stream)
{
    return stream->bottom->is_cut;
}

void byte_stream_before_wait(struct byte_stream *stream, void (*call)(void *context), void *context)
{
    stream->bottom->before_wait = call;
    stream->bottom->wait_context = context;
}

bool byte_stream_pauses(const struct byte_stream *stream, int milliseconds)
{
    if (stream->start < stream->end || stream->has_ended)
        return false;
    if (stream->below)
        return byte_stream_pauses(stream->below, milliseconds);
    return stream->may_wait && !is_readable(stream, milliseconds);
}
