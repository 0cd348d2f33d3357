/*
 * What happened during one run of a test. It is plain data that points into no rig, so it can be sent from a
 * child process. report/timeline_recorder.h fills it. Its times count from the start of the test.
 */
#pragma once

#include "base/nanos.h"
#include "base/strbuf.h"
#include "can/frame.h"

enum {
    /* Beyond this, entries are dropped from the middle, and routine frames first. */
    TIMELINE_ENTRIES_MAX = 65536,
    TIMELINE_OUTPUT_MAX = 4096, /* the same for the program's lines, so that they push nothing else out */
    TIMELINE_TEXT_MAX = 400,    /* bytes of one entry's text */
    TIMELINE_TRACKS_MAX = 64,
    /* Beyond this, a track's older points are thinned out. Its peaks stay. */
    TIMELINE_POINTS_MAX = 4096,
    TIMELINE_CHANGES_TOLD =
        24, /* a signal that changes more often is a measurement, not a series of events */
};

enum timeline_kind {
    TIMELINE_FRAME,        /* subject: the bus; text: the frame in words, or NULL */
    TIMELINE_EMCY,         /* likewise */
    TIMELINE_REFUSAL,      /* subject: "node 1"; text: why it refused or ignored the frame before */
    TIMELINE_FAULT_BEGINS, /* subject: "node 1", "bus can0" or "program"; text: "mute", "offset 5deg" */
    TIMELINE_FAULT_ENDS,   /* likewise */
    TIMELINE_STATE,        /* subject: "node 1"; text: "Operational" */
    TIMELINE_STATUS,     /* subject: "node 4"; text: what its class says, such as "Fault, profile position" */
    TIMELINE_OUTPUT,     /* subject: NULL; text: one line that the program has printed */
    TIMELINE_PRINT,      /* subject: NULL; text: what a command of the scenario has printed */
    TIMELINE_FAULT_ACTS, /* subject: "bus can0"; text: "can0 181#0102 is dropped" */
    TIMELINE_LINE,       /* subject: "hoist.scn:12"; text: that line of the test */
    TIMELINE_NOTE,       /* subject: who it concerns, or NULL; text: a sentence */
};

enum timeline_sender {
    TIMELINE_FROM_OUTSIDE, /* the master */
    TIMELINE_FROM_NODE,
    TIMELINE_FROM_RIG, /* a `send` command, or added load */
};

struct timeline_entry {
    nanos time;
    enum timeline_kind kind;
    char *subject;
    char *text;
    size_t
        device; /* of a state, a refusal, a node's fault or a node's frame: that node's number in the rig */

    /* Of a frame or an EMCY: */
    struct frame frame;
    enum timeline_sender sender;
    enum traffic traffic;
    bool is_routine; /* it is cyclic and shows nothing new */

    /* Of a line: */
    bool has_failed;
    nanos measured; /* how long its wait or check took, or NEVER */
    nanos limit;    /* its `within` or `for`, or NEVER */
};

enum timeline_source {
    TIMELINE_SIGNAL, /* the name is the signal's; each point is a change */
    TIMELINE_MAPPED, /* an object as PDOs have carried it; each point is a change */
    TIMELINE_SHAFT,  /* the points are samples, to be joined by straight lines */
};

struct timeline_point {
    nanos time;
    double value; /* NAN while there is none */
};

struct timeline_track {
    enum timeline_source source;
    char *name;
    char *unit; /* or NULL */
    struct timeline_point *points;
    size_t count;
    bool is_thinned;
};

struct timeline {
    nanos duration;
    struct timeline_entry *entries; /* in the order that they happened in */
    size_t entry_count;
    uint64_t dropped; /* entries that did not fit; they lay between these two times: */
    nanos gap_begins;
    nanos gap_ends;
    size_t output_count;     /* of the entries */
    uint64_t dropped_output; /* lines of the program, which `dropped` does not count */
    struct timeline_track tracks[TIMELINE_TRACKS_MAX];
    size_t track_count;
    bool lacks_tracks; /* there were more than TIMELINE_TRACKS_MAX */
};

struct timeline *timeline_new(void);
/* NULL is allowed. */
void timeline_free(struct timeline *timeline);

/* Copies the texts, and puts the entry in its place by time. The result is valid until the next call. */
struct timeline_entry *timeline_add(struct timeline *timeline, nanos time, enum timeline_kind kind,
                                    const char *subject, const char *text);
static inline bool timeline_is_frame(const struct timeline_entry *entry)
{
    return entry->kind == TIMELINE_FRAME || entry->kind == TIMELINE_EMCY;
}

/* Whether it is among the last to be left out, as faults, EMCYs and the test's lines are. */
bool timeline_is_story(const struct timeline_entry *entry);

/* Returns the track with this source and name, or NULL. */
struct timeline_track *timeline_find_track(struct timeline *timeline, enum timeline_source source,
                                           const char *name);
/* Returns NULL if there is no room. A track stays at its address. */
struct timeline_track *timeline_add_track(struct timeline *timeline, enum timeline_source source,
                                          const char *name, const char *unit);
/* Whether it is a signal that changes so seldom that each change is an event. */
static inline bool timeline_track_has_events(const struct timeline_track *track)
{
    return track->source == TIMELINE_SIGNAL && track->count <= TIMELINE_CHANGES_TOLD;
}

/* Points must come in the order of their times. */
void timeline_add_point(struct timeline_track *track, nanos time, double value);
/* Adds the point only if its value differs from the last one. */
void timeline_add_change(struct timeline_track *track, nanos time, double value);

/* Leaves at most so many points, but no fewer than 16. */
void timeline_thin_track(struct timeline_track *track, size_t wanted);
