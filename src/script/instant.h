/* The instants of an `anytime`. Each is named by a line that waits for it. */
#pragma once

#include "base/name_index.h"
#include "base/strbuf.h"
#include "script/frame_watch.h"

enum {
    INSTANTS_MAX = 100000, /* of one test */
};

/*
 * Appends a pattern that names a frame by what it is for, and not by its changing data: "601#2B006200*" for a
 * write to 6200h, but "181#*" for any PDO with that id. Two patterns from this function never fit the same
 * frame. `bus` is a name, or NULL for any bus.
 */
void instant_add_pattern(const char *bus, const struct frame *frame, struct strbuf *out);
/* Appends "wait until just after frame PATTERN number 2 within 5s". Frames count from 1. */
void instant_add_line(enum frame_side side, const char *pattern, uint64_t number, nanos limit,
                      struct strbuf *out);

struct instant {
    char *line;
    nanos time; /* from the `anytime` line */
};

/* Collects the instants while a test runs undisturbed. Zeroed, it is empty. */
struct instant_survey {
    struct instant *instants; /* in the order of time */
    size_t count;
    bool has_too_many;

    struct frame_watch watch;
    nanos began;
    nanos limit; /* for the lines */
    nanos step;  /* or NEVER */
    nanos next_step;
    struct pattern_tally **tallies;
    size_t tally_count;
    struct name_index tally_index;
};

/* `window` is the time after `within`. `past` is as for frame_watch_start(). */
void instant_survey_start(struct instant_survey *survey, struct rig *rig, nanos window, nanos step,
                          uint64_t past);
/* Ends the survey at the present time. If it has found no instant, its start becomes the only one. */
void instant_survey_end(struct instant_survey *survey);
void instant_survey_clear(struct instant_survey *survey);
