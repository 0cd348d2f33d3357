/* One background rule: how it notices changes, and reports them to the functions of its type. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "script/rule_state.h"

const struct command *rule_command(const struct rule *rule)
{
    return rule->command;
}

const char *rule_explanation(const struct rule *rule)
{
    return strbuf_text(&rule->explanation);
}

static void evaluate(struct rule *rule, const struct evaluation *evaluation)
{
    const struct condition *condition = &rule->command->condition;
    struct moment latest = {rule->set->rig, evaluation->moment.now, UINT64_MAX};
    bool has_timed_out = rule->type->is_check && condition_expiry(condition, &latest) <= latest.now;
    bool holds = !has_timed_out && condition_holds(condition, evaluation);
    if (holds == rule->holds)
        return;
    rule->holds = holds;
    rule->unreported++;
    if (!holds && rule->type->is_check) {
        strbuf_clear(&rule->explanation);
        if (!condition_has_timed_out(condition, &latest, &rule->explanation))
            condition_explain(condition, evaluation, WORDING_CONTRAST, &rule->explanation);
    }
}

/*
 * An NMT state may last for no time, so the condition is evaluated at once. A tap must not act on the rig, so
 * the change is reported later, from the timer.
 */
static void on_change(void *context, nanos now)
{
    struct rule *rule = context;
    struct evaluation evaluation = evaluation_between_frames(rule->set->rig, now, UINT64_MAX);
    if (!rule->command->condition.has_states || rule->set->is_resetting || rule->must_report)
        return;
    bool held = rule->holds;
    evaluate(rule, &evaluation);
    /* Evaluating the older frames afterwards would count the same change twice. */
    if (held != rule->holds && !rule->command->condition.has_patterns)
        rule->examined = last_frames_newest(rig_last_frames(rule->set->rig));
}

/* Evaluates the frames of this instant in their order, up to the first that changes the outcome. */
static void evaluate_frames(struct rule *rule, nanos now)
{
    const struct condition *condition = &rule->command->condition;
    const struct last_frames *last = rig_last_frames(rule->set->rig);
    const struct bus *bus;
    for (const struct seen_frame *seen;
         !rule->unreported && (seen = last_frames_next(last, now, rule->examined, &bus));) {
        uint64_t serial = rule->examined = seen->serial;
        if (!condition_depends_on_frame(condition, bus, &seen->frame))
            continue;
        struct evaluation evaluation = evaluation_between_frames(rule->set->rig, now, serial);
        evaluate(rule, &(struct evaluation){evaluation.moment, serial - 1, serial});
        if (condition->has_patterns)
            evaluate(rule, &evaluation);
    }
}

/* Applies the next change to `reading`. Returns false if there is nothing to report. */
static bool read_change(struct rule *rule, nanos now)
{
    struct evaluation evaluation = evaluation_between_frames(rule->set->rig, now, UINT64_MAX);
    struct rule_reading *reading = &rule->reading;
    if (rule->keeps_frames && !rule->must_report)
        evaluate_frames(rule, now);
    if (!rule->unreported)
        evaluate(rule, &evaluation);
    bool has_changed = rule->must_report || rule->unreported;
    rule->must_report = false;
    if (rule->unreported) {
        rule->unreported--;
        reading->holds = !reading->holds;
    }
    if (!rule->type->watches_value)
        return has_changed;
    struct sample sample;
    bool has_value = sample_read(&rule->command->value, 0, &evaluation.moment, &sample, NULL) &&
                     !isnan(real_to_double(sample.number));
    has_changed |=
        has_value != reading->has_value || (has_value && !real_equal(sample.number, reading->value));
    reading->has_value = has_value;
    reading->value = has_value ? sample.number : real_of(0);
    return has_changed;
}

static void set_keeps_frames(struct rule *rule, bool on)
{
    if (on != rule->keeps_frames)
        last_frames_keep_instant(rig_last_frames(rule->set->rig), on);
    rule->keeps_frames = on;
}

void rule_wake(struct rule *rule, nanos now)
{
    struct rig *rig = rule->set->rig;
    if (!watch_is_stale(&rule->watch))
        watch_start(&rule->watch, now);
    set_keeps_frames(rule, rule->command->condition.reads_frames);
    rule->examined = last_frames_newest(rig_last_frames(rig));
    rule->reading.holds = rule->holds = true;
    rule->unreported = 0;
    rule->must_report = true;
    schedule_set(rig_schedule(rig), &rule->timer, now);
}

void rule_skip_changes(struct rule *rule, nanos now)
{
    struct evaluation evaluation = evaluation_between_frames(rule->set->rig, now, UINT64_MAX);
    if (!watch_is_stale(&rule->watch))
        evaluate(rule, &evaluation);
    rule->examined = last_frames_newest(rig_last_frames(rule->set->rig));
    rule->reading.holds = rule->holds;
    rule->unreported = 0;
    rule->must_report = false;
}

void rule_suspend(struct rule *rule)
{
    watch_stop(&rule->watch);
    set_keeps_frames(rule, false);
    schedule_set(rig_schedule(rule->set->rig), &rule->timer, NEVER);
}

static bool parse(struct rule *rule, struct problem *problem)
{
    if (!command_parse(rule->command, rule->line, problem))
        return false;
    if (rule->recording)
        rule->command->action->shaft.motion.recording = rule->recording;
    return true;
}

bool rule_refresh(struct rule *rule, struct problem *problem)
{
    if (!watch_is_stale(&rule->watch))
        return true;
    if (!parse(rule, problem))
        return false;
    watch_start(&rule->watch, rig_now(rule->set->rig));
    set_keeps_frames(rule, rule->command->condition.reads_frames);
    /* The reload may have replaced the part that the rule controls, and the new part needs the present value.
     */
    rule->must_report |= !rule->type->outlasts_reset;
    return true;
}

/* Returns false if the rule cannot go on. */
static bool report_changes(struct rule *rule, nanos now)
{
    struct problem problem;
    bool fits = rule_refresh(rule, &problem);
    if (!fits && rule->type->invalidated) {
        rule->type->invalidated(rule, &problem, now);
        return false;
    }
    if (!fits) {
        problem_set(&problem, "\"%.200s\" ends, since it no longer fits the rig: %s", rule->line,
                    problem.text);
        if (rule->type->is_check)
            rule_fail(rule, &problem);
        else
            report(rig_reporter(rule->set->rig), SEVERITY_WARNING, "%s", problem.text);
        return false;
    }
    while (!rule->has_ended && !rule->hidden_by && read_change(rule, now)) {
        rule->reported = now == rule->reported_at ? rule->reported + 1 : 1;
        rule->reported_at = now;
        if (rule->reported > RULE_CHANGES_AT_ONCE_MAX) {
            problem_set(&problem,
                        "this rule would fire for ever: its condition has changed %d times while no time "
                        "passed, which is the limit",
                        RULE_CHANGES_AT_ONCE_MAX);
            rule_fail(rule, &problem);
            rule->reported = rule->unreported = 0;
            rule->examined = last_frames_newest(rig_last_frames(rule->set->rig));
            break;
        }
        struct rule_reading reading = rule->reading;
        rule->type->changed(rule, &reading, now);
    }
    return true;
}

void rule_look(struct rule *rule, nanos now)
{
    rule->is_reporting = true;
    bool goes_on = report_changes(rule, now);
    rule->is_reporting = false;
    if (rule->has_ended)
        rule_free(rule);
    else if (!goes_on)
        rule_remove(rule);
    else if (!rule->hidden_by)
        watch_sleep(&rule->watch, now);
}

static void on_timer(void *context, nanos now)
{
    rule_look(context, now);
}

struct rule *rule_new(struct rule_set *set, const struct command *command, const struct rule_type *type,
                      const char *key, struct problem *problem)
{
    struct rule *rule = xcalloc(1, sizeof *rule);
    const char *line = command->line + strspn(command->line, " \t");
    struct rule_owner *owner = command->origin.owner;
    *rule = (struct rule){
        .set = set,
        .type = type,
        .key = xstrdup(key),
        .verb = command->verb,
        .line = xmemdup(line, strcspn(line, "\n")),
        .file = xstrdup(command->origin.file),
        .command = command_new(set->rig),
        .owner = owner,
        .is_of_test = owner && owner->undo && !type->outlasts_test,
        .timer = {.callback = on_timer, .context = rule, .rank = RANK_FAULT},
    };
    rule->command->origin = (struct command_origin){.file = rule->file, .line = command->origin.line};
    rule->watch = (struct condition_watch){.rig = set->rig,
                                           .timer = &rule->timer,
                                           .condition = &rule->command->condition,
                                           .value = type->watches_value ? &rule->command->value : NULL,
                                           .sees_timeouts = type->is_check,
                                           .changed = on_change,
                                           .context = rule,
                                           .generation = rig_generation(set->rig)};
    if (command->action && command->action->shaft.motion.recording)
        rule->recording = recording_ref(command->action->shaft.motion.recording);
    if (parse(rule, problem))
        return rule;
    rule_free(rule);
    return NULL;
}

void rule_free(struct rule *rule)
{
    rule_suspend(rule);
    rule->has_ended = true;
    if (rule->is_reporting)
        return;
    strbuf_free(&rule->explanation);
    command_free(rule->command);
    recording_unref(rule->recording);
    free(rule->file);
    free(rule->line);
    free(rule->key);
    free(rule);
}
