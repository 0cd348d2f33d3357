#include "report/story.h"

#include <math.h>
#include <stdlib.h>

#include "base/alloc.h"

enum {
    SHARE = 4,       /* lines of each kind */
    OF_A_SIGNAL = 2, /* changes */
    /* A test mostly acts because a signal has changed, so at one instant the signals come first. */
    SIGNAL_ORDERS = TIMELINE_TRACKS_MAX * OF_A_SIGNAL,
};

struct story_line {
    nanos time;
    size_t order; /* among the lines of one instant */
    char *text;
};

struct story {
    struct story_line *lines;
    size_t count;
};

enum story_kind {
    STORY_NONE,
    STORY_FAULT,
    STORY_EMCY,
    STORY_OUTPUT,
    STORY_NOTE,
    STORY_KINDS,
};

static enum story_kind kind_of(const struct timeline_entry *entry)
{
    switch (entry->kind) {
    case TIMELINE_FAULT_BEGINS:
    case TIMELINE_FAULT_ENDS:
        return STORY_FAULT;
    case TIMELINE_EMCY:
        return entry->is_routine ? STORY_NONE : STORY_EMCY;
    case TIMELINE_OUTPUT:
        return STORY_OUTPUT;
    case TIMELINE_NOTE:
        return STORY_NOTE;
    default:
        return STORY_NONE;
    }
}

static char *text_of(const struct timeline_entry *entry)
{
    if (kind_of(entry) == STORY_FAULT)
        return xasprintf("%s fault %s %s", entry->subject, entry->text,
                         entry->kind == TIMELINE_FAULT_BEGINS ? "begins" : "ends");
    return xasprintf("%s%s", entry->kind == TIMELINE_OUTPUT ? "the program prints: " : "", entry->text);
}

static void add_entries(struct story *story, const struct timeline *timeline)
{
    size_t taken[STORY_KINDS] = {0};
    for (size_t i = timeline->entry_count; i--;) {
        const struct timeline_entry *entry = &timeline->entries[i];
        if (kind_of(entry) != STORY_NONE && taken[kind_of(entry)]++ < SHARE)
            *ARRAY_APPEND(story->lines, story->count) =
                (struct story_line){entry->time, SIGNAL_ORDERS + i, text_of(entry)};
    }
}

/* Each signal's last change comes before any signal's second last. */
static void add_signals(struct story *story, const struct timeline *timeline)
{
    size_t taken = 0;
    for (size_t back = 1; back <= OF_A_SIGNAL; back++) {
        for (size_t i = 0; i < timeline->track_count && taken < 2 * (size_t)SHARE; i++) {
            const struct timeline_track *track = &timeline->tracks[i];
            if (track->source != TIMELINE_SIGNAL || track->count < back ||
                (back > 1 && track->count > TIMELINE_CHANGES_TOLD))
                continue;
            struct timeline_point point = track->points[track->count - back];
            char *text = isnan(point.value)
                             ? xasprintf("%s has no value", track->name)
                             : xasprintf("%s = %.10g%s%s", track->name, point.value, track->unit ? " " : "",
                                         track->unit ? track->unit : "");
            size_t order = i * OF_A_SIGNAL + OF_A_SIGNAL - back;
            *ARRAY_APPEND(story->lines, story->count) = (struct story_line){point.time, order, text};
            taken++;
        }
    }
}

static int compare_lines(const void *left, const void *right)
{
    const struct story_line *a = left;
    const struct story_line *b = right;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time)
                              : (a->order > b->order) - (a->order < b->order);
}

static void add_line(nanos time, const char *text, struct strbuf *out)
{
    strbuf_addf(out, "%7.4f s  ", (double)time / SECOND);
    strbuf_add_printable(out, text);
    strbuf_add(out, "\n");
}

char *story_format(const struct timeline *timeline)
{
    struct story story = {0};
    add_entries(&story, timeline);
    add_signals(&story, timeline);
    if (!story.count)
        return NULL;
    struct strbuf text = {0};
    qsort(story.lines, story.count, sizeof *story.lines, compare_lines);
    for (size_t i = 0; i < story.count; i++) {
        add_line(story.lines[i].time, story.lines[i].text, &text);
        free(story.lines[i].text);
    }
    add_line(timeline->duration, "the test ends", &text);
    free(story.lines);
    return strbuf_take(&text);
}
