/* Makes one verdict of the runs of a test with `anytime`. */
#include <string.h>

#include "base/alloc.h"
#include "run/judge_state.h"

void judge_take_given_instants(struct judge *judge)
{
    const char *lines = judge->settings.instants;
    if (!lines || judge->is_at_instants || judge->place + 1 != judge->result.count)
        return;
    for (size_t length; *lines; lines += length + (lines[length] == '\n')) {
        length = strcspn(lines, "\n");
        ARRAY_APPEND(judge->whole.instants, judge->whole.instant_count)->line = xmemdup(lines, length);
    }
    judge->is_at_instants = true;
}

const char *judge_instant(const struct judge *judge)
{
    return judge->is_at_instants ? judge->whole.instants[judge->next_instant].line : NULL;
}

bool judge_runs_again(const struct judge *judge)
{
    return judge->is_at_instants;
}

void judge_record_instants(struct judge *judge, size_t place, struct test_result *whole, const char *reason)
{
    const struct test_result *planned = &judge->result.tests[place];
    size_t missed = test_result_count_instants(whole, TEST_WAITING);
    struct problem problem;
    if (reason && whole->state != TEST_FAILED) {
        problem_set(&problem, "did not run to its end: %s after %zu of %zu instants", reason,
                    whole->instant_count - missed, whole->instant_count);
        judge_fail_whole(judge, place, whole, &problem);
    } else if (missed == whole->instant_count) {
        problem_set(&problem,
                    "none of its %zu instants came again; begin the test with \"rig reset\", so that "
                    "each run is like the first",
                    missed);
        judge_fail_whole(judge, place, whole, &problem);
    } else if (missed && !reason) {
        problem_at(&problem, planned->file, planned->line,
                   "warning: %zu of %zu instants were not tried, because their frames did not come again",
                   missed, whole->instant_count);
        test_result_warn(whole, problem.text);
    }
    judge->is_at_instants = false;
    judge->next_instant = 0;
    judge_record(judge, place, whole);
}

/* The parent process combines the runs of these instants, so here each run is recorded as a separate test. */
static void keep_apart(struct judge *judge)
{
    size_t place = judge->place;
    if (judge->next_instant++) {
        const struct test_result first = judge->result.tests[place];
        result_add_test(&judge->result, first.title, (struct line_origin){first.file, first.line});
        place = judge->result.count - 1;
    }
    judge_record(judge, place, &judge->run);
    judge->is_at_instants =
        judge->next_instant < judge->whole.instant_count && !rig_has_quit(judge->rig, NULL);
}

void judge_add_instant(struct judge *judge)
{
    if (judge->settings.instants) {
        keep_apart(judge);
    } else if (rig_has_quit(judge->rig, NULL)) {
        test_result_clear(&judge->run);
        judge_record_instants(judge, judge->place, &judge->whole, "the run was ended");
    } else {
        test_result_add_run(&judge->whole, judge->next_instant++, &judge->run);
        if (judge->next_instant == judge->whole.instant_count)
            judge_record_instants(judge, judge->place, &judge->whole, NULL);
    }
}

void judge_conclude_test(struct judge *judge, size_t place, struct test_result *ended)
{
    const struct judge_settings *settings = &judge->settings;
    if (!ended->instant_count || settings->only_lists_instants) {
        judge_record(judge, place, ended);
        return;
    }
    struct test_result whole = TEST_RESULT_EMPTY;
    whole.duration = ended->duration;
    whole.instants = ended->instants;
    whole.instant_count = ended->instant_count;
    ended->instants = NULL;
    ended->instant_count = 0;
    test_result_clear(ended);
    if (settings->run_instants) {
        bool is_whole = settings->run_instants(settings->context, place, &whole);
        judge_record_instants(judge, place, &whole, is_whole ? NULL : "the run was ended");
    } else {
        judge->whole = whole;
        judge->is_at_instants = true;
    }
}
