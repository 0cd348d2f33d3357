#include "report/timeline_compare.h"

#include <stdlib.h>
#include <string.h>

#include "report/timeline_json.h"

/* Another frame on the wire delays a frame by less than this, so such a delay is ignored. */
#define TIME_TOLERANCE (2 * MILLISECOND)

enum {
    SHOWN_BEFORE = 3,
    SHOWN_IN_FULL = 6, /* after these, routine frames are left out */
    SHOWN_AFTER = 16,
    SHOWN_BEFORE_CHANGE = 5,
    SHOWN_MAX = 80,
};

static const struct timeline_entry *next_frame(const struct timeline *timeline, size_t *place,
                                               bool of_master_only)
{
    while (*place < timeline->entry_count) {
        const struct timeline_entry *entry = &timeline->entries[(*place)++];
        if (timeline_is_frame(entry) && (!of_master_only || entry->sender == TIMELINE_FROM_OUTSIDE))
            return entry;
    }
    return NULL;
}

static bool are_alike(const struct timeline_entry *a, const struct timeline_entry *b)
{
    return a->frame.id == b->frame.id && a->frame.length == b->frame.length &&
           (a->frame.id & FRAME_REMOTE || frame_has_same_data(&a->frame, &b->frame)) &&
           llabs(a->time - b->time) < TIME_TOLERANCE;
}

/* Returns the time up to which the time line has every frame. */
static nanos complete_until(const struct timeline *timeline)
{
    return timeline->dropped ? timeline->gap_begins - 1 : timeline->duration;
}

nanos timeline_first_difference(const struct timeline *run, const struct timeline *reference,
                                bool of_master_only)
{
    size_t places[2] = {0};
    for (;;) {
        const struct timeline_entry *a = next_frame(run, &places[0], of_master_only);
        const struct timeline_entry *b = next_frame(reference, &places[1], of_master_only);
        if (a && b && are_alike(a, b))
            continue;
        nanos time = earlier(a ? a->time : NEVER, b ? b->time : NEVER);
        nanos end = earlier(complete_until(run), complete_until(reference));
        /* A run that has ended may have had its frame a little later. */
        return time <= (a && b ? end : end - TIME_TOLERANCE) ? time : NEVER;
    }
}

static bool is_shown(const struct timeline_entry *entry)
{
    return entry->kind != TIMELINE_LINE && entry->kind != TIMELINE_PRINT;
}

/* The time of the entry that lies so many after or, with a negative count, before `time`. */
static nanos time_of_neighbour(const struct timeline *timeline, nanos time, int count, bool counts_routine)
{
    size_t i = 0;
    while (i < timeline->entry_count && timeline->entries[i].time < time)
        i++;
    for (; count < 0 && i; i--)
        if (is_shown(&timeline->entries[i - 1]) && count++)
            time = timeline->entries[i - 1].time;
    for (; count > 0 && i < timeline->entry_count; i++) {
        const struct timeline_entry *entry = &timeline->entries[i];
        if (is_shown(entry) && (counts_routine || !entry->is_routine) && !--count)
            return entry->time;
    }
    return count > 0 ? timeline->duration : time;
}

/* The stretches of time that are shown of both runs. */
struct excerpt {
    nanos from;
    nanos full_until; /* from here on, routine frames are left out */
    nanos until;
    nanos reaction; /* the master's first difference */
    /* What leads to the last change of a signal is shown in full too. */
    nanos change_from;
    nanos change;
};

static bool is_in_excerpt(const struct timeline_entry *entry, const struct excerpt *excerpt)
{
    nanos time = entry->time;
    return is_shown(entry) &&
           ((time >= excerpt->from && time <= (entry->is_routine ? excerpt->full_until : excerpt->until)) ||
            (time >= excerpt->change_from && time <= excerpt->change) ||
            (excerpt->reaction != NEVER && llabs(time - excerpt->reaction) < TIME_TOLERANCE));
}

/* A frame that is shown of only one run would look as if the other run lacked it. */
static bool has_shown_partner(const struct timeline_entry *entry, const struct timeline *other, size_t *first,
                              const struct excerpt *excerpt)
{
    while (*first < other->entry_count && other->entries[*first].time <= entry->time - TIME_TOLERANCE)
        ++*first;
    for (size_t i = *first; i < other->entry_count && other->entries[i].time < entry->time + TIME_TOLERANCE;
         i++) {
        const struct timeline_entry *partner = &other->entries[i];
        if (timeline_is_frame(entry) && timeline_is_frame(partner) && partner->frame.id == entry->frame.id &&
            is_in_excerpt(partner, excerpt))
            return true;
    }
    return false;
}

static json_t *excerpt_json(const struct timeline *timeline, const struct timeline *other,
                            const struct excerpt *excerpt)
{
    json_t *entries = json_array();
    for (size_t i = 0, first = 0; i < timeline->entry_count && json_array_size(entries) < SHOWN_MAX; i++) {
        const struct timeline_entry *entry = &timeline->entries[i];
        if (is_in_excerpt(entry, excerpt) || has_shown_partner(entry, other, &first, excerpt))
            json_array_append_new(entries, timeline_json_entry(entry));
    }
    return entries;
}

/* Returns 0 if no signal changes. */
static nanos last_change(const struct timeline *timeline)
{
    nanos time = 0;
    for (size_t i = 0; i < timeline->track_count; i++) {
        const struct timeline_track *track = &timeline->tracks[i];
        if (track->count && timeline_track_has_events(track))
            time = later(time, track->points[track->count - 1].time);
    }
    return time;
}

static nanos first_fault(const struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->entry_count; i++)
        if (timeline->entries[i].kind == TIMELINE_FAULT_BEGINS)
            return timeline->entries[i].time;
    return NEVER;
}

json_t *timeline_compare_json(const struct timeline *run, const struct timeline *reference)
{
    nanos first = timeline_first_difference(run, reference, false);
    struct excerpt excerpt = {
        .from = NEVER, .change_from = NEVER, .reaction = timeline_first_difference(run, reference, true)};
    nanos end = earlier(complete_until(run), complete_until(reference));
    nanos centre = first != NEVER ? first : first_fault(run);
    if (centre != NEVER) {
        excerpt.from = time_of_neighbour(run, centre, -SHOWN_BEFORE, true);
        excerpt.full_until = earlier(time_of_neighbour(run, centre, SHOWN_IN_FULL, true),
                                     time_of_neighbour(reference, centre, SHOWN_IN_FULL, true));
        excerpt.until = earlier(time_of_neighbour(run, centre, SHOWN_AFTER, false), run->duration);
    }
    excerpt.change = last_change(run);
    if (excerpt.change > centre)
        excerpt.change_from = time_of_neighbour(run, excerpt.change, -SHOWN_BEFORE_CHANGE, true);
    return json_pack("{so so so so so so}", "first", timeline_json_time(first), "master",
                     timeline_json_time(excerpt.reaction), "until", timeline_json_time(end), "cyclicUntil",
                     timeline_json_time(excerpt.full_until), "run", excerpt_json(run, reference, &excerpt),
                     "reference", excerpt_json(reference, run, &excerpt));
}
