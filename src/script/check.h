/*
 * Carries out one script's `expect` and `wait until`, and keeps its place among the frames.
 *
 * Several frames may come at one instant, such as a request and its answer. A script goes through them in
 * order: when one ends a wait, the next command finds the later ones still to come.
 */
#pragma once

#include "rig/time_limit.h"
#include "script/command.h"
#include "script/watch.h"

enum check_result {
    CHECK_MET,
    CHECK_PENDING,
    CHECK_FAILED,
};

/* It is a member of its script. Frames are named by their serial numbers. */
struct check {
    struct rig *rig;
    const struct command *command; /* NULL while none is pending */
    struct condition_watch watch;
    struct time_limit limit;
    bool follows_pause; /* `limit` is that of a `wait TIME`, and nothing has been done since */
    bool is_decided;    /* an NMT state has decided the check, and may have changed again since */
    bool has_timed_out; /* a signal's frame is too old */
    struct strbuf seen; /* describes that time-out, or what made an `expect ... for` fail */

    uint64_t past;     /* the last frame that patterns no longer see */
    uint64_t happened; /* the last frame that fields take their values from */
    uint64_t examined; /* the last frame that the pending check has looked at */
};

/* A pending check sets `timer` when it wants check_look(), and calls `expired` when its time is over. */
void check_init(struct check *check, struct rig *rig, struct timer *timer,
                void (*expired)(void *context, nanos now), void *context);
void check_free(struct check *check);

/* The script has acted on the rig. The frames that this caused are there for the next pattern to see. */
void check_note_action(struct check *check);
/* The script begins a `wait TIME`. */
void check_note_pause(struct check *check, nanos now, nanos duration);
/* Hides all frames so far from the patterns of later commands. */
void check_skip_frames(struct check *check);
/* The moment at which the script's next command reads values. */
struct moment check_moment(const struct check *check, nanos now);

/*
 * `command` must stay while the result is pending. Without `is_exact`, a `wait until` that only compares one
 * object with a number is tested once in each millisecond, so that a plain scenario keeps its timing.
 */
enum check_result check_begin(struct check *check, const struct command *command, nanos now, bool is_exact);
/* If this is true, parse the command again before the next look. */
bool check_is_stale(const struct check *check);
enum check_result check_look(struct check *check, nanos now, bool is_last_look);
void check_cancel(struct check *check);

/* Says why `command` has just failed. A test's report gives the context, so its wording is shorter. */
void check_explain(const struct check *check, const struct command *command, nanos now, bool is_in_test,
                   struct problem *problem);

/* When the pending `wait until` began, if it has no `within` and may never end; else NEVER. */
nanos check_unbounded_wait_start(const struct check *check);
