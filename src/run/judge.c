#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "report/console.h"
#include "report/recent_frames.h"
#include "report/story.h"
#include "rig/program_faults.h"
#include "run/judge_state.h"
#include "script/instant.h"

#define HOW_TO_RESTART "\"rig reset\" in \"setup\" starts it again"
#define WARNING_WORD "warning: "

enum {
    FAILURES_WITH_FRAMES_MAX = 1000,
    /* A shell ends with these if it cannot start a command. */
    STATUS_NOT_RUNNABLE = 126,
    STATUS_NO_PROGRAM = 127,
};

struct judge *judge_new(struct rig *rig, struct logger *logger)
{
    struct judge *judge = xcalloc(1, sizeof *judge);
    *judge =
        (struct judge){.rig = rig, .logger = logger, .run = TEST_RESULT_EMPTY, .whole = TEST_RESULT_EMPTY};
    return judge;
}

void judge_free(struct judge *judge)
{
    recent_frames_free(judge->recent);
    timeline_recorder_free(judge->timeline);
    test_result_clear(&judge->run);
    test_result_clear(&judge->whole);
    result_clear(&judge->result);
    free(judge->program.reason);
    free(judge);
}

void judge_begin(struct judge *judge, const struct judge_settings *settings)
{
    judge->settings = *settings;
    if (settings->keeps_frames)
        judge->recent = recent_frames_new(judge->rig);
    if (settings->keeps_timeline)
        judge->timeline = timeline_recorder_new(judge->rig, settings->timeline_detail);
}

void judge_set_examiner(struct judge *judge, struct program_examiner examiner)
{
    judge->examiner = examiner;
}

bool judge_is_strict(const struct judge *judge)
{
    return judge->settings.is_strict;
}

bool judge_is_quiet(const struct judge *judge)
{
    return judge->settings.is_quiet;
}

struct run_result *judge_result(struct judge *judge)
{
    return &judge->result;
}

struct timeline_recorder *judge_timeline_recorder(const struct judge *judge)
{
    return judge->timeline;
}

void judge_test_begins(struct judge *judge, size_t place)
{
    judge->place = place;
    judge->began = rig_now(judge->rig);
    struct test_result *test = &judge->result.tests[place];
    if (test->state == TEST_WAITING)
        test->state = TEST_RUNNING;
    judge_take_given_instants(judge);
    bool is_repeatable = test->traits.begins_with_reset && program_mode(judge->rig) == PROGRAM_VIRTUAL_TIME;
    judge->opening = is_repeatable ? OPENING_BEFORE_RESET : OPENING_OVER;
    free(rig_take_violations(judge->rig).items);
    if (judge->recent)
        recent_frames_clear(judge->recent,
                            judge->settings.counts_from_test || test->traits.has_anytime ? judge->began : 0);
    if (judge->timeline)
        timeline_recorder_start(judge->timeline);
}

/* Before a test's first `rig reset`, the rig is as the previous test left it. The report must not show that.
 */
static void end_opening(struct judge *judge)
{
    if (judge->opening != OPENING_AFTER_RESET || !judge->timeline)
        return;
    judge->opening = OPENING_OVER;
    struct timeline *opening = timeline_recorder_take(judge->timeline);
    timeline_recorder_start(judge->timeline);
    for (size_t i = 0; opening && i < opening->entry_count; i++) {
        const struct timeline_entry *entry = &opening->entries[i];
        if (entry->kind == TIMELINE_LINE || entry->kind == TIMELINE_PRINT)
            timeline_recorder_add(judge->timeline, entry->kind, entry->subject, entry->text);
    }
    timeline_free(opening);
}

void judge_line(struct judge *judge, const struct line_report *line)
{
    end_opening(judge);
    if (line->name && line->stage == LINE_MET)
        test_result_note_time(&judge->run, line->name, line->measured, line->limit);
    if (judge->timeline)
        timeline_recorder_add_line(judge->timeline, line);
}

static void fail_for_warning(struct test_result *test)
{
    const char *text = test->warnings[0];
    const char *word = strstr(text, WARNING_WORD);
    char *failure =
        word ? xasprintf("%.*s%s", (int)(word - text), text, word + strlen(WARNING_WORD)) : xstrdup(text);
    test_result_fail(test, failure);
    free(failure);
}

/* A time line is large, so it is kept only until the reports have taken what they need. */
static void use_timeline(struct judge *judge, size_t place)
{
    struct test_result *test = &judge->result.tests[place];
    if (judge->settings.report)
        html_report_add_timeline(judge->settings.report, place, test);
    if (test->timeline && test->state == TEST_FAILED && judge->result.failed <= FAILURES_WITH_FRAMES_MAX)
        test->story = story_format(test->timeline);
    timeline_free(test->timeline);
    test->timeline = NULL;
}

void judge_record(struct judge *judge, size_t place, struct test_result *ended)
{
    bool fails_for_warning = judge->settings.is_strict && ended->state == TEST_PASSED && ended->warning_count;
    if (fails_for_warning)
        fail_for_warning(ended);
    if (judge->result.failed >= FAILURES_WITH_FRAMES_MAX) {
        free(ended->frames);
        ended->frames = NULL;
    }
    result_record(&judge->result, place, ended);
    if (judge->settings.is_quiet)
        return;
    use_timeline(judge, place);
    const struct test_result *test = &judge->result.tests[place];
    struct strbuf lines = {0};
    console_add_verdict(test, judge->result.title_width, &lines);
    logger_print(judge->logger, strbuf_text(&lines));
    strbuf_free(&lines);
    for (size_t i = fails_for_warning; i < test->warning_count; i++)
        report(rig_reporter(judge->rig), SEVERITY_WARNING, "%s", test->warnings[i]);
}

void judge_fail_whole(const struct judge *judge, size_t place, struct test_result *run,
                      struct problem *failure)
{
    problem_locate(failure, judge->result.tests[place].file, judge->result.tests[place].line);
    test_result_fail(run, failure->text);
}

void judge_skip(struct judge *judge, size_t place, const char *reason)
{
    if (judge->is_at_instants && place == judge->place) {
        judge_record_instants(judge, place, &judge->whole, reason);
        return;
    }
    struct test_result skipped = TEST_RESULT_EMPTY;
    struct problem failure;
    problem_set(&failure, "did not run: %s", reason);
    judge_fail_whole(judge, place, &skipped, &failure);
    judge_record(judge, place, &skipped);
}

/* Returns whether the program has ended since the script last had its turn. */
static bool examine_program(struct judge *judge)
{
    if (judge->program.fate != PROGRAM_ALIVE || !judge->examiner.examine || rig_has_quit(judge->rig, NULL))
        return false;
    judge->examiner.examine(judge->examiner.context, &judge->program);
    return judge->program.fate != PROGRAM_ALIVE;
}

/* A test may pass only because the master is dead: its last frame stays, and it sends no other. */
static void judge_program(struct judge *judge, bool accepts_end)
{
    struct test_result *run = &judge->run;
    const struct program_end *end = &judge->program;
    bool has_just_ended = examine_program(judge);
    bool is_unjudged = judge->end_is_unjudged;
    judge->end_is_unjudged = false;
    if (end->fate == PROGRAM_ALIVE)
        return;
    run->program = *end;
    run->program.time = later(end->time - judge->began, 0);
    run->program.reason = xstrdup(end->reason);
    /* The test's conditions have not seen an end that was found only now, so a crash then cannot be expected.
     */
    bool never_ran = end->fate == PROGRAM_EXITED &&
                     (end->status == STATUS_NOT_RUNNABLE || end->status == STATUS_NO_PROGRAM);
    if (accepts_end && !never_ran &&
        (end->fate == PROGRAM_EXITED || (end->fate == PROGRAM_KILLED && !has_just_ended)))
        return;
    struct problem problem;
    if (is_unjudged ||
        (run->state == TEST_PASSED && (has_just_ended || end->fate != PROGRAM_EXITED || end->status))) {
        problem_set(&problem, "%s%s", end->reason,
                    never_ran        ? ", so it could not be started"
                    : has_just_ended ? ""
                                     : " before this test; " HOW_TO_RESTART);
        judge_fail_whole(judge, judge->place, run, &problem);
    } else if (run->state == TEST_PASSED) {
        const struct test_result *test = &judge->result.tests[judge->place];
        problem_at(&problem, test->file, test->line,
                   WARNING_WORD "\"%.200s\" ran without the program, which has ended; " HOW_TO_RESTART,
                   test->title);
        test_result_warn(run, problem.text);
    }
}

static void list_instants(struct test_result *run, const struct instant_survey *survey)
{
    for (size_t i = 0; i < survey->count; i++)
        *ARRAY_APPEND(run->instants, run->instant_count) = (struct result_instant){
            .line = xstrdup(survey->instants[i].line), .time = survey->instants[i].time, .reaction = NEVER};
}

void judge_test_ends(struct judge *judge, const struct verdict *verdict)
{
    struct test_result *run = &judge->run;
    end_opening(judge);
    test_result_set_verdict(run, verdict);
    judge_program(judge, verdict->accepts_program_end);
    run->has_missed_instant = verdict->has_missed_instant && run->program.fate == PROGRAM_ALIVE;
    if (verdict->survey && run->state == TEST_PASSED)
        list_instants(run, verdict->survey);
    if (run->state == TEST_FAILED && judge->recent) {
        struct strbuf frames = {0};
        recent_frames_format(judge->recent, &frames);
        run->frames = strbuf_take(&frames);
    }
    run->violations = rig_take_violations(judge->rig);
    for (size_t i = 0; i < run->violations.count; i++)
        run->violations.items[i].time -= judge->began;
    if (judge->timeline)
        run->timeline = timeline_recorder_take(judge->timeline);
    if (judge->is_at_instants)
        judge_add_instant(judge);
    else
        judge_conclude_test(judge, judge->place, run);
}

void judge_program_ended(struct judge *judge, const struct program_end *end, bool is_unjudged)
{
    timeline_recorder_add(judge->timeline, TIMELINE_NOTE, "program", end->reason);
    char *reason = xstrdup(end->reason);
    free(judge->program.reason);
    judge->program = *end;
    judge->program.reason = reason;
    judge->end_is_unjudged = is_unjudged;
}

bool judge_knows_program_end(const struct judge *judge)
{
    return judge->program.fate != PROGRAM_ALIVE;
}

bool judge_program_restarts(struct judge *judge)
{
    if (judge->opening == OPENING_BEFORE_RESET)
        judge->opening = OPENING_AFTER_RESET;
    bool had_ended = judge->program.fate != PROGRAM_ALIVE;
    free(judge->program.reason);
    judge->program = (struct program_end){0};
    judge->end_is_unjudged = false;
    return had_ended;
}
