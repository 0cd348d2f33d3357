#include "report/result.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/text.h"

struct test_result *result_add_test(struct run_result *result, const char *title, struct line_origin origin)
{
    struct test_result *test = ARRAY_APPEND(result->tests, result->count);
    *test = TEST_RESULT_EMPTY;
    test->title = xstrdup(title);
    test->file = xstrdup(origin.file);
    test->line = origin.line;
    result->title_width = max_size(result->title_width, verdict_title_width(title));
    return test;
}

size_t result_add_tests(struct run_result *result, const struct command_list *list)
{
    size_t first = result->count;
    for (size_t i = 0; i < command_list_test_count(list); i++)
        result_add_test(result, command_list_test_title(list, i), command_list_test_origin(list, i))->traits =
            command_list_test_traits(list, i);
    return first;
}

void result_record(struct run_result *result, size_t place, struct test_result *ended)
{
    struct test_result *test = &result->tests[place];
    assert(test->state < TEST_PASSED && ended->state >= TEST_PASSED);
    free(ended->title);
    free(ended->file);
    ended->title = test->title;
    ended->file = test->file;
    ended->line = test->line;
    ended->traits = test->traits;
    *test = *ended;
    *ended = TEST_RESULT_EMPTY;
    ++*(test->state == TEST_FAILED ? &result->failed : &result->passed);
}

bool result_has_title_with(const struct run_result *result, const char *text)
{
    for (size_t i = 0; i < result->count; i++)
        if (strstr(result->tests[i].title, text))
            return true;
    return false;
}

static int compare_names(const struct test_result *a, const struct test_result *b)
{
    int order = strcmp(a->title, b->title);
    return order ? order : strcmp(text_or_empty(a->file), text_or_empty(b->file));
}

static int compare_places(const void *left, const void *right, void *context)
{
    const struct test_result *tests = context;
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    int order = compare_names(&tests[a], &tests[b]);
    return order ? order : (a > b) - (a < b);
}

const struct test_result *result_find_duplicate(const struct run_result *result)
{
    size_t *places = xcalloc(result->count + 1, sizeof *places);
    for (size_t i = 0; i < result->count; i++)
        places[i] = i;
    qsort_r(places, result->count, sizeof *places, compare_places, result->tests);
    size_t duplicate = result->count;
    for (size_t i = 1; i < result->count; i++)
        if (compare_names(&result->tests[places[i - 1]], &result->tests[places[i]]) == 0)
            duplicate = min_size(duplicate, places[i]);
    free(places);
    return duplicate < result->count ? &result->tests[duplicate] : NULL;
}

void result_clear(struct run_result *result)
{
    for (size_t i = 0; i < result->count; i++)
        test_result_clear(&result->tests[i]);
    free(result->tests);
    free(result->failure);
    *result = (struct run_result){0};
}

void test_result_note_time(struct test_result *test, const char *name, nanos measured, nanos limit)
{
    size_t place = 0;
    while (place < test->time_count && strcmp(test->times[place].name, name) != 0)
        place++;
    if (place == test->time_count)
        *ARRAY_APPEND(test->times, test->time_count) = (struct named_time){xstrdup(name), measured, limit};
    else if (measured > test->times[place].measured)
        test->times[place] = (struct named_time){test->times[place].name, measured, limit};
}

void test_result_set_verdict(struct test_result *test, const struct verdict *verdict)
{
    test->state = verdict->failure ? TEST_FAILED : TEST_PASSED;
    test->duration = verdict->duration;
    test->reaction = verdict->reaction;
    test->limit = verdict->limit;
    test->failure = verdict->failure ? xstrdup(verdict->failure->text) : NULL;
    test->failed_command = xstrdup(verdict->command);
    for (size_t i = 0; i < verdict->warning_count; i++)
        test_result_warn(test, verdict->warnings[i]);
}

void test_result_fail(struct test_result *test, const char *failure)
{
    free(test->failure);
    free(test->failed_command);
    test->state = TEST_FAILED;
    test->failure = xstrdup(failure);
    test->failed_command = NULL;
    test->reaction = NEVER;
}

static bool has_warning(const struct test_result *test, const char *text)
{
    return texts_have((const char *const *)test->warnings, test->warning_count, text);
}

void test_result_warn(struct test_result *test, const char *text)
{
    if (!has_warning(test, text) && test->warning_count < RESULT_WARNINGS_MAX)
        *ARRAY_APPEND(test->warnings, test->warning_count) = xstrdup(text);
}

static void keep_common_warnings(struct test_result *test, const struct test_result *run)
{
    bool is_first = test->state == TEST_WAITING;
    for (size_t i = 0; is_first && i < run->warning_count; i++)
        test_result_warn(test, run->warnings[i]);
    size_t kept = 0;
    for (size_t i = 0; i < test->warning_count; i++) {
        if (has_warning(run, test->warnings[i]))
            test->warnings[kept++] = test->warnings[i];
        else
            free(test->warnings[i]);
    }
    test->warning_count = kept;
}

/* Whether `run` should replace the run that the test shows so far: it has failed first, or is slower. */
static bool is_worse(const struct test_result *run, const struct test_result *test)
{
    if (test->state == TEST_FAILED)
        return false;
    return run->state == TEST_FAILED || test->state != TEST_PASSED ||
           (run->reaction != NEVER && (test->reaction == NEVER || run->reaction > test->reaction));
}

#define SWAP_MEMBER(a, b, member)                    \
    do {                                             \
        __typeof__((a)->member) kept_ = (a)->member; \
        (a)->member = (b)->member;                   \
        (b)->member = kept_;                         \
    } while (0)

void test_result_add_run(struct test_result *test, size_t instant, struct test_result *run)
{
    test->duration = after(test->duration, run->duration);
    if (run->has_missed_instant) {
        test_result_clear(run);
        return;
    }
    struct result_instant *entry = &test->instants[instant];
    entry->state = run->state;
    entry->reaction = run->reaction;
    entry->failure = xstrdup(run->failure);
    keep_common_warnings(test, run);
    for (size_t i = 0; i < run->time_count; i++)
        test_result_note_time(test, run->times[i].name, run->times[i].measured, run->times[i].limit);
    if (is_worse(run, test)) {
        /* Swap the two, and then swap back the members that belong to all the test's runs. */
        struct test_result whole = *test;
        *test = *run;
        *run = whole;
        SWAP_MEMBER(test, run, duration);
        SWAP_MEMBER(test, run, warnings);
        SWAP_MEMBER(test, run, warning_count);
        SWAP_MEMBER(test, run, times);
        SWAP_MEMBER(test, run, time_count);
        SWAP_MEMBER(test, run, instants);
        SWAP_MEMBER(test, run, instant_count);
        test->shown_instant = instant;
    }
    test_result_clear(run);
}

size_t test_result_count_instants(const struct test_result *test, enum test_state state)
{
    size_t count = 0;
    for (size_t i = 0; i < test->instant_count; i++)
        count += test->instants[i].state == state;
    return count;
}

void test_result_clear(struct test_result *test)
{
    texts_free(test->warnings, test->warning_count);
    for (size_t i = 0; i < test->time_count; i++)
        free(test->times[i].name);
    for (size_t i = 0; i < test->instant_count; i++) {
        free(test->instants[i].line);
        free(test->instants[i].failure);
    }
    void *owned[] = {
        test->title,          test->file,   test->times, test->instants,       test->failure,
        test->failed_command, test->frames, test->story, test->program.reason, test->violations.items};
    for (size_t i = 0; i < COUNT_OF(owned); i++)
        free(owned[i]);
    timeline_free(test->timeline);
    *test = TEST_RESULT_EMPTY;
}
