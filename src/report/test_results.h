/* The tests of a run's scenarios, in their order, and how each has ended. */
#pragma once

#include "script/script.h"

enum test_state {
    TEST_WAITING,
    TEST_RUNNING,
    TEST_PASSED,
    TEST_FAILED,
};

struct test_result {
    char *title;
    char *file; /* of its `test` line */
    unsigned line;
    enum test_state state;
    nanos duration;
    nanos reaction; /* the time that its last `wait until` took, or NEVER */
    nanos limit;    /* that one's `within`, or NEVER */
    char *failure;  /* "hoist.scn:15: run is still 1 after 50 ms", or NULL */
    char *details;  /* lines that give the failed command and the last frames, or NULL */
};

/* Zeroed, it is empty. A reload may add tests, and none is ever removed. */
struct test_results {
    struct test_result *tests;
    size_t count;
    size_t passed;
    size_t failed;
    size_t title_width;
};

/* Adds the program's tests as waiting, and returns the place of the first. */
size_t test_results_add(struct test_results *results, const struct program *program);
/* `frames` are the last frames in words, or NULL. */
void test_results_record(struct test_results *results, size_t place, const struct verdict *verdict,
                         const char *frames);
/* Whether any title holds this text. */
bool test_results_have_text(const struct test_results *results, const char *text);
/* Returns the first test that has the title of an earlier one in its file, or NULL. */
const struct test_result *test_results_find_twin(const struct test_results *results);
void test_results_clear(struct test_results *results);
