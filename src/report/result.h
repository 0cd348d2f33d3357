/*
 * The result of a run: its tests in their order, and how each has ended. The terminal's lines, JUnit and the
 * HTML report are all written from it. It owns its strings, and a string that does not apply is NULL.
 *
 * Times within a test count from the test's beginning, so they do not depend on the tests before it.
 */
#pragma once

#include "report/timeline.h"
#include "rig/violations.h"
#include "script/script.h"

enum {
    RESULT_WARNINGS_MAX = 20, /* for one test; further ones are dropped */
};

enum test_state {
    TEST_WAITING,
    TEST_RUNNING,
    TEST_PASSED,
    TEST_FAILED,
};

/* The longest time that was measured under one name, over all runs of a test. */
struct named_time {
    char *name;
    nanos measured;
    nanos limit; /* or NEVER */
};

enum program_fate {
    PROGRAM_ALIVE, /* also if there is no --exec */
    PROGRAM_EXITED,
    PROGRAM_KILLED, /* by a signal that did not come from encsim */
    PROGRAM_HUNG,   /* frames waited for it, and it neither read nor sent one */
    PROGRAM_STUCK,  /* it kept virtual time from moving, for example by spinning */
};

/* How the program of --exec has ended. */
struct program_end {
    enum program_fate fate;
    int status; /* as a shell gives it: the exit status, or 128 plus the number of the signal */
    nanos time;
    char *reason; /* "the program ended with status 3" */
};

/* One run of a test with `anytime`. */
struct result_instant {
    char *line;            /* takes the place of the `anytime` line to repeat this run */
    nanos time;            /* from the `anytime` line, in the undisturbed run */
    enum test_state state; /* TEST_WAITING if it did not run, or its frame did not come */
    nanos reaction;        /* as in a test */
    char *failure;
};

/*
 * With `anytime`, the members from `reaction` on describe one run: the first that failed, or else the one
 * with the longest reaction.
 */
struct test_result {
    char *title;
    char *file; /* of its `test` line */
    unsigned line;
    struct test_traits traits;
    enum test_state state;
    nanos duration; /* with `anytime`, of all its runs */
    char **warnings;
    size_t warning_count;
    struct named_time *times;
    size_t time_count;
    struct result_instant *instants; /* of its `anytime`, in the order of time */
    size_t instant_count;
    size_t shown_instant; /* the run that the following members describe */

    nanos reaction;       /* the time that its last `wait until` took, or NEVER */
    nanos limit;          /* that one's `within`, or NEVER */
    char *failure;        /* "hoist.scn:15: run is still 1 after 50 ms" */
    char *failed_command; /* the text of that line */
    char *frames;         /* of a failure: the last frames in words, one on each line; empty if none came */
    char *story; /* of a failure: what happened before it, as story_format() gives it. It is not packed. */
    bool has_missed_instant; /* as in a verdict */
    struct program_end program;
    struct violation_list violations; /* the rules that the master has broken, at both levels */
    struct timeline *timeline;        /* only if a report needs it */
};

/* Zeroed, it is empty. A reload may add tests, and none is ever removed. */
struct run_result {
    struct test_result *tests;
    size_t count;
    size_t passed;
    size_t failed;
    size_t title_width;
    char *failure; /* why the run failed outside any test */
    int status;    /* the exit status, once the run is over */
};

/* Adds the list's tests as waiting, and returns the place of the first. */
size_t result_add_tests(struct run_result *result, const struct command_list *list);
/* Adds one waiting test. The pointer is valid until the next test is added. */
struct test_result *result_add_test(struct run_result *result, const char *title, struct line_origin origin);
/* Moves all but the title, the origin and the traits from `ended` to the test at `place`, and counts its
 * verdict. */
void result_record(struct run_result *result, size_t place, struct test_result *ended);
/* Whether any title contains this text. */
bool result_has_title_with(const struct run_result *result, const char *text);
/* Returns the first test that has the title of an earlier one in its file, or NULL. */
const struct test_result *result_find_duplicate(const struct run_result *result);
void result_clear(struct run_result *result);

/* A test without a title that has not run. */
#define TEST_RESULT_EMPTY ((struct test_result){.reaction = NEVER, .limit = NEVER})

/* Keeps the longest time of each name. */
void test_result_note_time(struct test_result *test, const char *name, nanos measured, nanos limit);
/* Takes the state, the times and the failure from the verdict. */
void test_result_set_verdict(struct test_result *test, const struct verdict *verdict);
/* Makes it a failure that belongs to none of its lines. */
void test_result_fail(struct test_result *test, const char *failure);
/* Adds a warning, unless the test has it already. */
void test_result_warn(struct test_result *test, const char *text);
/*
 * Adds the run of one instant to a test with `anytime`, and clears `run`. Add the instants in their order.
 * The test keeps the warnings that all its runs have: at some instants, a reaction may well be there already.
 */
void test_result_add_run(struct test_result *test, size_t instant, struct test_result *run);
size_t test_result_count_instants(const struct test_result *test, enum test_state state);
/* Leaves it as TEST_RESULT_EMPTY. */
void test_result_clear(struct test_result *test);

/* Appends bytes that only this same program can read back, in another process. */
void result_pack(const struct run_result *result, struct strbuf *out);
/* `result` must be empty. Returns false if the bytes are cut short. */
bool result_unpack(const void *bytes, size_t size, struct run_result *result);
