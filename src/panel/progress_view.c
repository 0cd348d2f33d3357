#include "panel/progress_view.h"

#include "base/minmax.h"
#include "report/result.h"
#include "rig/signals.h"
#include "script/named_value.h"

enum {
    SIGNALS_SHOWN = 64,
    TESTS_SHOWN = 100,           /* in a row, around the one that runs */
    EARLIER_FAILURES_SHOWN = 50, /* of those before that row */
};

static json_t *signals_json(struct rig *rig)
{
    const struct signal_table *table = rig_signals(rig);
    json_t *shown = json_array();
    struct strbuf value = {0};
    for (size_t i = 0; i < min_size(table->count, SIGNALS_SHOWN); i++) {
        const struct named_signal *signal = table->signals[i];
        strbuf_clear(&value);
        bool has_value = named_value_format(rig, signal, &value);
        json_array_append_new(shown, json_pack("{so so so}", "name", json_text(signal->name), "definition",
                                               json_text(signal->definition), "value",
                                               json_text(has_value ? strbuf_text(&value) : NULL)));
    }
    strbuf_free(&value);
    return json_pack("{sI so}", "count", (json_int_t)table->count, "shown", shown);
}

static json_t *seconds_or_null(nanos time)
{
    return time == NEVER ? json_null() : json_real((double)time / SECOND);
}

static json_t *test_json(const struct run_result *results, size_t place)
{
    static const char *const states[] = {[TEST_WAITING] = "waiting",
                                         [TEST_RUNNING] = "running",
                                         [TEST_PASSED] = "passed",
                                         [TEST_FAILED] = "failed"};
    const struct test_result *test = &results->tests[place];
    return json_pack("{sI so ss so so so}", "number", (json_int_t)place + 1, "title", json_text(test->title),
                     "state", states[test->state], "reaction", seconds_or_null(test->reaction), "limit",
                     seconds_or_null(test->limit), "failure", json_text(test->failure));
}

static json_t *tests_json(const struct run_result *results)
{
    size_t ended = results->passed + results->failed;
    size_t end = min_size(results->count, max_size(ended + TESTS_SHOWN / 2, TESTS_SHOWN));
    size_t first = end - min_size(end, TESTS_SHOWN);
    size_t failures = min_size(results->failed, EARLIER_FAILURES_SHOWN);
    json_t *shown = json_array();
    for (size_t i = 0; i < first && json_array_size(shown) < failures; i++)
        if (results->tests[i].state == TEST_FAILED)
            json_array_append_new(shown, test_json(results, i));
    for (size_t i = first; i < end; i++)
        json_array_append_new(shown, test_json(results, i));
    return json_pack("{sI sI sI so}", "count", (json_int_t)results->count, "passed",
                     (json_int_t)results->passed, "failed", (json_int_t)results->failed, "shown", shown);
}

json_t *progress_view_json(struct rig *rig)
{
    const struct run_result *results = rig_test_results(rig);
    return json_pack("{so so}", "signals", signals_json(rig), "tests",
                     tests_json(results ? results : &(struct run_result){0}));
}
