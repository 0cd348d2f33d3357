/* Carries out `anytime` and `wait until just before|after frame`. */
#include <inttypes.h>

#include "script/script_state.h"
#include "script/time_text.h"

/* Without a limit, an endless wait at one instant would keep the later instants from running. */
#define LONGEST_WAIT_AT_AN_INSTANT (600 * SECOND)

bool script_parse_step(struct script *script, struct problem *problem)
{
    const struct listed_step *step = &script->list->steps[script->current];
    struct running_test *running = &script->running;
    struct command *command = script->command;
    const char *instant = step->verb == VERB_ANYTIME ? script->sink.instant(script->sink.context) : NULL;
    command_list_line(script->list, step, running->is_in_setup ? NULL : running->test, &script->line);
    if (instant) {
        running->is_at_an_instant = true;
        strbuf_clear(&script->line);
        strbuf_add(&script->line, instant);
    }
    if (!command_parse(command, strbuf_text(&script->line), problem))
        return false;
    /* In the undisturbed run, an `anytime` only waits. */
    if (command->verb == VERB_ANYTIME)
        command->verb = command->condition.count ? VERB_WAIT_UNTIL : VERB_WAIT;
    bool waits = command->verb == VERB_WAIT_UNTIL || command->verb == VERB_WAIT_INSTANT;
    if (waits && running->test && running->is_at_an_instant && command->time == NEVER)
        command->time = LONGEST_WAIT_AT_AN_INSTANT;
    return true;
}

static void on_seen(void *context, enum frame_side side, const struct bus *bus, const struct frame *frame,
                    uint64_t serial)
{
    struct script *script = context;
    const struct command *command = script->command;
    struct instant_wait *wait = &script->instant_wait;
    if (wait->seen == command->count || side != command->instant.side ||
        !pattern_matches(&command->instant.pattern, bus, frame) || ++wait->seen < command->count)
        return;
    wait->serial = serial;
    schedule_set(rig_schedule(script->rig), &script->timer, rig_now(script->rig));
}

void script_begin_instant_wait(struct script *script, nanos now)
{
    script->instant_wait =
        (struct instant_wait){.watch = {.rig = script->rig, .seen = on_seen, .context = script}};
    script->check.follows_pause = false;
    time_limit_begin(&script->check.limit, now, script->command->time);
    time_limit_arm(&script->check.limit);
    frame_watch_start(&script->instant_wait.watch, script->check.past);
}

bool script_end_instant_wait(struct script *script, nanos now, struct problem *problem)
{
    const struct command *command = script->command;
    struct instant_wait *wait = &script->instant_wait;
    frame_watch_stop(&wait->watch);
    time_limit_disarm(&script->check.limit);
    if (wait->seen == command->count) {
        script->check.past = script->check.happened = wait->serial;
        return true;
    }
    check_skip_frames(&script->check);
    script->running.has_missed_instant =
        script->running.test && script->list->steps[script->current].verb == VERB_ANYTIME;
    struct time_text time = time_text(time_limit_used(&script->check.limit, now));
    if (wait->seen)
        problem_set(problem, "only %" PRIu64 " of %" PRIu64 " frames %s have come after %s", wait->seen,
                    command->count, command->instant.pattern.text, time.text);
    else
        problem_set(problem, "no frame %s has come after %s", command->instant.pattern.text, time.text);
    return false;
}

bool script_end_survey(struct script *script, nanos now, struct problem *problem)
{
    instant_survey_end(&script->survey);
    if (script->survey.has_too_many)
        return problem_set(problem,
                           "this \"anytime\" has too many instants: the limit is %d; shorten its time",
                           INSTANTS_MAX);
    script->running.has_surveyed = true;
    script_end_test(script, now, NULL);
    return true;
}
