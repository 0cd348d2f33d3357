#include "run/judge.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "report/recent_frames.h"
#include "report/terminal.h"

#define HOW_TO_RESTART "\"rig reset\" in \"setup\" starts it anew"

enum {
    FAILURES_WITH_FRAMES_MAX = 1000,
};

struct judge {
    struct rig *rig;
    struct logger *logger;
    struct judge_settings settings;
    struct run_result result;
    struct recent_frames *recent;
    struct timeline_recorder *timeline;

    size_t place; /* of the test in progress */
    nanos began;
    struct test_result run;

    struct program_end program; /* its time is the rig's */
    bool end_is_unjudged;
};

struct judge *judge_new(struct rig *rig, struct logger *logger)
{
    struct judge *judge = xcalloc(1, sizeof *judge);
    *judge = (struct judge){.rig = rig, .logger = logger, .run = TEST_RESULT_EMPTY};
    return judge;
}

void judge_free(struct judge *judge)
{
    recent_frames_free(judge->recent);
    timeline_recorder_free(judge->timeline);
    test_result_clear(&judge->run);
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
    judge->result.tests[place].state = TEST_RUNNING;
    free(rig_take_violations(judge->rig).items);
    if (judge->recent)
        recent_frames_clear(judge->recent, judge->settings.counts_from_test ? judge->began : 0);
    if (judge->timeline)
        timeline_recorder_start(judge->timeline);
}

void judge_line(struct judge *judge, const struct line_report *line)
{
    if (judge->settings.keeps_steps)
        test_result_note_line(&judge->run, line, rig_now(judge->rig) - judge->began);
    if (line->name && line->stage == LINE_MET)
        test_result_note_time(&judge->run, line->name, line->measured, line->limit);
    if (judge->timeline)
        timeline_recorder_add_line(judge->timeline, line);
}

void judge_record(struct judge *judge, size_t place, struct test_result *ended)
{
    if (judge->result.failed >= FAILURES_WITH_FRAMES_MAX) {
        free(ended->frames);
        ended->frames = NULL;
    }
    result_record(&judge->result, place, ended);
    if (judge->settings.is_quiet)
        return;
    const struct test_result *test = &judge->result.tests[place];
    for (size_t i = 0; i < test->warning_count; i++)
        report(rig_reporter(judge->rig), SEVERITY_WARNING, "%s", test->warnings[i]);
    struct strbuf lines = {0};
    terminal_add_verdict(test, judge->result.title_width, &lines);
    logger_print(judge->logger, strbuf_text(&lines));
    strbuf_free(&lines);
}

/* Gives `run` a failure that belongs to the whole of the test at `place`, and to none of its lines. */
static void fail_whole(const struct judge *judge, size_t place, struct test_result *run,
                       struct problem *failure)
{
    problem_locate(failure, judge->result.tests[place].file, judge->result.tests[place].line);
    free(run->failure);
    free(run->failed_command);
    run->state = TEST_FAILED;
    run->failure = xstrdup(failure->text);
    run->failed_command = NULL;
    run->reaction = NEVER;
}

void judge_skip(struct judge *judge, size_t place, const char *reason)
{
    struct test_result skipped = TEST_RESULT_EMPTY;
    struct problem failure;
    problem_set(&failure, "did not run: %s", reason);
    fail_whole(judge, place, &skipped, &failure);
    judge_record(judge, place, &skipped);
}

/* A test may pass only because the master is dead: its last frame stays, and it sends no other. */
static void judge_program(struct judge *judge, bool accepts_end)
{
    struct test_result *run = &judge->run;
    if (judge->program.fate == PROGRAM_ALIVE)
        return;
    run->program = judge->program;
    run->program.time = later(judge->program.time - judge->began, 0);
    run->program.reason = xstrdup(judge->program.reason);
    struct problem problem;
    if (judge->end_is_unjudged && !accepts_end) {
        problem_set(&problem, "%s before this test; " HOW_TO_RESTART, judge->program.reason);
        fail_whole(judge, judge->place, run, &problem);
    } else if (run->state == TEST_PASSED && !accepts_end) {
        problem_set(&problem, "\"%.200s\" ran without the program, which has ended; " HOW_TO_RESTART,
                    judge->result.tests[judge->place].title);
        test_result_warn(run, problem.text);
    }
    judge->end_is_unjudged = false;
}

void judge_test_ends(struct judge *judge, const struct verdict *verdict)
{
    struct test_result *run = &judge->run;
    test_result_set_verdict(run, verdict);
    judge_program(judge, verdict->accepts_program_end);
    if (run->state == TEST_FAILED && judge->recent) {
        struct strbuf frames = {0};
        recent_frames_format(judge->recent, &frames);
        run->frames = xstrdup(strbuf_text(&frames));
        strbuf_free(&frames);
    }
    run->violations = rig_take_violations(judge->rig);
    for (size_t i = 0; i < run->violations.count; i++)
        run->violations.items[i].time -= judge->began;
    if (judge->timeline)
        run->timeline = timeline_recorder_take(judge->timeline);
    judge_record(judge, judge->place, run);
}

void judge_program_ended(struct judge *judge, const struct program_end *end, bool is_unjudged)
{
    char *reason = xstrdup(end->reason);
    free(judge->program.reason);
    judge->program = *end;
    judge->program.reason = reason;
    judge->end_is_unjudged = is_unjudged;
}

bool judge_program_restarts(struct judge *judge)
{
    bool had_ended = judge->program.fate != PROGRAM_ALIVE;
    free(judge->program.reason);
    judge->program = (struct program_end){0};
    judge->end_is_unjudged = false;
    return had_ended;
}
