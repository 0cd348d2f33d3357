/* A time line as bytes. Both ends are the same program, so numbers go as they lie in memory. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "report/timeline.h"

#define NO_TEXT UINT32_MAX

/* One function walks the members for both directions, so that the two cannot disagree. */
struct stream {
    struct strbuf *out; /* NULL while reading */
    const char *bytes;
    size_t left;
    bool is_damaged;
};

static const char *take(struct stream *stream, size_t size)
{
    stream->is_damaged |= size > stream->left;
    if (stream->is_damaged)
        return NULL;
    stream->bytes += size;
    stream->left -= size;
    return stream->bytes - size;
}

static void pass_bytes(struct stream *stream, void *bytes, size_t size)
{
    if (stream->out)
        strbuf_add_bytes(stream->out, bytes, size);
    else if (take(stream, size))
        memcpy(bytes, stream->bytes - size, size);
}

#define PASS(stream, member) pass_bytes(stream, &(member), sizeof(member))

/* Passes a flag or an enumerator, and returns it. */
static unsigned pass_small(struct stream *stream, unsigned value, unsigned highest)
{
    uint8_t byte = (uint8_t)value;
    PASS(stream, byte);
    stream->is_damaged |= byte > highest;
    return stream->is_damaged ? 0 : byte;
}

static size_t pass_count(struct stream *stream, size_t count, size_t most)
{
    PASS(stream, count);
    stream->is_damaged |= count > most;
    return stream->is_damaged ? 0 : count;
}

static void pass_text(struct stream *stream, char **text)
{
    uint32_t length = *text ? (uint32_t)strlen(*text) : NO_TEXT;
    PASS(stream, length);
    if (length == NO_TEXT)
        return;
    if (stream->out)
        strbuf_add_bytes(stream->out, *text, length);
    else if (take(stream, length))
        *text = xmemdup(stream->bytes - length, length);
}

static void pass_entry(struct stream *stream, struct timeline_entry *entry)
{
    PASS(stream, entry->time);
    entry->kind = (enum timeline_kind)pass_small(stream, entry->kind, TIMELINE_NOTE);
    PASS(stream, entry->device);
    entry->is_routine = pass_small(stream, entry->is_routine, true);
    pass_text(stream, &entry->subject);
    pass_text(stream, &entry->text);
    if (timeline_is_frame(entry)) {
        PASS(stream, entry->frame.id);
        entry->frame.length = (uint8_t)pass_small(stream, entry->frame.length, FRAME_BYTES);
        pass_bytes(stream, entry->frame.data, entry->frame.length);
        entry->sender = (enum timeline_sender)pass_small(stream, entry->sender, TIMELINE_FROM_RIG);
        entry->traffic = (enum traffic)pass_small(stream, entry->traffic, TRAFFIC_PAIR_SECOND);
    } else {
        entry->has_failed = pass_small(stream, entry->has_failed, true);
        PASS(stream, entry->measured);
        PASS(stream, entry->limit);
    }
}

static void pass_track(struct stream *stream, struct timeline_track *track)
{
    track->source = (enum timeline_source)pass_small(stream, track->source, TIMELINE_SHAFT);
    track->is_thinned = pass_small(stream, track->is_thinned, true);
    pass_text(stream, &track->name);
    pass_text(stream, &track->unit);
    stream->is_damaged |= !track->name;
    size_t count = pass_count(stream, track->count, TIMELINE_POINTS_MAX);
    for (size_t i = 0; i < count; i++)
        pass_bytes(stream, stream->out ? &track->points[i] : ARRAY_APPEND(track->points, track->count),
                   sizeof *track->points);
}

static void pass_timeline(struct stream *stream, struct timeline *timeline)
{
    PASS(stream, timeline->duration);
    PASS(stream, timeline->dropped);
    PASS(stream, timeline->dropped_output);
    PASS(stream, timeline->gap_begins);
    PASS(stream, timeline->gap_ends);
    timeline->lacks_tracks = pass_small(stream, timeline->lacks_tracks, true);
    size_t entries = pass_count(stream, timeline->entry_count, TIMELINE_ENTRIES_MAX);
    for (size_t i = 0; i < entries && !stream->is_damaged; i++)
        pass_entry(stream, stream->out ? &timeline->entries[i]
                                       : timeline_add(timeline, NEVER, TIMELINE_NOTE, NULL, NULL));
    timeline->output_count = pass_count(stream, timeline->output_count, entries);
    size_t tracks = pass_count(stream, timeline->track_count, TIMELINE_TRACKS_MAX);
    for (size_t i = 0; i < tracks && !stream->is_damaged; i++)
        pass_track(stream, stream->out ? &timeline->tracks[i]
                                       : timeline_add_track(timeline, TIMELINE_SIGNAL, NULL, NULL));
}

void timeline_pack(const struct timeline *timeline, struct strbuf *out)
{
    struct timeline copy = *timeline; /* Writing assigns each member its own value. */
    pass_timeline(&(struct stream){.out = out}, &copy);
}

struct timeline *timeline_unpack(const void *bytes, size_t size)
{
    struct stream stream = {.bytes = bytes, .left = size};
    struct timeline *timeline = timeline_new();
    pass_timeline(&stream, timeline);
    if (!stream.is_damaged && !stream.left)
        return timeline;
    timeline_free(timeline);
    return NULL;
}
