/*
 * `shaft NAME follow`. The follower in the rig reads frames by itself. A background rule evaluates its
 * `while` condition, and supplies any value that does not come from a frame.
 */
#include <stdlib.h>

#include "base/alloc.h"
#include "script/rule_state.h"

static bool holds(void *context, nanos now, bool may_read_nodes)
{
    const struct rule *rule = context;
    const struct condition *condition = &rule->command->condition;
    if (watch_is_stale(&rule->watch) || (condition->reads_nodes && !may_read_nodes))
        return rule->reading.holds;
    return condition_holds(condition, &(struct evaluation){.moment = {rule->set->rig, now, UINT64_MAX}});
}

static void on_end(void *context)
{
    rule_remove(context);
}

static void on_change(struct rule *rule, const struct rule_reading *reading, nanos now)
{
    struct rig_shaft *shaft = rule->context = rule->command->shaft.target;
    follower_set_condition(shaft, &(struct follow_condition){holds, on_end, rule});
    /* If it follows another shaft, one count is one revolution, or one rpm. */
    struct real counts = real_scale(reading->value, rule->command->value.kind == OPERAND_SPEED ? 60 : 1);
    if (rule->type->watches_value)
        follower_set_value(shaft, reading->has_value ? &counts : NULL);
    follower_update(shaft, now);
}

static void on_invalidated(struct rule *rule, const struct problem *reason, nanos now)
{
    report(rig_reporter(rule->set->rig), SEVERITY_WARNING, "shaft %s stops following: %s",
           rig_shaft_name(rule->context), reason->text);
    follower_stop(rule->context, now);
}

bool command_start_follower(const struct command *command, nanos now, struct problem *problem)
{
    /* The rule ends when the follower ends, and not at a reset or at the end of a test. */
    static const struct rule_type of_frame = {
        .changed = on_change, .invalidated = on_invalidated, .outlasts_reset = true, .outlasts_test = true};
    static const struct rule_type of_value = {.changed = on_change,
                                              .invalidated = on_invalidated,
                                              .watches_value = true,
                                              .outlasts_reset = true,
                                              .outlasts_test = true};
    const struct shaft_words *shaft = &command->shaft;
    bool is_in_frame = shaft->follow.frame_id != FOLLOW_NO_FRAME;
    follower_start(shaft->target, now, &shaft->follow);
    if (is_in_frame && !command->condition.count)
        return true;
    char *key = xasprintf("shaft %s follow", rig_shaft_name(shaft->target));
    bool good = rule_start(command, is_in_frame ? &of_frame : &of_value, key, now, problem);
    free(key);
    if (!good)
        follower_stop(shaft->target, now);
    return good;
}
