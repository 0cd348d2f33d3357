#include "report/timeline_json.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/text.h"
#include "can/candump.h"

static const struct size_limits {
    size_t entries;
    size_t tracks;
    size_t points; /* of each track */
    size_t lanes;
    size_t bursts; /* of each lane */
} limits_of[TIMELINE_SIZES] = {
    [TIMELINE_BRIEF] = {20, 3, 16, 0, 0},
    [TIMELINE_MEDIUM] = {150, 12, 80, 8, 20},
    [TIMELINE_LARGE] = {700, TIMELINE_TRACKS_MAX, 500, 24, 120},
};

json_t *timeline_json_time(nanos time)
{
    return time == NEVER ? json_null() : json_integer((time + MICROSECOND / 2) / MICROSECOND);
}

static const char *kind_name(enum timeline_kind kind)
{
    static const char *const names[TIMELINE_NOTE + 1] = {
        [TIMELINE_FRAME] = "frame",         [TIMELINE_EMCY] = "emcy",       [TIMELINE_REFUSAL] = "refusal",
        [TIMELINE_FAULT_BEGINS] = "begins", [TIMELINE_FAULT_ENDS] = "ends", [TIMELINE_FAULT_ACTS] = "acts",
        [TIMELINE_STATE] = "state",         [TIMELINE_STATUS] = "status",   [TIMELINE_OUTPUT] = "output",
        [TIMELINE_PRINT] = "print",         [TIMELINE_LINE] = "line"};
    return names[kind] ? names[kind] : "note";
}

static const char *sender_name(enum timeline_sender sender)
{
    return sender == TIMELINE_FROM_NODE ? "node" : sender == TIMELINE_FROM_RIG ? "rig" : "master";
}

json_t *timeline_json_entry(const struct timeline_entry *entry)
{
    json_t *more = NULL;
    if (timeline_is_frame(entry)) {
        more = json_pack("[s s i]", candump_text(&entry->frame).text, sender_name(entry->sender),
                         entry->is_routine);
    } else if (entry->kind == TIMELINE_LINE) {
        more = json_pack("[o o i]", timeline_json_time(entry->measured), timeline_json_time(entry->limit),
                         entry->has_failed);
    }
    return json_pack("[o s o o o*]", timeline_json_time(entry->time), kind_name(entry->kind),
                     json_text(text_or_empty(entry->subject)), json_text(text_or_empty(entry->text)), more);
}

static bool lies_between(nanos time, const struct timeline *timeline, size_t i)
{
    return time <= timeline->entries[i].time && (!i || time > timeline->entries[i - 1].time);
}

/* Whether a reader will look at what surrounds this entry. */
static bool draws_attention(const struct timeline *timeline, size_t i, nanos focus)
{
    const struct timeline_entry *entry = &timeline->entries[i];
    if (!i || i + 1 == timeline->entry_count || entry->kind == TIMELINE_FAULT_BEGINS ||
        entry->kind == TIMELINE_FAULT_ENDS || entry->has_failed || lies_between(focus, timeline, i))
        return true;
    for (size_t t = 0; t < timeline->track_count; t++) {
        const struct timeline_track *track = &timeline->tracks[t];
        for (size_t p = 0; timeline_track_has_events(track) && p < track->count; p++)
            if (lies_between(track->points[p].time, timeline, i))
                return true;
    }
    return false;
}

static uint64_t rank_of(const struct timeline_entry *entry, uint64_t distance)
{
    enum {
        DETAIL_RANK = 1 << 20,
        ROUTINE_FACTOR = 64
    };
    if (entry->is_routine)
        return DETAIL_RANK + (distance + 1) * ROUTINE_FACTOR;
    if (entry->kind == TIMELINE_STATE || entry->kind == TIMELINE_STATUS)
        return DETAIL_RANK + distance / ROUTINE_FACTOR;
    return timeline_is_story(entry) ? distance : DETAIL_RANK + distance + 1;
}

static int compare_ranks(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* Gives each entry a rank that no other has. Those with the lowest ranks are kept. */
static uint64_t *rank_entries(const struct timeline *timeline, nanos focus)
{
    size_t count = timeline->entry_count;
    uint64_t *ranks = xcalloc(count + 1, sizeof *ranks);
    for (size_t i = 0; i < count; i++)
        ranks[i] = draws_attention(timeline, i, focus) ? 0 : ranks[i - 1] + 1;
    for (size_t i = count; i-- > 1;)
        ranks[i - 1] = ranks[i] + 1 < ranks[i - 1] ? ranks[i] + 1 : ranks[i - 1];
    for (size_t i = 0; i < count; i++)
        ranks[i] = rank_of(&timeline->entries[i], ranks[i]) * (count + 1) + count - i;
    return ranks;
}

static json_t *entries_json(const struct timeline *timeline, size_t most, nanos focus)
{
    size_t count = timeline->entry_count;
    uint64_t *ranks = rank_entries(timeline, focus);
    uint64_t *sorted = xmemdup(ranks, count * sizeof *ranks);
    qsort(sorted, count, sizeof *sorted, compare_ranks);
    uint64_t first_left_out = count > most ? sorted[most] : UINT64_MAX;
    json_t *entries = json_array();
    for (size_t i = 0; i < count;) {
        size_t first = i;
        int routine = 0;
        for (; i < count && ranks[i] >= first_left_out; i++)
            routine += timeline->entries[i].is_routine;
        json_array_append_new(entries, i == first
                                           ? timeline_json_entry(&timeline->entries[i++])
                                           : json_pack("[o s s s [i i]]",
                                                       timeline_json_time(timeline->entries[first].time),
                                                       "gap", "", "", routine, (int)(i - first) - routine));
    }
    free(sorted);
    free(ranks);
    return entries;
}

static json_t *track_json(const struct timeline_track *whole, size_t most)
{
    static const char *const sources[] = {
        [TIMELINE_SIGNAL] = "signal", [TIMELINE_MAPPED] = "mapped", [TIMELINE_SHAFT] = "shaft"};
    struct timeline_track track = *whole;
    track.points = xmemdup(whole->points, whole->count * sizeof *whole->points);
    timeline_thin_track(&track, most);
    json_t *points = json_array();
    for (size_t i = 0; i < track.count; i++) {
        json_array_append_new(points, timeline_json_time(track.points[i].time));
        json_array_append_new(points,
                              json_digits(track.points[i].value, track.source == TIMELINE_SHAFT ? 7 : 12));
    }
    free(track.points);
    return json_pack("{ss so so sb so}", "source", sources[track.source], "name", json_text(track.name),
                     "unit", json_text(track.unit), "isThinned", track.is_thinned, "points", points);
}

static json_t *tracks_json(const struct timeline *timeline, const struct size_limits *limits,
                           bool *lacks_some)
{
    static const enum timeline_source order[] = {TIMELINE_SIGNAL, TIMELINE_SHAFT, TIMELINE_MAPPED};
    json_t *tracks = json_array();
    for (size_t s = 0; s < COUNT_OF(order); s++) {
        for (size_t i = 0; i < timeline->track_count; i++) {
            const struct timeline_track *track = &timeline->tracks[i];
            if (track->source != order[s] || !track->count)
                continue;
            if (json_array_size(tracks) < limits->tracks)
                json_array_append_new(tracks, track_json(track, limits->points));
            else
                *lacks_some = true;
        }
    }
    return tracks;
}

static bool is_in_lane(const struct timeline_entry *entry, const struct timeline_entry *first)
{
    return timeline_is_frame(entry) && entry->frame.id == first->frame.id && entry->sender == first->sender &&
           strcmp(entry->subject, first->subject) == 0;
}

/* Frames that follow each other at one period make a burst. So do all that are closer than `blur`. */
static json_t *bursts_json(const struct timeline *timeline, const struct timeline_entry *first, nanos blur)
{
    json_t *bursts = json_array();
    nanos from = first->time;
    nanos to = from;
    json_int_t count = 0;
    for (const struct timeline_entry *entry = first; entry < timeline->entries + timeline->entry_count;
         entry++) {
        if (!is_in_lane(entry, first))
            continue;
        nanos step = entry->time - to;
        nanos period = count > 1 ? (to - from) / (count - 1) : step;
        if (count && step > blur && llabs(step - period) > period / 4) {
            json_array_append_new(
                bursts, json_pack("[o o I]", timeline_json_time(from), timeline_json_time(to), count));
            from = entry->time;
            count = 0;
        }
        to = entry->time;
        count++;
    }
    json_array_append_new(bursts,
                          json_pack("[o o I]", timeline_json_time(from), timeline_json_time(to), count));
    return bursts;
}

static json_t *lane_json(const struct timeline *timeline, const struct timeline_entry *first, size_t most)
{
    json_t *bursts = bursts_json(timeline, first, 0);
    for (nanos blur = timeline->duration / 1024 + 1; json_array_size(bursts) > most; blur *= 2) {
        json_decref(bursts);
        bursts = bursts_json(timeline, first, blur);
    }
    return json_pack("{so so}", "first", timeline_json_entry(first), "bursts", bursts);
}

/* Shows when each id was on the bus. */
static json_t *lanes_json(const struct timeline *timeline, const struct size_limits *limits, bool *lacks_some)
{
    const struct timeline_entry **firsts = xcalloc(limits->lanes + 1, sizeof(const struct timeline_entry *));
    json_t *lanes = json_array();
    for (size_t i = 0, count = 0; i < timeline->entry_count; i++) {
        const struct timeline_entry *entry = &timeline->entries[i];
        size_t lane = 0;
        while (lane < count && !is_in_lane(entry, firsts[lane]))
            lane++;
        if (!timeline_is_frame(entry) || lane < count)
            continue;
        if (count == limits->lanes) {
            *lacks_some = true;
            break;
        }
        firsts[count++] = entry;
        json_array_append_new(lanes, lane_json(timeline, entry, limits->bursts));
    }
    free(firsts);
    return lanes;
}

json_t *timeline_json(const struct timeline *timeline, enum timeline_size size, nanos focus)
{
    const struct size_limits *limits = &limits_of[size];
    bool lacks_plots = timeline->lacks_tracks;
    json_t *tracks = tracks_json(timeline, limits, &lacks_plots);
    json_t *lanes = lanes_json(timeline, limits, &lacks_plots);
    json_t *dropped = timeline->dropped
                          ? json_pack("[o o I]", timeline_json_time(timeline->gap_begins),
                                      timeline_json_time(timeline->gap_ends), (json_int_t)timeline->dropped)
                          : NULL;
    return json_pack("{so so so so sb sI so*}", "duration", timeline_json_time(timeline->duration), "entries",
                     entries_json(timeline, limits->entries, focus), "tracks", tracks, "lanes", lanes,
                     "lacksPlots", lacks_plots, "droppedOutput", (json_int_t)timeline->dropped_output,
                     "dropped", dropped);
}
