#include "search/audit/record.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "canopen/predefined.h"
#include "rig/bus.h"

enum {
    IDS_MAX = 512,
    GAPS_MAX = 64, /* from which a period is taken */
};

static uint16_t find_bus(const struct rig *rig, const char *name)
{
    uint16_t bus = 0;
    while (bus + 1U < rig_bus_count(rig) && strcmp(bus_name(rig_bus(rig, bus)), name) != 0)
        bus++;
    return bus;
}

static void read_mark(struct record *record, const struct timeline_entry *mark)
{
    struct time_span *last = record->running_count ? &record->running[record->running_count - 1] : NULL;
    bool runs = last && last->to == NEVER;
    if (record_mark_rest(mark, "@running") && !runs)
        *ARRAY_APPEND(record->running, record->running_count) = (struct time_span){mark->time, NEVER};
    else if (record_mark_rest(mark, "@stopped") && runs)
        last->to = mark->time;
    else
        *ARRAY_APPEND(record->marks, record->mark_count) = mark;
}

void record_read(struct record *record, const struct test_result *test, const struct rig *rig)
{
    const struct timeline *timeline = test->timeline;
    *record = (struct record){.test = test, .timeline = timeline, .end = timeline->duration + 1};
    /* What follows a gap in the time line cannot be judged. */
    if (timeline->dropped)
        record->end = timeline->gap_begins;
    record->frames = xcalloc(timeline->entry_count + 1, sizeof *record->frames);
    for (size_t i = 0; i < timeline->entry_count && timeline->entries[i].time <= record->end; i++) {
        const struct timeline_entry *entry = &timeline->entries[i];
        if (timeline_is_frame(entry))
            record->frames[record->frame_count++] = (struct record_frame){entry->time,
                                                                          entry->frame,
                                                                          entry->sender,
                                                                          entry->traffic,
                                                                          find_bus(rig, entry->subject),
                                                                          (uint16_t)entry->device};
        else if (entry->kind == TIMELINE_PRINT)
            read_mark(record, entry);
    }
    for (size_t i = 0; i < record->running_count; i++)
        record->running[i].to = earlier(record->running[i].to, record->end);
}

void record_clear(struct record *record)
{
    free(record->frames);
    free(record->marks);
    free(record->running);
    *record = (struct record){0};
}

const char *record_mark_rest(const struct timeline_entry *mark, const char *words)
{
    size_t length = strlen(words);
    bool fits = strncmp(mark->text, words, length) == 0 && (unsigned char)mark->text[length] <= ' ';
    return fits ? mark->text + length : NULL;
}

const struct timeline_entry *record_find_mark(const struct record *record, const char *format, ...)
{
    char words[64];
    FORMAT_ARGUMENTS(words, sizeof words, format);
    for (size_t i = 0; i < record->mark_count; i++)
        if (record_mark_rest(record->marks[i], words))
            return record->marks[i];
    return NULL;
}

const struct time_span *record_running_at(const struct record *record, nanos time)
{
    for (size_t i = 0; i < record->running_count; i++)
        if (record->running[i].from <= time &&
            (time < record->running[i].to || record->running[i].to == record->end))
            return &record->running[i];
    return NULL;
}

bool record_has_state(const struct record *record, size_t node, const char *state, nanos time)
{
    bool has_state = false;
    for (size_t i = 0; i < record->timeline->entry_count; i++) {
        const struct timeline_entry *entry = &record->timeline->entries[i];
        if (entry->kind == TIMELINE_STATE && entry->device == node && entry->time <= time)
            has_state = strcasecmp(entry->text, state) == 0;
    }
    return has_state;
}

nanos record_state_until(const struct record *record, size_t node, const char *state, nanos time)
{
    for (size_t i = 0; i < record->timeline->entry_count; i++) {
        const struct timeline_entry *entry = &record->timeline->entries[i];
        if (entry->kind == TIMELINE_STATE && entry->device == node && entry->time >= time &&
            strcasecmp(entry->text, state) != 0)
            return earlier(entry->time, record->end);
    }
    return record->end;
}

bool record_is_boot_up(const struct record_frame *heard)
{
    return heard->sender == TIMELINE_FROM_NODE && cob_is_boot_up(&heard->frame);
}

bool record_id_is_for_data(uint32_t id)
{
    if (id & (FRAME_REMOTE | FRAME_EXTENDED))
        return !(id & FRAME_REMOTE);
    return id != COB_NMT && id != COB_SYNC && !cob_is_of_node(id, COB_EMCY) && !cob_is_sdo(id) &&
           !cob_is_of_node(id, COB_HEARTBEAT) && !cob_is_lss(id);
}

static bool is_like(const struct record_frame *a, const struct record_frame *b)
{
    return a->frame.id == b->frame.id && a->bus == b->bus && a->sender == b->sender;
}

static int compare_times(const void *a, const void *b)
{
    return (*(const nanos *)a > *(const nanos *)b) - (*(const nanos *)a < *(const nanos *)b);
}

nanos record_period(const struct record *record, const struct record_frame *like, nanos from)
{
    nanos gaps[GAPS_MAX];
    size_t count = 0;
    nanos last = NEVER;
    for (size_t i = 0; i < record->frame_count && count < GAPS_MAX; i++) {
        const struct record_frame *heard = &record->frames[i];
        if (heard->time < from || !is_like(heard, like))
            continue;
        if (last != NEVER)
            gaps[count++] = heard->time - last;
        last = heard->time;
    }
    if (count < 3)
        return 0;
    /* Some ids come in bursts, so it takes one of the longer gaps. */
    qsort(gaps, count, sizeof *gaps, compare_times);
    nanos period = gaps[count - 1 - count / 10];
    return count == GAPS_MAX || record->end - last <= 2 * period ? period : 0;
}

const struct record_frame **record_list_ids(const struct record *record, nanos from, size_t *count)
{
    const struct record_frame **list = NULL;
    *count = 0;
    for (size_t i = 0; i < record->frame_count && *count < IDS_MAX; i++) {
        const struct record_frame *heard = &record->frames[i];
        size_t known = 0;
        if (heard->time < from)
            continue;
        while (known < *count && !is_like(list[known], heard))
            known++;
        if (known == *count)
            *ARRAY_APPEND(list, *count) = heard;
    }
    return list;
}
