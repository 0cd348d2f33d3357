/* All background rules of a rig, and what a script has to tell them. */
#pragma once

#include "script/rule.h"
#include "script/undo.h"

/* The functions by which rules reach their script. This is a member of the script. */
struct rule_owner {
    /* It must only note the failure, since the script may be in the middle of a command. */
    void (*fail)(void *context, const struct problem *failure, const char *line);
    void (*print)(void *context, const char *text);
    /* A `when` is about to run this command. */
    void (*acts)(void *context, const struct command *action);
    void *context;
    struct undo_list *undo; /* of its test in progress; NULL outside a test */
};

/* The rules that `owner` starts between these two calls belong to its test. */
void rule_set_begin_test(struct rig *rig, struct rule_owner *owner);
void rule_set_end_test(struct rig *rig, const struct rule_owner *owner, nanos now);
/*
 * An `always` that is still false from the previous test must fail this test too, unless a `rig reset` at the
 * start makes it true. So it is checked again when the test first waits. For a test that never waits, call
 * this at its end.
 */
void rule_set_recheck(struct rig *rig, nanos now);
/* Ends the `always` and `when` rules of a script. */
void rule_set_end_owned(struct rig *rig, const struct rule_owner *owner);
/* The script is being freed. The rules of its test end, and its other rules go on without it. */
void rule_set_forget_owner(struct rig *rig, const struct rule_owner *owner);

/* Lets the rules catch up with what has just happened, so that the next command finds their effects. */
void rule_set_settle(struct rig *rig, nanos now);

/* Logs a failure that no script can take, and ends the run with status 1. */
void rule_set_fail_run(struct rig *rig, const struct problem *failure);

/* Returns the script whose test is in progress, or else the script that started the rule, or NULL. */
struct rule_owner *rule_present_owner(const struct rule *rule);
