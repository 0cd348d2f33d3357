#include "script/check.h"

#include <assert.h>

#include "script/time_text.h"

static uint64_t newest_frame(const struct check *check)
{
    return last_frames_newest(rig_last_frames(check->rig));
}

static uint64_t max_serial(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* A `wait until` ends when its condition holds, and an `expect ... for` when it does not. */
static bool must_keep_holding(const struct command *command)
{
    return command->verb == VERB_EXPECT && command->time != NEVER;
}

static bool decides(struct check *check, const struct evaluation *evaluation)
{
    const struct condition *condition = &check->command->condition;
    bool holds = condition_holds(condition, evaluation);
    if (!must_keep_holding(check->command))
        return holds;
    if (!holds)
        condition_explain(condition, evaluation, WORDING_CONTRAST, &check->seen);
    return !holds;
}

static void on_change(void *context, nanos now)
{
    struct check *check = context;
    struct evaluation evaluation = evaluation_between_frames(check->rig, now, UINT64_MAX);
    if (check->command->condition.has_states && !check->is_decided && decides(check, &evaluation)) {
        check->is_decided = true;
        check_skip_frames(check);
    }
}

void check_init(struct check *check, struct rig *rig, struct timer *timer,
                void (*expired)(void *context, nanos now), void *context)
{
    *check = (struct check){
        .rig = rig,
        .watch = {.rig = rig, .timer = timer, .sees_timeouts = true, .changed = on_change, .context = check}};
    time_limit_init(&check->limit, rig, expired, context);
}

void check_free(struct check *check)
{
    check_cancel(check);
    strbuf_free(&check->seen);
}

void check_note_action(struct check *check)
{
    check->happened = newest_frame(check);
    check->follows_pause = false;
}

void check_note_pause(struct check *check, nanos now, nanos duration)
{
    time_limit_begin(&check->limit, now, duration);
    check->follows_pause = true;
}

void check_skip_frames(struct check *check)
{
    check->past = check->happened = newest_frame(check);
}

struct moment check_moment(const struct check *check, nanos now)
{
    return (struct moment){check->rig, now, check->happened};
}

void check_cancel(struct check *check)
{
    watch_stop(&check->watch);
    time_limit_disarm(&check->limit);
    check->command = NULL;
}

static bool decides_at_a_frame(struct check *check, nanos now)
{
    const struct last_frames *last = rig_last_frames(check->rig);
    const struct bus *bus;
    for (const struct seen_frame *seen; (seen = last_frames_next(last, now, check->examined, &bus));) {
        uint64_t serial = check->examined = seen->serial;
        struct evaluation evaluation = {
            {check->rig, now, max_serial(serial, check->happened)}, serial - 1, serial};
        if (condition_depends_on_frame(&check->command->condition, bus, &seen->frame) &&
            decides(check, &evaluation)) {
            check->past = serial;
            check->happened = evaluation.moment.frames_until;
            return true;
        }
    }
    return false;
}

static bool decides_now(struct check *check, nanos now)
{
    if (check->is_decided || (check->command->condition.reads_frames && decides_at_a_frame(check, now)))
        return true;
    struct evaluation evaluation = evaluation_between_frames(check->rig, now, UINT64_MAX);
    if (!decides(check, &evaluation))
        return false;
    /* If a request has caused this, the next command must still see the reply to that request. */
    check->past = max_serial(check->past, last_frames_newest_foreign(rig_last_frames(check->rig)));
    check->happened = newest_frame(check);
    return true;
}

/* All frames of this instant count, also those that the script has not reached yet. */
static bool times_out(struct check *check, const struct condition *condition, nanos now)
{
    return check->has_timed_out = !check->is_decided &&
                                  condition_has_timed_out(
                                      condition, &(struct moment){check->rig, now, UINT64_MAX}, &check->seen);
}

static enum check_result conclude(struct check *check, bool is_decided)
{
    bool is_met = is_decided != must_keep_holding(check->command);
    if (!is_decided)
        check_skip_frames(check);
    check_cancel(check);
    return is_met ? CHECK_MET : CHECK_FAILED;
}

static struct evaluation this_instant(const struct check *check, nanos now)
{
    return (struct evaluation){check_moment(check, now), check->past, UINT64_MAX};
}

/*
 * If the host was held up during a `wait TIME`, the next check may get that much extra time. It gets none if
 * time alone can change its outcome, as with a moving shaft, or if it looks for frames.
 */
static bool gets_extra_time(const struct check *check, const struct condition *condition, nanos now)
{
    struct moment moment = check_moment(check, now);
    return check->follows_pause && time_limit_held_up(&check->limit) && !condition->has_patterns &&
           condition_next_change(condition, &moment) == NEVER;
}

static bool is_lone_object_comparison(const struct condition *condition)
{
    const struct term *term = condition->terms;
    return condition->count == 1 && term->kind == TERM_COMPARISON && term->subject.kind == OPERAND_OBJECT &&
           term->comparison.literal;
}

enum check_result check_begin(struct check *check, const struct command *command, nanos now, bool is_exact)
{
    assert(!check->command);
    const struct condition *condition = &command->condition;
    bool is_instant = command->verb == VERB_EXPECT && command->time == NEVER;
    struct evaluation evaluation = this_instant(check, now);
    strbuf_clear(&check->seen);
    check->is_decided = false;
    if (times_out(check, condition, now)) {
        time_limit_begin(&check->limit, now, command->time);
        return CHECK_FAILED;
    }
    if (is_instant && condition_holds(condition, &evaluation))
        return CHECK_MET;
    if (is_instant && !gets_extra_time(check, condition, now))
        return CHECK_FAILED;
    if (!is_instant) {
        time_limit_begin(&check->limit, now, command->time);
        check->follows_pause = false;
    }
    check->command = command;
    check->examined = check->past;
    evaluation = evaluation_between_frames(check->rig, now, check->happened);
    if (decides(check, &evaluation) || decides_now(check, now))
        return conclude(check, true);
    check->watch.condition = condition;
    check->watch.keeps_to_grid =
        !is_exact && command->verb == VERB_WAIT_UNTIL && is_lone_object_comparison(condition);
    watch_start(&check->watch, now);
    watch_sleep(&check->watch, now);
    time_limit_arm(&check->limit);
    return CHECK_PENDING;
}

bool check_is_stale(const struct check *check)
{
    return watch_is_stale(&check->watch);
}

enum check_result check_look(struct check *check, nanos now, bool is_last_look)
{
    if (check_is_stale(check))
        watch_start(&check->watch, now);
    if (times_out(check, &check->command->condition, now)) {
        check_cancel(check);
        return CHECK_FAILED;
    }
    bool is_decided = decides_now(check, now);
    if (is_decided || is_last_look)
        return conclude(check, is_decided);
    watch_sleep(&check->watch, now);
    return CHECK_PENDING;
}

static void explain(const struct check *check, const struct command *command, nanos now, bool is_in_test,
                    struct strbuf *out)
{
    bool is_wait = command->verb == VERB_WAIT_UNTIL;
    struct evaluation evaluation = this_instant(check, now);
    if (!is_in_test)
        strbuf_addf(out, "%s at %.6f s: ", is_wait ? "wait until gave up" : "expect failed",
                    (double)now / SECOND);
    if (check->has_timed_out) {
        strbuf_add(out, strbuf_text(&check->seen));
    } else if (must_keep_holding(command)) {
        strbuf_addf(out, "%s, after %s", strbuf_text(&check->seen),
                    time_text_measured(time_limit_used(&check->limit, now), command->time).text);
    } else if (is_wait && is_in_test) {
        condition_explain(&command->condition, &evaluation, WORDING_STILL, out);
        strbuf_addf(out, " after %s", time_text(time_limit_used(&check->limit, now)).text);
    } else {
        condition_explain(&command->condition, &evaluation, WORDING_CONTRAST, out);
    }
}

void check_explain(const struct check *check, const struct command *command, nanos now, bool is_in_test,
                   struct problem *problem)
{
    struct strbuf text = {0};
    explain(check, command, now, is_in_test, &text);
    bool has_limit = command->verb == VERB_WAIT_UNTIL || must_keep_holding(command) || check->follows_pause;
    if (has_limit && time_limit_held_up(&check->limit))
        strbuf_addf(&text, "; encsimd itself was held up, and ran %.0f ms late",
                    (double)time_limit_held_up(&check->limit) / MILLISECOND);
    problem_set(problem, "%s", strbuf_text(&text));
    strbuf_free(&text);
}

nanos check_unbounded_wait_start(const struct check *check)
{
    if (!check->command || time_limit_is_armed(&check->limit))
        return NEVER;
    const struct condition *condition = &check->command->condition;
    bool ends_with_motion = condition->count == 1 && condition->terms->kind == TERM_STOPPED;
    return ends_with_motion && check->watch.timer->place != TIMER_IDLE ? NEVER : check->limit.start;
}
