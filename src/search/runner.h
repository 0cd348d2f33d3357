/*
 * Makes runs as fresh encsimd processes, several at a time, and collects their results.
 *
 * Each run gets the user's own arguments, without those that write a file, watch the run or would be shared
 * with another run. It only reads --state-dir. If this process dies, the runs and their programs end too.
 */
#pragma once

#include "config/plan.h"
#include "report/result.h"
#include "report/timeline_recorder.h"

enum {
    RUN_OUTPUT_MAX = 1 << 20, /* bytes that are kept of each of a run's two output streams */
};

/* What one run is to do. Zeroed, it runs the user's tests. */
struct run_order {
    /* A scenario's text, which takes the place of all --scenario files and of --only; or NULL. */
    const char *scenario;
    const char *scenario_file; /* its name, for messages and for relative paths */

    /* With a count, only these tests are reported, and the run ends after them. They count from 0. */
    size_t first_test;
    size_t test_count;
    bool runs_earlier_tests;  /* they then come first in the result */
    bool only_lists_instants; /* a test with `anytime` ends after its undisturbed run */
    /* Lines for the `anytime` of `first_test`, or NULL. It runs once with each, and each run is a test of the
     * result. */
    const char *instants;

    bool wants_frames; /* the last ones of a failure */
    bool wants_timeline;
    enum timeline_detail timeline_detail;
    nanos time_limit;    /* in real time; 0 for none */
    nanos stall_timeout; /* in the place of --stall-timeout; 0 keeps the user's */
};

enum run_ending {
    RUN_COMPLETE,  /* whether its tests have passed or not */
    RUN_TIMED_OUT, /* the result has what was known by then, which may be nothing */
    RUN_BROKEN,    /* it was refused, could not start, or died; the result's `failure` says why */
};

struct run_outcome {
    uint64_t number; /* of its order, from 0 in each runner_run() */
    enum run_ending ending;
    struct run_result result; /* to keep it or one of its tests, copy the struct and zero the original */
    struct strbuf output;     /* what it wrote to standard output */
    struct strbuf errors; /* and to standard error: the log's warnings, `print`, and the program's lines */
};

struct run_source {
    /*
     * Fills in the zeroed order with this number, whose strings need to last only until the next call of
     * either function. Returns false if there is none for now. It is asked again after each outcome.
     */
    bool (*next)(void *context, uint64_t number, struct run_order *order);
    /* Gets the outcomes in the order of their numbers, for any number of jobs. Returns false to stop. */
    bool (*take)(void *context, struct run_outcome *outcome);
    void *context;
};

struct runner;

/*
 * The arguments must outlive it. With 0 `jobs` it uses every processor. On a real clock it makes
 * one run at a time. It fails if an input cannot be read again, as with a pipe.
 */
struct runner *runner_new(char *const argv[], const struct plan *plan, unsigned jobs,
                          struct problem *problem);
void runner_free(struct runner *runner);
/* Whether runner_new() would succeed. */
bool runner_check_inputs(const struct plan *plan, struct problem *problem);
/* For a caller that handles the signals itself between two calls of runner_run(). */
void runner_release_signals(struct runner *runner);
void runner_hold_signals(struct runner *runner);

/*
 * Makes runs until none is under way and `next` has none, or until `take` says stop. Returns false if SIGINT,
 * SIGTERM or SIGHUP has come since runner_new(), which holds these signals back until runner_free(). In each
 * case, no process of any run is left when it returns.
 */
bool runner_run(struct runner *runner, const struct run_source *source);
