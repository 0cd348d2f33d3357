#include "formats/captures/gzip.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"

enum {
    GZIP_WRAPPER = 16, /* added to the window's size, this asks zlib for gzip's header and checksum */
};

struct gzip {
    struct byte_stream *below;
    z_stream zlib;
    bool member_has_ended;
};

bool gzip_has_magic(struct byte_view start)
{
    return start.size >= 2 && start.data[0] == 0x1F && start.data[1] == 0x8B;
}

int gzip_inflate(z_stream *zlib, struct byte_stream *below, uint64_t *left, struct problem *problem)
{
    int status = Z_BUF_ERROR;
    for (size_t least = 0; least <= 1 && status == Z_BUF_ERROR; least++) {
        struct byte_view input;
        if (!byte_stream_peek(below, *left ? least : 0, &input, problem))
            return Z_ERRNO;
        zlib->next_in = input.data;
        zlib->avail_in = (uInt)(input.size < *left ? input.size : *left);
        status = inflate(zlib, Z_SYNC_FLUSH);
        size_t used = (size_t)(zlib->next_in - input.data);
        byte_stream_take(below, used);
        *left -= used;
    }
    if (status == Z_MEM_ERROR)
        alloc_failed();
    return status;
}

/* A file may hold several members. As gzip itself does, this ignores anything else that follows one. */
static ssize_t read_gzip(void *context, uint8_t *bytes, size_t room, struct problem *problem)
{
    struct gzip *gzip = context;
    gzip->zlib.next_out = bytes;
    gzip->zlib.avail_out = (uInt)room;
    while (gzip->zlib.avail_out == room) {
        if (gzip->member_has_ended) {
            struct byte_view next;
            if (!byte_stream_peek(gzip->below, 2, &next, problem))
                return -1;
            if (!gzip_has_magic(next))
                return 0;
            inflateReset(&gzip->zlib);
        }
        int status = gzip_inflate(&gzip->zlib, gzip->below, &(uint64_t){UINT64_MAX}, problem);
        gzip->member_has_ended = status == Z_STREAM_END;
        /* After damage, the output so far is handed out first. The next call meets the damage again. */
        if (status == Z_OK || status == Z_STREAM_END || gzip->zlib.avail_out < room)
            continue;
        if (status == Z_BUF_ERROR) {
            byte_stream_mark_cut(gzip->below);
            return 0;
        }
        if (status != Z_ERRNO)
            problem_at(problem, byte_stream_name(gzip->below), 0,
                       "the gzip data is damaged at or before offset %" PRIu64 ": %s",
                       byte_stream_offset(gzip->below), gzip->zlib.msg ? gzip->zlib.msg : zError(status));
        return -1;
    }
    return (ssize_t)(room - gzip->zlib.avail_out);
}

static void close_gzip(void *context)
{
    struct gzip *gzip = context;
    inflateEnd(&gzip->zlib);
    free(gzip);
}

struct byte_stream *gzip_open(struct byte_stream *below)
{
    struct gzip *gzip = xcalloc(1, sizeof *gzip);
    gzip->below = below;
    if (inflateInit2(&gzip->zlib, MAX_WBITS + GZIP_WRAPPER) != Z_OK)
        alloc_failed();
    return byte_stream_filter(below, (struct byte_filter){read_gzip, close_gzip, gzip});
}
