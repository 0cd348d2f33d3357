/*
 * One run, as the audit reads it: the frames, and what the run's scenario has printed. The scenario prints a
 * "mark", such as "@running" or "@fault 0", for each thing that the frames cannot show.
 */
#pragma once

#include "report/result.h"
#include "report/timeline.h"

struct record_frame {
    nanos time;
    struct frame frame;
    enum timeline_sender sender;
    enum traffic traffic;
    uint16_t bus;  /* its number in the rig */
    uint16_t node; /* likewise, if a node has sent it */
};

struct time_span {
    nanos from;
    nanos to;
};

/* It points into the test's result, and is valid as long as that result. */
struct record {
    const struct test_result *test;
    const struct timeline *timeline;
    struct record_frame *frames;
    size_t frame_count;
    const struct timeline_entry **marks;
    size_t mark_count;
    struct time_span *running; /* when the master has run; the last may end with the run */
    size_t running_count;
    nanos end; /* just after the last thing that happens, so a stop at the last instant is before it */
};

/* `test` must have a time line. `rig` is any rig of the plan. */
void record_read(struct record *record, const struct test_result *test, const struct rig *rig);
void record_clear(struct record *record);

/* If the mark begins with these words, returns the rest of its text; else NULL. */
const char *record_mark_rest(const struct timeline_entry *mark, const char *words);
/* Returns the first mark that begins with these words, or NULL. */
const struct timeline_entry *record_find_mark(const struct record *record, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Returns the span in which the master runs at that time, or NULL. */
const struct time_span *record_running_at(const struct record *record, nanos time);
/* Whether the node is in this NMT state at that time. */
bool record_has_state(const struct record *record, size_t node, const char *state, nanos time);
/* When the node next leaves this NMT state, or the end of the run. */
nanos record_state_until(const struct record *record, size_t node, const char *state, nanos time);

static inline bool record_is_from_master(const struct record_frame *heard)
{
    return heard->sender == TIMELINE_FROM_OUTSIDE;
}

static inline bool record_is_from_node(const struct record_frame *heard, size_t node)
{
    return heard->sender == TIMELINE_FROM_NODE && heard->node == node;
}

bool record_is_boot_up(const struct record_frame *heard);
/* Whether the id is free for PDOs: it is no NMT, SYNC, EMCY, SDO, heartbeat or LSS, and no remote frame. */
bool record_id_is_for_data(uint32_t id);
/* The typical time between the frames with this id and sender, from a time on; 0 unless they are cyclic. */
nanos record_period(const struct record *record, const struct record_frame *like, nanos from);
/* Returns the first frame of each id and sender from a time on, at most 512. Free the array. */
const struct record_frame **record_list_ids(const struct record *record, nanos from, size_t *count);
