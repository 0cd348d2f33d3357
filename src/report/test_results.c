#include "report/test_results.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"

size_t test_results_add(struct test_results *results, const struct program *program)
{
    size_t first = results->count;
    for (size_t i = 0; i < program_test_count(program); i++) {
        struct line_origin origin = program_test_origin(program, i);
        const char *title = program_test_title(program, i);
        *ARRAY_APPEND(results->tests, results->count) = (struct test_result){.title = xstrdup(title),
                                                                             .file = xstrdup(origin.file),
                                                                             .line = origin.line,
                                                                             .reaction = NEVER,
                                                                             .limit = NEVER};
        results->title_width = max_size(results->title_width, verdict_title_width(title));
    }
    return first;
}

void test_results_record(struct test_results *results, size_t place, const struct verdict *verdict,
                         const char *frames)
{
    struct test_result *result = &results->tests[place];
    assert(result->state < TEST_PASSED);
    result->state = verdict->failure ? TEST_FAILED : TEST_PASSED;
    result->duration = verdict->duration;
    result->reaction = verdict->reaction;
    result->limit = verdict->limit;
    ++*(verdict->failure ? &results->failed : &results->passed);
    if (!verdict->failure)
        return;
    struct strbuf details = {0};
    if (verdict->command)
        strbuf_addf(&details, "The line was: %s\n", verdict->command);
    if (frames)
        strbuf_addf(&details, *frames ? "\nThe last frames:\n%s" : "\nNo frame came during the test.\n%s",
                    frames);
    result->failure = xstrdup(verdict->failure->text);
    result->details = xstrdup(details.data);
    strbuf_free(&details);
}

bool test_results_have_text(const struct test_results *results, const char *text)
{
    for (size_t i = 0; i < results->count; i++)
        if (strstr(results->tests[i].title, text))
            return true;
    return false;
}

static int compare_names(const struct test_result *a, const struct test_result *b)
{
    int order = strcmp(a->title, b->title);
    return order ? order : strcmp(a->file ? a->file : "", b->file ? b->file : "");
}

static int compare_places(const void *left, const void *right, void *context)
{
    const struct test_result *tests = context;
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    int order = compare_names(&tests[a], &tests[b]);
    return order ? order : (a > b) - (a < b);
}

const struct test_result *test_results_find_twin(const struct test_results *results)
{
    size_t *places = xcalloc(results->count + 1, sizeof *places);
    for (size_t i = 0; i < results->count; i++)
        places[i] = i;
    qsort_r(places, results->count, sizeof *places, compare_places, results->tests);
    size_t twin = results->count;
    for (size_t i = 1; i < results->count; i++)
        if (compare_names(&results->tests[places[i - 1]], &results->tests[places[i]]) == 0)
            twin = min_size(twin, places[i]);
    free(places);
    return twin < results->count ? &results->tests[twin] : NULL;
}

void test_results_clear(struct test_results *results)
{
    for (size_t i = 0; i < results->count; i++) {
        free(results->tests[i].title);
        free(results->tests[i].file);
        free(results->tests[i].failure);
        free(results->tests[i].details);
    }
    free(results->tests);
    *results = (struct test_results){0};
}
