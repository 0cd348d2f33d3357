#include "report/timeline.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"

struct timeline *timeline_new(void)
{
    return xcalloc(1, sizeof(struct timeline));
}

static void clear_entry(struct timeline_entry *entry)
{
    free(entry->subject);
    free(entry->text);
}

void timeline_free(struct timeline *timeline)
{
    if (!timeline)
        return;
    for (size_t i = 0; i < timeline->entry_count; i++)
        clear_entry(&timeline->entries[i]);
    for (size_t i = 0; i < timeline->track_count; i++) {
        free(timeline->tracks[i].name);
        free(timeline->tracks[i].unit);
        free(timeline->tracks[i].points);
    }
    free(timeline->entries);
    free(timeline);
}

bool timeline_is_story(const struct timeline_entry *entry)
{
    return entry->kind != TIMELINE_FRAME && entry->kind != TIMELINE_REFUSAL &&
           entry->kind != TIMELINE_FAULT_ACTS && entry->kind != TIMELINE_STATUS &&
           entry->kind != TIMELINE_OUTPUT && !entry->is_routine;
}

/* Entries of a lower priority are dropped first. */
enum entry_priority {
    PRIORITY_ROUTINE,
    PRIORITY_OUTPUT,
    PRIORITY_DETAIL,
    PRIORITY_STORY,
};

static enum entry_priority priority_of(const struct timeline_entry *entry)
{
    if (entry->is_routine)
        return PRIORITY_ROUTINE;
    if (entry->kind == TIMELINE_OUTPUT)
        return PRIORITY_OUTPUT;
    return timeline_is_story(entry) ? PRIORITY_STORY : PRIORITY_DETAIL;
}

static void drop_entry(struct timeline *timeline, struct timeline_entry *entry)
{
    if (entry->kind == TIMELINE_OUTPUT) {
        timeline->output_count--;
        timeline->dropped_output++;
    } else {
        timeline->gap_begins = timeline->dropped++ ? earlier(timeline->gap_begins, entry->time) : entry->time;
        timeline->gap_ends = later(timeline->gap_ends, entry->time);
    }
    clear_entry(entry);
}

/* Drops entries of this priority from the middle. A third of those that stay are at the start. */
static void drop_entries(struct timeline *timeline, enum entry_priority priority, size_t most)
{
    size_t candidates = 0;
    for (size_t i = 0; i < timeline->entry_count; i++)
        candidates += priority_of(&timeline->entries[i]) == priority;
    size_t dropped = min_size(candidates, most);
    size_t first = (candidates - dropped) / 3;
    size_t kept = 0;
    for (size_t i = 0, seen = 0; i < timeline->entry_count; i++) {
        struct timeline_entry *entry = &timeline->entries[i];
        bool is_candidate = priority_of(entry) == priority;
        if (is_candidate && seen >= first && seen < first + dropped)
            drop_entry(timeline, entry);
        else
            timeline->entries[kept++] = *entry;
        seen += is_candidate;
    }
    timeline->entry_count = kept;
}

static void shrink_entries(struct timeline *timeline, size_t wanted)
{
    for (int priority = PRIORITY_ROUTINE; priority <= PRIORITY_STORY && timeline->entry_count > wanted;
         priority++)
        drop_entries(timeline, (enum entry_priority)priority, timeline->entry_count - wanted);
}

/* A text that is too long is cut between two characters. */
static char *copy_text(const char *text)
{
    if (!text || strnlen(text, TIMELINE_TEXT_MAX + 1) <= TIMELINE_TEXT_MAX)
        return xstrdup(text);
    int length = TIMELINE_TEXT_MAX - (int)strlen("...");
    while (length && ((unsigned char)text[length] & 0xC0) == 0x80)
        length--;
    return xasprintf("%.*s...", length, text);
}

struct timeline_entry *timeline_add(struct timeline *timeline, nanos time, enum timeline_kind kind,
                                    const char *subject, const char *text)
{
    if (timeline->entry_count >= TIMELINE_ENTRIES_MAX)
        shrink_entries(timeline, TIMELINE_ENTRIES_MAX * 3 / 4);
    if (kind == TIMELINE_OUTPUT && timeline->output_count >= TIMELINE_OUTPUT_MAX)
        drop_entries(timeline, PRIORITY_OUTPUT, TIMELINE_OUTPUT_MAX / 2);
    timeline->output_count += kind == TIMELINE_OUTPUT;
    struct timeline_entry *entry = ARRAY_APPEND(timeline->entries, timeline->entry_count);
    for (; entry > timeline->entries && entry[-1].time > time; entry--)
        *entry = entry[-1];
    *entry = (struct timeline_entry){.time = time,
                                     .kind = kind,
                                     .subject = copy_text(subject),
                                     .text = copy_text(text),
                                     .measured = NEVER,
                                     .limit = NEVER};
    return entry;
}

struct timeline_track *timeline_find_track(struct timeline *timeline, enum timeline_source source,
                                           const char *name)
{
    for (size_t i = 0; i < timeline->track_count; i++)
        if (timeline->tracks[i].source == source && strcmp(timeline->tracks[i].name, name) == 0)
            return &timeline->tracks[i];
    return NULL;
}

struct timeline_track *timeline_add_track(struct timeline *timeline, enum timeline_source source,
                                          const char *name, const char *unit)
{
    if (timeline->track_count == TIMELINE_TRACKS_MAX) {
        timeline->lacks_tracks = true;
        return NULL;
    }
    struct timeline_track *track = &timeline->tracks[timeline->track_count++];
    *track = (struct timeline_track){.source = source, .name = xstrdup(name), .unit = xstrdup(unit)};
    return track;
}

/* Of the points from `first` up to `end`, it keeps the lowest, the highest and the last, at `kept`. */
static size_t keep_extremes(struct timeline_point points[], size_t first, size_t end, size_t kept)
{
    size_t low = first;
    size_t high = first;
    for (size_t i = first; i < end; i++) {
        low = points[i].value < points[low].value || isnan(points[low].value) ? i : low;
        high = points[i].value > points[high].value || isnan(points[high].value) ? i : high;
    }
    for (size_t i = first; i < end; i++)
        if (i == low || i == high || i == end - 1 || i == 0)
            points[kept++] = points[i];
    return kept;
}

/* The latest points stay as they are. The others are thinned out evenly over their time. */
void timeline_thin_track(struct timeline_track *track, size_t wanted)
{
    enum {
        KEPT_OF_A_SLICE = 3,
        WANTED_MIN = 16
    };
    wanted = max_size(wanted, WANTED_MIN);
    if (track->count <= wanted)
        return;
    struct timeline_point *points = track->points;
    size_t latest = wanted / 4;
    size_t older = track->count - latest;
    nanos start = points[0].time;
    nanos slice = (points[older - 1].time - start) / (nanos)((wanted - latest - 1) / KEPT_OF_A_SLICE) + 1;
    size_t kept = 0;
    for (size_t first = 0, end = 0; first < older; first = end) {
        nanos number = (points[first].time - start) / slice;
        while (end < older && (points[end].time - start) / slice == number)
            end++;
        kept = keep_extremes(points, first, end, kept);
    }
    memmove(points + kept, points + older, latest * sizeof *points);
    track->count = kept + latest;
    track->is_thinned = true;
}

void timeline_add_point(struct timeline_track *track, nanos time, double value)
{
    /* Keep only the last value at time 0: an earlier one is from the previous test, before `rig reset`. */
    track->count = time ? track->count : 0;
    if (!track->count && isnan(value))
        return;
    if (track->count >= TIMELINE_POINTS_MAX)
        timeline_thin_track(track, TIMELINE_POINTS_MAX / 2);
    *ARRAY_APPEND(track->points, track->count) = (struct timeline_point){time, value};
}

void timeline_add_change(struct timeline_track *track, nanos time, double value)
{
    double before = track->count ? track->points[track->count - 1].value : (double)NAN;
    if (before != value && !(isnan(before) && isnan(value)))
        timeline_add_point(track, time, value);
}
