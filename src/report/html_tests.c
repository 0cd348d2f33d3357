#include "base/minmax.h"
#include "report/html_data.h"

enum {
    VERDICTS_ROOM = HTML_DATA_MAX * 2 / 3, /* bytes; the rest is left to the time lines */
    INSTANTS_SHOWN = 30000,                /* in the whole report */
    INSTANTS_OF_A_TEST = 3000,
    FAILED_INSTANTS_TOLD = 20, /* of a test, with their reasons */
};

static const char *state_name(enum test_state state)
{
    return state == TEST_PASSED ? "passed" : state == TEST_FAILED ? "failed" : "waiting";
}

static bool is_worse(const struct result_instant *a, const struct result_instant *b)
{
    if (a->state != b->state)
        return a->state > b->state;
    return a->reaction != NEVER && (b->reaction == NEVER || a->reaction > b->reaction);
}

/* If there are too many, each point of the plot is the worst of several neighbours. */
static json_t *anytime_json(const struct test_result *test, size_t most)
{
    json_t *points = json_array();
    json_t *told = json_array();
    size_t group = (test->instant_count + most - 1) / most;
    const struct result_instant *worst = NULL;
    for (size_t i = 0; i < test->instant_count; i++) {
        const struct result_instant *instant = &test->instants[i];
        worst = i % group == 0 || is_worse(instant, worst) ? instant : worst;
        if ((i + 1) % group == 0 || i + 1 == test->instant_count)
            json_array_append_new(points,
                                  json_pack("[o s o]", timeline_json_time(worst->time),
                                            state_name(worst->state), timeline_json_time(worst->reaction)));
        if (instant->state == TEST_FAILED && json_array_size(told) < FAILED_INSTANTS_TOLD)
            json_array_append_new(told, json_pack("[o o o]", timeline_json_time(instant->time),
                                                  json_text(instant->line), json_text(instant->failure)));
    }
    return json_pack("{sI sI sI sI so so so}", "count", (json_int_t)test->instant_count, "failed",
                     (json_int_t)test_result_count_instants(test, TEST_FAILED), "notRun",
                     (json_int_t)test_result_count_instants(test, TEST_WAITING), "group", (json_int_t)group,
                     "shown", json_text(test->instants[test->shown_instant].line), "points", points,
                     "failures", told);
}

static json_t *test_json(const struct test_result *test, size_t number, size_t instants)
{
    json_t *times = json_array();
    for (size_t i = 0; i < test->time_count; i++)
        json_array_append_new(times, json_pack("[o o o]", json_text(test->times[i].name),
                                               timeline_json_time(test->times[i].measured),
                                               timeline_json_time(test->times[i].limit)));
    json_t *warnings = json_array();
    for (size_t i = 0; i < test->warning_count; i++)
        json_array_append_new(warnings, json_text(test->warnings[i]));
    return json_pack("{sI so so si ss so so so so so so*}", "number", (json_int_t)number, "title",
                     json_text(test->title), "file", json_text(test->file), "line", (int)test->line, "state",
                     state_name(test->state), "reaction", timeline_json_time(test->reaction), "limit",
                     timeline_json_time(test->limit), "failure", json_text(test->failure), "times", times,
                     "warnings", warnings, "anytime",
                     test->instant_count ? anytime_json(test, instants) : NULL);
}

static void add_tests(const struct run_result *result, bool passed, size_t instants, json_t *tests,
                      size_t *size)
{
    for (size_t i = 0; i < result->count && *size < VERDICTS_ROOM; i++) {
        if ((result->tests[i].state == TEST_PASSED) != passed)
            continue;
        json_t *test = test_json(&result->tests[i], i, instants);
        *size += html_json_size(test) + 1;
        json_array_append_new(tests, test);
    }
}

json_t *html_data_of_tests(const struct run_result *result)
{
    size_t searches = 0;
    for (size_t i = 0; i < result->count; i++)
        searches += result->tests[i].instant_count > 0;
    size_t instants = min_size(INSTANTS_SHOWN / max_size(searches, 1) + 1, INSTANTS_OF_A_TEST);
    json_t *tests = json_array();
    size_t size = 0;
    add_tests(result, false, instants, tests, &size);
    add_tests(result, true, instants, tests, &size);
    return json_pack("{s{sI sI so so}}", "tests", "passed", (json_int_t)result->passed, "failed",
                     (json_int_t)(result->count - result->passed), "failure", json_text(result->failure),
                     "listed", tests);
}
