/* Starts, replaces and ends the background rules of a rig. */
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "script/rule_state.h"

enum {
    STATUS_OF_FAILURE = 1,
};

/* Returns NULL if the rig has never had a rule or a test. */
static struct rule_set *set_of(const struct rig *rig)
{
    return (struct rule_set *)rig_rules(rig);
}

void rule_remove(struct rule *rule)
{
    ARRAY_REMOVE(rule->set->rules, rule->set->count, rule);
    rule_free(rule);
}

static void on_reset(struct rig_rules *hooks, nanos now, bool is_over)
{
    struct rule_set *set = (struct rule_set *)hooks;
    set->is_resetting = !is_over;
    for (size_t i = set->count; i--;) {
        struct rule *rule = set->rules[i];
        if (!is_over && !rule->type->outlasts_reset)
            rule_remove(rule);
        else if (!is_over && !rule->hidden_by && !rule->is_reporting)
            rule_wake(rule, now);
    }
}

static void on_free(struct rig_rules *hooks)
{
    struct rule_set *set = (struct rule_set *)hooks;
    while (set->count)
        rule_remove(set->rules[set->count - 1]);
    schedule_set(rig_schedule(set->rig), &set->recheck, NEVER);
    free(set->rules);
    free(set);
}

static void on_recheck(void *context, nanos now)
{
    const struct rule_set *set = context;
    for (size_t i = 0; i < set->count; i++) {
        struct rule *rule = set->rules[i];
        if (rule->type->is_check && !rule->hidden_by && !rule->holds && !rule->unreported)
            rule_wake(rule, now);
    }
}

void rule_set_recheck(struct rig *rig, nanos now)
{
    struct rule_set *set = set_of(rig);
    if (!set || set->recheck.place == TIMER_IDLE)
        return;
    schedule_set(rig_schedule(rig), &set->recheck, NEVER);
    on_recheck(set, now);
}

static struct rule_set *need_set(struct rig *rig)
{
    if (!set_of(rig)) {
        struct rule_set *set = xcalloc(1, sizeof *set);
        *set = (struct rule_set){.hooks = {on_reset, on_free},
                                 .rig = rig,
                                 .recheck = {.callback = on_recheck, .context = set, .rank = RANK_FAULT}};
        rig_set_rules(rig, &set->hooks);
    }
    return set_of(rig);
}

static struct rule *find(const struct rule_set *set, const char *key)
{
    for (size_t i = 0; set && i < set->count; i++)
        if (!set->rules[i]->hidden_by && strcasecmp(set->rules[i]->key, key) == 0)
            return set->rules[i];
    return NULL;
}

static void release(struct rule *rule, nanos now)
{
    struct problem gone;
    if (rule->type->release && !rig_has_quit(rule->set->rig, NULL) && rule_refresh(rule, &gone))
        rule->type->release(rule, now);
}

/* Removes a rule. If a test replaces a rule from outside that test, the rule is only suspended. */
static void displace(struct rule *rule, const struct rule_owner *owner)
{
    if (owner && owner->undo && !rule->is_of_test) {
        rule->hidden_by = owner;
        rule_suspend(rule);
    } else {
        rule_remove(rule);
    }
}

bool rule_start(const struct command *command, const struct rule_type *type, const char *key, nanos now,
                struct problem *problem)
{
    struct rule_set *set = need_set(command->parser.rig);
    struct rule *old = find(set, key);
    if (!old && set->count >= RULES_MAX)
        return problem_set(problem, "too many background rules: the limit is %d", RULES_MAX);
    struct rule *rule = rule_new(set, command, type, key, problem);
    if (!rule)
        return false;
    if (old)
        displace(old, rule->owner);
    *ARRAY_APPEND(set->rules, set->count) = rule;
    rule_wake(rule, now);
    rule_look(rule, now);
    return true;
}

void rule_stop(const struct command *command, const char *key, nanos now)
{
    struct rule *rule = find(set_of(command->parser.rig), key);
    if (!rule)
        return;
    release(rule, now);
    displace(rule, command->origin.owner);
}

struct rule_owner *rule_present_owner(const struct rule *rule)
{
    return !rule->is_of_test && rule->set->tester ? rule->set->tester : rule->owner;
}

void rule_fail(struct rule *rule, struct problem *failure)
{
    const struct rule_owner *owner = rule_present_owner(rule);
    problem_locate(failure, rule->file, rule->command->origin.line);
    if (owner)
        owner->fail(owner->context, failure, rule->line);
    else
        rule_set_fail_run(rule->set->rig, failure);
}

void rule_set_fail_run(struct rig *rig, const struct problem *failure)
{
    report(rig_reporter(rig), SEVERITY_ERROR, "%s", failure->text);
    rig_quit(rig, STATUS_OF_FAILURE);
}

void rule_set_begin_test(struct rig *rig, struct rule_owner *owner)
{
    struct rule_set *set = need_set(rig);
    set->tester = owner;
    for (size_t i = 0; i < set->count; i++)
        if (set->rules[i]->type->is_check && !set->rules[i]->hidden_by)
            rule_skip_changes(set->rules[i], rig_now(rig));
    schedule_set(rig_schedule(rig), &set->recheck, rig_now(rig));
}

static void end_test(struct rule_set *set, const struct rule_owner *owner, bool releases, nanos now)
{
    if (set->tester == owner)
        set->tester = NULL;
    for (size_t i = set->count; i--;) {
        struct rule *rule = set->rules[i];
        if (!rule->is_of_test || rule->owner != owner)
            continue;
        if (releases)
            release(rule, now);
        rule_remove(rule);
    }
    for (size_t i = set->count; i--;) {
        struct rule *rule = set->rules[i];
        if (rule->hidden_by != owner)
            continue;
        if (find(set, rule->key)) {
            rule_remove(rule);
            continue;
        }
        rule->hidden_by = NULL;
        rule_wake(rule, now);
        /* The first line of the next test must find its effect there. */
        if (releases)
            rule_look(rule, now);
    }
}

void rule_set_end_test(struct rig *rig, const struct rule_owner *owner, nanos now)
{
    end_test(need_set(rig), owner, true, now);
}

void rule_set_end_owned(struct rig *rig, const struct rule_owner *owner)
{
    const struct rule_set *set = set_of(rig);
    for (size_t i = set ? set->count : 0; i--;) {
        enum verb verb = set->rules[i]->verb;
        if (set->rules[i]->owner == owner && (verb == VERB_ALWAYS || verb == VERB_WHEN))
            rule_remove(set->rules[i]);
    }
}

void rule_set_forget_owner(struct rig *rig, const struct rule_owner *owner)
{
    struct rule_set *set = set_of(rig);
    if (!set)
        return;
    end_test(set, owner, false, rig_now(rig));
    for (size_t i = 0; i < set->count; i++)
        if (set->rules[i]->owner == owner)
            set->rules[i]->owner = NULL;
}

static struct rule *find_due(const struct rule_set *set, nanos now)
{
    for (size_t i = 0; i < set->count; i++) {
        struct rule *rule = set->rules[i];
        if (rule->timer.place != TIMER_IDLE && rule->timer.time <= now && !rule->is_reporting)
            return rule;
    }
    return NULL;
}

void rule_set_settle(struct rig *rig, nanos now)
{
    struct rule_set *set = set_of(rig);
    for (struct rule *rule; set && !set->is_resetting && (rule = find_due(set, now));)
        rule_look(rule, now);
}
