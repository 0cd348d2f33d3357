#include "report/timeline_compare.h"

#include <stdlib.h>
#include <string.h>

#include "report/timeline_json.h"

/* Another frame on the wire delays a frame by less than this, which is no difference. */
#define TIME_TOLERANCE (2 * MILLISECOND)

enum {
    SHOWN_BEFORE = 3,
    SHOWN_IN_FULL = 6, /* after these, routine frames are left out */
    SHOWN_AFTER = 16,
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
           (a->frame.id & FRAME_REMOTE || memcmp(a->frame.data, b->frame.data, a->frame.length) == 0) &&
           llabs(a->time - b->time) < TIME_TOLERANCE;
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
        nanos end = earlier(run->duration, reference->duration);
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

/* The same stretches of time are shown of both runs. */
struct excerpt {
    nanos from;
    nanos full_until;
    nanos until;
    nanos reaction; /* frames near the master's first difference are shown too */
};

static json_t *excerpt_json(const struct timeline *timeline, const struct excerpt *excerpt)
{
    json_t *entries = json_array();
    for (size_t i = 0; i < timeline->entry_count && json_array_size(entries) < 3 * (size_t)SHOWN_AFTER; i++) {
        const struct timeline_entry *entry = &timeline->entries[i];
        bool is_inside = entry->time >= excerpt->from &&
                         entry->time <= (entry->is_routine ? excerpt->full_until : excerpt->until);
        bool is_reaction =
            excerpt->reaction != NEVER && llabs(entry->time - excerpt->reaction) < TIME_TOLERANCE;
        if (is_shown(entry) && (is_inside || is_reaction))
            json_array_append_new(entries, timeline_json_entry(entry));
    }
    return entries;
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
    struct excerpt excerpt = {.from = NEVER, .reaction = timeline_first_difference(run, reference, true)};
    nanos end = earlier(run->duration, reference->duration);
    nanos centre = first != NEVER ? first : first_fault(run);
    if (centre != NEVER) {
        excerpt.from = time_of_neighbour(run, centre, -SHOWN_BEFORE, true);
        excerpt.full_until = earlier(time_of_neighbour(run, centre, SHOWN_IN_FULL, true),
                                     time_of_neighbour(reference, centre, SHOWN_IN_FULL, true));
        excerpt.until = earlier(time_of_neighbour(run, centre, SHOWN_AFTER, false), run->duration);
    }
    return json_pack("{so so so so so so}", "first", timeline_json_time(first), "master",
                     timeline_json_time(excerpt.reaction), "until", timeline_json_time(end), "cyclicUntil",
                     timeline_json_time(excerpt.full_until), "run", excerpt_json(run, &excerpt), "reference",
                     excerpt_json(reference, &excerpt));
}
