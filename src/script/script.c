/* Runs a command list on the rig's schedule. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "script/script_state.h"

enum {
    /* The most commands that loops may run while no time passes. The nodes get no turn meanwhile. */
    REPEATED_AT_ONCE_MAX = 200000,
    /*
     * The most work that a paced script does without a pause. Each command counts once, and once more for
     * each node that it concerns.
     */
    WORK_AT_ONCE_MAX = 256,
};

/* The pause for each unit of that work, which is several times as long as the unit takes. */
#define PAUSE_FOR_WORK (20 * MICROSECOND)

enum progress {
    GOES_ON,
    WAITS,
    FAILED,
};

static void wake_at(struct script *script, nanos time)
{
    schedule_set(rig_schedule(script->rig), &script->timer, time);
}

/* Ends any wait of the script. */
static void stop_waiting(struct script *script)
{
    check_cancel(&script->check);
    frame_watch_stop(&script->instant_wait.watch);
    frame_watch_stop(&script->survey.watch);
    if (script->awaits_reload)
        rig_remove_tap(script->rig, &script->reload_tap);
    script->awaits_reload = false;
    free(script->reload_failure);
    script->reload_failure = NULL;
    wake_at(script, NEVER);
}

static void set_running(struct script *script, bool on)
{
    stop_waiting(script);
    if (script->list->reads_frames && on != script->is_running)
        last_frames_keep_instant(rig_last_frames(script->rig), on);
    script->is_running = on;
    command_free(script->command);
    script->command = NULL;
}

static void locate(const struct script *script, struct problem *failure)
{
    const struct listed_step *step = &script->list->steps[script->current];
    problem_locate(failure, step->file, step->line);
}

void script_finish(struct script *script, nanos now, struct problem *failure)
{
    set_running(script, false);
    if (failure)
        locate(script, failure);
    if (script->sink.done)
        script->sink.done(script->sink.context, now, failure);
}

/* `header` is a `test` step. This begins that step's next test, or skips its block if no test is left. */
static void begin_test(struct script *script, nanos now, size_t header)
{
    const struct command_list *list = script->list;
    if (script->next_test == list->test_count || list->tests[script->next_test].step != header) {
        script->next = list->steps[header].partner + 1;
        return;
    }
    bool has_setup = list->setup != NO_STEP;
    script->running = (struct running_test){
        .test = &list->tests[script->next_test], .is_in_setup = has_setup, .began = now, .reaction = NEVER};
    script->next = (has_setup ? list->setup : header) + 1;
    script->has_looped = false;
    script->repeated = 0;
    script->accepts_program_end = false;
    test_warnings_reset(&script->warnings);
    script->rules.undo = &script->running.undo;
    rule_set_begin_test(script->rig, &script->rules);
    check_note_action(&script->check);
    check_skip_frames(&script->check);
    if (script->sink.test_begins)
        script->sink.test_begins(script->sink.context, script->next_test);
}

void script_end_test(struct script *script, nanos now, struct problem *failure)
{
    struct running_test *running = &script->running;
    assert(running->test);
    struct problem of_rule;
    if (!failure)
        rule_set_recheck(script->rig, now);
    if (!failure && !script_settle_rules(script, now, &of_rule))
        failure = &of_rule;
    script_forget_rule_failure(script);
    stop_waiting(script);
    if (failure)
        locate(script, failure);
    else
        test_warnings_conclude(&script->warnings, script->rig,
                               command_list_test_origin(script->list, script->next_test),
                               now > running->began || script->accepts_program_end);
    const char *line = strbuf_text(&script->line);
    struct verdict verdict = {.test = script->next_test,
                              .title = running->test->title,
                              .failure = failure,
                              .command = failure ? line + strspn(line, " \t") : NULL,
                              .duration = now - running->began,
                              .warnings = script->warnings.texts,
                              .warning_count = failure || running->has_surveyed ? 0 : script->warnings.count,
                              .survey = !failure && running->has_surveyed ? &script->survey : NULL,
                              .has_missed_instant = running->has_missed_instant,
                              .reaction = running->reaction,
                              .limit = running->limit,
                              .accepts_program_end = script->accepts_program_end};
    if (script->sink.test_ends)
        script->sink.test_ends(script->sink.context, &verdict);
    instant_survey_clear(&script->survey);
    script->next_test += !script->sink.test_runs_again || !script->sink.test_runs_again(script->sink.context);
    rule_set_end_test(script->rig, &script->rules, now);
    script->rules.undo = NULL;
    script->accepts_program_end = false;
    if (rig_has_quit(script->rig, NULL))
        undo_clear(&running->undo);
    else
        undo_all(&running->undo, script->rig, now);
    check_note_action(&script->check);
    script->next = running->test->step;
    script->depth = 0;
    running->test = NULL;
}

static void end_round(struct script *script)
{
    assert(script->depth);
    struct script_loop *loop = &script->loops[script->depth - 1];
    if (loop->rounds_left != REPEAT_FOR_EVER && !--loop->rounds_left) {
        script->depth--;
        return;
    }
    script->next = loop->start;
    script->has_looped = true;
}

/* Carries out `setup`, `test` and `end`, which need not be parsed again. */
static void pass_block_edge(struct script *script, nanos now, const struct listed_step *step)
{
    enum verb closed = script->list->steps[step->partner].verb;
    if (step->verb == VERB_SETUP) {
        script->next = step->partner + 1;
    } else if (step->verb == VERB_TEST) {
        begin_test(script, now, script->current);
    } else if (closed == VERB_REPEAT) {
        end_round(script);
    } else if (closed == VERB_SETUP) {
        assert(script->running.test); /* A setup runs only as the start of a test. */
        script->running.is_in_setup = false;
        script->next = script->running.test->step + 1;
    } else {
        script_end_test(script, now, NULL);
    }
}

static bool parse_current(struct script *script, struct problem *problem)
{
    const struct listed_step *step = &script->list->steps[script->current];
    struct command *command = script->command;
    if (!script_parse_step(script, problem))
        return false;
    command->origin = (struct command_origin){step->file, step->line, &script->rules};
    if (command->action) {
        command->action->origin = command->origin;
        command = command->action;
    }
    if (command->verb == VERB_MOVE && command->shaft.motion.kind == MOTION_PLAY) {
        command->shaft.request.named_in = step->file;
        command->shaft.motion.recording = command_list_find_recording(script->list, &command->shaft.request);
        assert(command->shaft.motion.recording);
    }
    return true;
}

static enum progress print(struct script *script, nanos now, struct problem *problem)
{
    struct strbuf out = {0};
    struct moment moment = check_moment(&script->check, now);
    bool good = command_print(script->command, &moment, script->sink.json, &out, problem);
    if (out.length && out.data[out.length - 1] != '\n')
        strbuf_add(&out, "\n");
    if (out.length && script->sink.print)
        script->sink.print(script->sink.context, out.data);
    strbuf_free(&out);
    return good ? GOES_ON : FAILED;
}

static enum progress act(struct script *script, nanos now, struct problem *problem)
{
    script_note_stimulus(script, now);
    if (script->running.test)
        undo_note(&script->running.undo, script->command);
    bool good = command_act(script->command, now, problem);
    if (good && command_acts_at_once(script->command))
        good = script_settle_rules(script, now, problem);
    check_note_action(&script->check);
    return good ? GOES_ON : FAILED;
}

/* Fills in which line it is, and gives the report to the sink. */
static void report_line(const struct script *script, struct line_report report)
{
    if (!script->sink.line || !script->running.test || script->command->verb == VERB_NONE)
        return;
    const struct listed_step *step = &script->list->steps[script->current];
    report.origin = (struct line_origin){step->file, step->line};
    report.text = script->command->line + strspn(script->command->line, " \t");
    report.name = script->command->verb == VERB_WAIT_UNTIL ? script->command->name : NULL;
    script->sink.line(script->sink.context, &report);
}

static enum progress take_result(struct script *script, nanos now, enum check_result result,
                                 struct problem *problem)
{
    const struct command *command = script->command;
    struct running_test *running = &script->running;
    if (command->verb == VERB_WAIT_UNTIL && result != CHECK_PENDING)
        test_warnings_note_reaction(&script->warnings, command, now == script->check.limit.start);
    if (command->verb == VERB_EXPECT && result == CHECK_MET && running->test && !running->is_in_setup)
        test_warnings_note_expectation(&script->warnings, command);
    if (result == CHECK_FAILED && command->is_optional && !script->check.has_timed_out)
        return GOES_ON;
    if (command->verb == VERB_WAIT_UNTIL && running->test && !running->is_in_setup) {
        running->reaction = result == CHECK_MET ? time_limit_used(&script->check.limit, now) : NEVER;
        running->limit = command->time;
    }
    bool takes_time = command->verb == VERB_WAIT_UNTIL || command->time != NEVER;
    if (result != CHECK_PENDING)
        report_line(script, (struct line_report){
                                .stage = result == CHECK_MET ? LINE_MET : LINE_FAILED,
                                .measured = takes_time ? time_limit_used(&script->check.limit, now) : NEVER,
                                .limit = command->time});
    if (result == CHECK_FAILED)
        check_explain(&script->check, command, now, running->test, problem);
    return result == CHECK_MET ? GOES_ON : result == CHECK_PENDING ? WAITS : FAILED;
}

static void on_reloaded(void *context, nanos now, const struct problem *failure)
{
    struct script *script = context;
    if (failure && !script->reload_failure)
        script->reload_failure = xmemdup(failure, sizeof *failure);
    wake_at(script, now);
}

static enum progress ask_for_reload(struct script *script, struct problem *problem)
{
    if (!rig_ask_for_reload(script->rig, problem))
        return FAILED;
    script->awaits_reload = true;
    script->reload_tap = (struct tap){.reloaded = on_reloaded, .context = script};
    rig_add_tap(script->rig, &script->reload_tap);
    return WAITS;
}

static enum progress quit(struct script *script, struct problem *problem)
{
    rig_quit(script->rig, (int)script->command->count);
    if (script->running.test) {
        problem_set(problem, "did not run to its end: \"quit\" ended the run");
        return FAILED;
    }
    script->next = script->list->step_count;
    return GOES_ON;
}

static enum progress run_command(struct script *script, nanos now, struct problem *problem)
{
    const struct command *command = script->command;
    const struct command_list *list = script->list;
    switch (command->verb) {
    case VERB_NONE:
        return GOES_ON;
    case VERB_WAIT:
        if (!command->time)
            return GOES_ON;
        check_note_pause(&script->check, now, command->time);
        wake_at(script, after(now, command->time));
        return WAITS;
    case VERB_WAIT_UNTIL:
    case VERB_EXPECT:
        return take_result(
            script, now,
            check_begin(&script->check, command, now, list->reads_frames || list->has_test_blocks), problem);
    case VERB_WAIT_INSTANT:
        script_begin_instant_wait(script, now);
        return WAITS;
    case VERB_REPEAT:
        if (command->count)
            script->loops[script->depth++] = (struct script_loop){script->next, command->count};
        else
            script->next = list->steps[script->current].partner + 1;
        return GOES_ON;
    case VERB_QUIT:
        return quit(script, problem);
    case VERB_RELOAD:
        return ask_for_reload(script, problem);
    case VERB_GET:
    case VERB_PRINT:
    case VERB_STATUS:
    case VERB_HELP:
        return print(script, now, problem);
    default:
        return act(script, now, problem);
    }
}

static size_t work_of(const struct script *script)
{
    enum verb verb = script->command->verb;
    bool concerns_all =
        verb == VERB_STATUS || verb == VERB_RESET || verb == VERB_SEND || script->command->shaft.target;
    return concerns_all ? rig_device_count(script->rig) : script->command->node.nodes.count;
}

static enum progress run_step(struct script *script, nanos now, struct problem *problem)
{
    const struct listed_step *step = &script->list->steps[script->current = script->next++];
    script->work++;
    script->repeated += script->has_looped;
    if (script->repeated > REPEATED_AT_ONCE_MAX) {
        problem_set(problem,
                    "\"repeat\" has run %d commands while no time passed, which is the limit; add a wait",
                    REPEATED_AT_ONCE_MAX);
        return FAILED;
    }
    if (step->verb > VERB_REPEAT) {
        pass_block_edge(script, now, step);
        return GOES_ON;
    }
    if (!parse_current(script, problem))
        return FAILED;
    script->work += work_of(script);
    script->accepts_program_end |= command_accepts_program_end(script->command);
    if (step->verb != VERB_ANYTIME)
        test_warnings_note_command(&script->warnings, script->command, script_current_part(script));
    else if (!script->running.is_at_an_instant)
        instant_survey_start(&script->survey, script->rig, script->command->time,
                             script->command->instant.step, script->check.past);
    report_line(script, (struct line_report){.stage = LINE_BEGINS, .measured = NEVER, .limit = NEVER});
    return run_command(script, now, problem);
}

/* Checks whether the script's wait is over. */
static enum progress wake_up(struct script *script, nanos now, bool is_last_look, struct problem *problem)
{
    if (script->rule_failure)
        return script_settle_rules(script, now, problem) ? GOES_ON : FAILED;
    if (script->instant_wait.watch.is_on)
        return script_end_instant_wait(script, now, problem) ? GOES_ON : FAILED;
    if (script->check.command) {
        if (check_is_stale(&script->check) && !parse_current(script, problem))
            return FAILED;
        return take_result(script, now, check_look(&script->check, now, is_last_look), problem);
    }
    bool has_failed = script->reload_failure;
    if (has_failed)
        problem_set(problem, "reload failed: %s", script->reload_failure->text);
    stop_waiting(script);
    check_skip_frames(&script->check);
    return has_failed ? FAILED : GOES_ON;
}

void script_resume(struct script *script, nanos now, bool is_last_look)
{
    assert(script->is_running);
    struct problem problem;
    if (!script->command)
        script->command = command_new(script->rig);
    if (now != script->ran_at) {
        script->ran_at = now;
        script->has_looped = false;
        script->repeated = 0;
        script->work = 0;
    }
    for (enum progress progress = wake_up(script, now, is_last_look, &problem); progress != WAITS;
         progress = run_step(script, now, &problem)) {
        if (progress == GOES_ON && script->survey.watch.rig && !script_end_survey(script, now, &problem))
            progress = FAILED;
        if (progress == FAILED && script->running.test) {
            script_end_test(script, now, &problem);
            progress = GOES_ON;
        }
        if (progress == FAILED || script->next == script->list->step_count ||
            rig_has_quit(script->rig, NULL)) {
            script_finish(script, now, progress == FAILED ? &problem : NULL);
            return;
        }
        if (script->sink.is_paced && script->work > WORK_AT_ONCE_MAX) {
            wake_at(script, now + (nanos)script->work * PAUSE_FOR_WORK);
            return;
        }
    }
}

static void on_timer(void *context, nanos now)
{
    script_resume(context, now, false);
}

static void on_time_limit(void *context, nanos now)
{
    script_resume(context, now, true);
}

struct script *script_start(struct rig *rig, nanos now, struct command_list *list,
                            const struct script_sink *sink)
{
    struct script *script = xcalloc(1, sizeof *script);
    script->rig = rig;
    script->list = list;
    script->sink = *sink;
    script->timer =
        (struct timer){.callback = on_timer, .context = script, .rank = rig_next_script_rank(rig)};
    script->rules = script_rule_owner(script);
    check_init(&script->check, rig, &script->timer, on_time_limit, script);
    if (now != NEVER) {
        set_running(script, true);
        wake_at(script, later(now, rig_now(rig)));
    }
    return script;
}

void script_restart(struct script *script, nanos now)
{
    assert(!script->running.test);
    set_running(script, true);
    script->next = script->depth = script->next_test = 0;
    script_resume(script, now, false);
}

void script_free(struct script *script)
{
    if (!script)
        return;
    set_running(script, false);
    rule_set_forget_owner(script->rig, &script->rules);
    script_forget_rule_failure(script);
    undo_clear(&script->running.undo);
    check_free(&script->check);
    instant_survey_clear(&script->survey);
    test_warnings_free(&script->warnings);
    strbuf_free(&script->line);
    command_list_free(script->list);
    free(script);
}
