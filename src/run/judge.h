/* Follows each test as it runs, decides its verdict, puts that into the run's result, and prints it. */
#pragma once

#include "io/logger.h"
#include "report/html.h"
#include "report/result.h"
#include "report/timeline_recorder.h"

struct judge_settings {
    bool is_strict;
    /* If it is not NULL, it runs the instants of an `anytime` elsewhere. It returns false if it was
     * interrupted. */
    bool (*run_instants)(void *context, size_t place, struct test_result *whole);
    void *context;
    bool only_lists_instants; /* a test with `anytime` ends after its undisturbed run */
    const char *instants;     /* lines for the `anytime` of the last test, as in struct run_order; or NULL */

    bool is_quiet;     /* it prints no verdicts, because another process will */
    bool keeps_frames; /* the last ones of each failure */
    bool keeps_timeline;
    enum timeline_detail timeline_detail;
    struct html_report *report; /* gets the time line of each test; or NULL */
    bool counts_from_test; /* the times of those frames count from the test's beginning, not from the run's */
};

/* Checks the program of --exec. If that has just died or hangs, this fills in `end`. */
struct program_examiner {
    void (*examine)(void *context, struct program_end *end);
    void *context;
};

struct judge;

struct judge *judge_new(struct rig *rig, struct logger *logger);
void judge_free(struct judge *judge);
/* Call it once, before the first test. */
void judge_begin(struct judge *judge, const struct judge_settings *settings);

void judge_set_examiner(struct judge *judge, struct program_examiner examiner);

bool judge_is_strict(const struct judge *judge);
bool judge_is_quiet(const struct judge *judge);
struct run_result *judge_result(struct judge *judge);
/* Returns NULL if no time line is kept. */
struct timeline_recorder *judge_timeline_recorder(const struct judge *judge);

/* These pass on what a script tells its sink. `place` is the test's among the results. */
void judge_test_begins(struct judge *judge, size_t place);
void judge_line(struct judge *judge, const struct line_report *line);
void judge_test_ends(struct judge *judge, const struct verdict *verdict);
const char *judge_instant(const struct judge *judge);
bool judge_runs_again(const struct judge *judge);

/*
 * Takes a test that has ended, here or in another process, and clears `ended`. If that was the undisturbed
 * run of an `anytime`, its instants follow.
 */
void judge_conclude_test(struct judge *judge, size_t place, struct test_result *ended);
/* Fails a test that has not run, with "FILE:LINE: did not run: REASON". */
void judge_skip(struct judge *judge, size_t place, const char *reason);

/* The program of --exec has ended. With `is_unjudged`, no test was in progress, so the next one must fail. */
void judge_program_ended(struct judge *judge, const struct program_end *end, bool is_unjudged);
bool judge_knows_program_end(const struct judge *judge);
/* The program is being restarted. Returns whether it had ended. */
bool judge_program_restarts(struct judge *judge);
