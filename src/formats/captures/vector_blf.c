/*
 * Vector's binary .blf files. A header is followed by objects, and nearly all of those are containers. The
 * containers' contents, each compressed by itself, form a second stream of objects, which are the events. An
 * event may start in one container and end in the next. All numbers are little-endian.
 */
#include <inttypes.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "formats/captures/fields.h"
#include "formats/captures/gzip.h"

enum {
    FILE_HEADER_MIN = 24,  /* up to the size of the file */
    OBJECT_HEADER = 16,    /* "LOBJ", the whole header's size, its version, the object's size, its type */
    EVENT_HEADER_MIN = 32, /* also flags and a time */
    CONTAINER_HEADER = 32, /* also the method of compression and the size of the contents */
    EVENT_USED_MAX = 256,
    PADDING_MAX = 7,
    CONTAINER_MIB_MAX = 16,
};

enum blf_type {
    TYPE_MESSAGE = 1,
    TYPE_ERROR = 2,
    TYPE_CONTAINER = 10,
    TYPE_ERROR_EXT = 73,
    TYPE_MESSAGE_2 = 86,
    TYPE_FD_MESSAGE = 100,
    TYPE_FD_MESSAGE_64 = 101,
    TYPE_FD_ERROR_64 = 104,
    TYPE_XL_FRAME = 139,
};

enum {
    METHOD_NONE = 0,
    METHOD_ZLIB = 2,
    TIME_IN_10_MICROSECONDS = 1, /* the header's flags; otherwise the time is in nanoseconds */
    MESSAGE_REMOTE = 0x80,
    FD_MESSAGE_IS_FD = 0x01,
    FD_64_REMOTE = 0x10,
    FD_64_IS_FD = 0x1000,
};

struct vector_blf {
    struct byte_stream *file;
    struct byte_stream *events; /* NULL until the header has been read */
    uint64_t stated_size;
    unsigned count;

    /* The object of the file that is being read. */
    uint64_t offset;
    uint64_t left;
    bool is_compressed;
    z_stream zlib;
};

static bool has_magic(const uint8_t start[4])
{
    return memcmp(start, "LOGG", 4) == 0;
}

static enum text_step damaged(const struct vector_blf *blf, const char *what, struct problem *problem)
{
    problem_at(problem, byte_stream_name(blf->file), 0, "the block at offset %" PRIu64 " is damaged: %s",
               blf->offset, what);
    return TEXT_FAILED;
}

/* Shows at least `size` bytes. If the stream ends before that, it is marked as cut off. */
static enum text_step peek_whole(struct byte_stream *stream, size_t size, struct byte_view *view,
                                 struct problem *problem)
{
    if (!byte_stream_peek(stream, size, view, problem))
        return TEXT_FAILED;
    if (view->size >= size)
        return TEXT_LINE;
    byte_stream_mark_cut(stream);
    return TEXT_END;
}

/* Skips the padding before an object of either stream, and shows its header. TEXT_LINE means success. */
static enum text_step find_object(struct vector_blf *blf, struct byte_stream *stream, struct byte_view *view,
                                  struct problem *problem)
{
    for (size_t padding = 0; padding <= PADDING_MAX; padding++) {
        if (stream == blf->file)
            blf->offset = byte_stream_offset(stream) - (padding == PADDING_MAX ? padding : 0);
        if (!byte_stream_peek(stream, OBJECT_HEADER, view, problem))
            return TEXT_FAILED;
        if (view->size < OBJECT_HEADER) {
            if (memchr(view->data, 'L', view->size))
                byte_stream_mark_cut(stream);
            return TEXT_END;
        }
        if (memcmp(view->data, "LOBJ", 4) == 0)
            return le_get(view->data + 8, 4) >= OBJECT_HEADER
                       ? TEXT_LINE
                       : damaged(blf, "an object is smaller than its header", problem);
        byte_stream_take(stream, 1);
    }
    return damaged(blf, "an object lacks its mark, LOBJ", problem);
}

static enum text_step refuse_size(const struct vector_blf *blf, struct problem *problem)
{
    problem_at(problem, byte_stream_name(blf->file), 0,
               "the block at offset %" PRIu64 " holds more than the limit of %d MiB", blf->offset,
               CONTAINER_MIB_MAX);
    return TEXT_FAILED;
}

/* An object that is not a container is passed on as it is, since the oldest files have no containers. */
static enum text_step start_object(struct vector_blf *blf, struct problem *problem)
{
    struct byte_view view;
    enum text_step step = find_object(blf, blf->file, &view, problem);
    if (step == TEXT_END && byte_stream_offset(blf->file) + view.size + PADDING_MAX < blf->stated_size)
        byte_stream_mark_cut(blf->file);
    if (step != TEXT_LINE)
        return step;
    blf->left = le_get(view.data + 8, 4);
    if (le_get(view.data + 12, 4) != TYPE_CONTAINER)
        return TEXT_LINE;
    if ((step = peek_whole(blf->file, CONTAINER_HEADER, &view, problem)) != TEXT_LINE)
        return step;
    uint64_t method = le_get(view.data + 16, 2);
    if (blf->left < CONTAINER_HEADER || (method != METHOD_NONE && method != METHOD_ZLIB))
        return damaged(blf, "it has a wrong size or an unknown compression", problem);
    if (le_get(view.data + 24, 4) > CONTAINER_MIB_MAX << 20)
        return refuse_size(blf, problem);
    byte_stream_take(blf->file, CONTAINER_HEADER);
    blf->left -= CONTAINER_HEADER;
    blf->is_compressed = method == METHOD_ZLIB;
    inflateReset(&blf->zlib);
    return TEXT_LINE;
}

static enum text_step copy_contents(struct vector_blf *blf, struct problem *problem)
{
    struct byte_view view;
    enum text_step step = peek_whole(blf->file, 1, &view, problem);
    if (step != TEXT_LINE)
        return step;
    size_t count = min_size(min_size(view.size, blf->zlib.avail_out), (size_t)blf->left);
    memcpy(blf->zlib.next_out, view.data, count);
    byte_stream_take(blf->file, count);
    blf->zlib.avail_out -= (uInt)count;
    blf->left -= count;
    return TEXT_LINE;
}

static enum text_step inflate_contents(struct vector_blf *blf, struct problem *problem)
{
    int status = gzip_inflate(&blf->zlib, blf->file, &blf->left, problem);
    if (blf->zlib.total_out > CONTAINER_MIB_MAX << 20)
        return refuse_size(blf, problem);
    if (status == Z_ERRNO)
        return TEXT_FAILED;
    if (status == Z_BUF_ERROR && blf->left) {
        byte_stream_mark_cut(blf->file);
        return TEXT_END;
    }
    /* Some writers leave out the end of the compressed data, which holds only a checksum. */
    if (status == Z_STREAM_END || status == Z_BUF_ERROR) {
        uint64_t unused = blf->left;
        blf->left = 0;
        blf->is_compressed = false;
        return byte_stream_skip(blf->file, unused, problem) ? TEXT_LINE : TEXT_FAILED;
    }
    return status == Z_OK ? TEXT_LINE : damaged(blf, blf->zlib.msg ? blf->zlib.msg : zError(status), problem);
}

/* The filter that makes the stream of events. zlib's output fields serve uncompressed contents too. */
static ssize_t read_contents(void *context, uint8_t *bytes, size_t room, struct problem *problem)
{
    struct vector_blf *blf = context;
    blf->zlib.next_out = bytes;
    blf->zlib.avail_out = (uInt)room;
    enum text_step step = TEXT_LINE;
    while (step == TEXT_LINE && blf->zlib.avail_out == room) {
        if (blf->is_compressed)
            step = inflate_contents(blf, problem);
        else
            step = blf->left ? copy_contents(blf, problem) : start_object(blf, problem);
    }
    return step == TEXT_FAILED ? -1 : (ssize_t)(room - blf->zlib.avail_out);
}

static bool read_header(struct vector_blf *blf, struct byte_stream *file, struct problem *problem)
{
    if (inflateInit(&blf->zlib) != Z_OK)
        alloc_failed();
    blf->file = file;
    blf->events = byte_stream_filter(file, (struct byte_filter){read_contents, NULL, blf});
    struct byte_view view;
    if (!byte_stream_peek(file, FILE_HEADER_MIN, &view, problem))
        return false;
    if (view.size < FILE_HEADER_MIN)
        return byte_stream_skip(file, FILE_HEADER_MIN, problem);
    blf->stated_size = le_get(view.data + 16, 8);
    return byte_stream_skip(file, le_get(view.data + 4, 4), problem);
}

static void set_frame(struct frame *frame, uint64_t id, bool is_remote, uint8_t length_code)
{
    frame->id = (uint32_t)id & (FRAME_EXTENDED | FRAME_EXTENDED_MASK);
    frame->id |= (frame->id > FRAME_STANDARD_MASK ? FRAME_EXTENDED : 0) | (is_remote ? FRAME_REMOTE : 0);
    frame->length = length_code < FRAME_BYTES ? length_code : FRAME_BYTES;
}

/* Reads the part of an event that follows its header. Returns false if it is too short for its type. */
static bool read_body(uint64_t type, const uint8_t *body, size_t size, struct capture_record *record)
{
    bool has_short_channel = type == TYPE_FD_MESSAGE_64 || type == TYPE_FD_ERROR_64 || type == TYPE_XL_FRAME;
    size_t data_at = type == TYPE_FD_MESSAGE_64 ? 40 : type == TYPE_FD_MESSAGE ? 20 : 8;
    if (type == TYPE_ERROR || type == TYPE_ERROR_EXT || type == TYPE_FD_ERROR_64)
        record->kind = CAPTURE_ERROR_FRAME;
    else if (type == TYPE_XL_FRAME)
        record->kind = CAPTURE_LONG_FRAME;
    if (size < (record->kind == CAPTURE_FRAME ? data_at : 2))
        return false;
    field_set_channel(record, (uint32_t)le_get(body, has_short_channel ? 1 : 2), 1);
    if (record->kind != CAPTURE_FRAME)
        return true;

    bool is_fd = type == TYPE_FD_MESSAGE && body[13] & FD_MESSAGE_IS_FD;
    if (type == TYPE_FD_MESSAGE_64) {
        is_fd = le_get(body + 12, 4) & FD_64_IS_FD;
        set_frame(&record->frame, le_get(body + 4, 4), body[12] & FD_64_REMOTE, body[1]);
    } else {
        set_frame(&record->frame, le_get(body + 4, 4), body[2] & MESSAGE_REMOTE, body[3]);
    }
    if (is_fd)
        record->kind = CAPTURE_LONG_FRAME;
    else if (!(record->frame.id & FRAME_REMOTE))
        memcpy(record->frame.data, body + data_at, min_size(record->frame.length, size - data_at));
    return true;
}

static bool read_event(const uint8_t *event, size_t size, struct capture_record *record)
{
    uint64_t type = le_get(event + 12, 4);
    if (type != TYPE_MESSAGE && type != TYPE_MESSAGE_2 && type != TYPE_FD_MESSAGE &&
        type != TYPE_FD_MESSAGE_64 && type != TYPE_ERROR && type != TYPE_ERROR_EXT &&
        type != TYPE_FD_ERROR_64 && type != TYPE_XL_FRAME) {
        record->kind = CAPTURE_STATUS;
        return true;
    }
    size_t header = (size_t)le_get(event + 4, 2);
    if (header < EVENT_HEADER_MIN || header > size)
        return false;
    nanos unit = le_get(event + 16, 4) == TIME_IN_10_MICROSECONDS ? 10 * MICROSECOND : 1;
    if (__builtin_mul_overflow(le_get(event + 24, 8), unit, &record->time))
        return false;
    record->time = field_round_time(record->time);
    return read_body(type, event + header, size - header, record);
}

static enum text_step read_record(void *state, struct byte_stream *bytes, struct capture_record *record,
                                  struct problem *problem)
{
    struct vector_blf *blf = state;
    if (!blf->events && !read_header(blf, bytes, problem))
        return TEXT_FAILED;
    struct byte_view view;
    enum text_step step = find_object(blf, blf->events, &view, problem);
    if (step != TEXT_LINE)
        return step;
    size_t size = (size_t)le_get(view.data + 8, 4);
    size_t used = min_size(size, EVENT_USED_MAX);
    if (size > CONTAINER_MIB_MAX << 20)
        return refuse_size(blf, problem);
    if ((step = peek_whole(blf->events, used, &view, problem)) != TEXT_LINE)
        return step;
    record->line = ++blf->count;
    if (!read_event(view.data, used, record))
        return damaged(blf, "an event is too short for its type, or its time is too large", problem);
    return byte_stream_skip(blf->events, size, problem) ? TEXT_LINE : TEXT_FAILED;
}

static void release(void *state)
{
    struct vector_blf *blf = state;
    if (blf->events)
        inflateEnd(&blf->zlib);
    byte_stream_close(blf->events);
}

const struct capture_format capture_vector_blf = {
    .name = "Vector BLF",
    .state_size = sizeof(struct vector_blf),
    .has_magic = has_magic,
    .read = read_record,
    .release = release,
};
