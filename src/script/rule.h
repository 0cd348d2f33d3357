/*
 * Background rules. A rule watches the condition and the value of one command, and calls a function at each
 * change. It sleeps until a frame, a node, a motion or the time can cause a change. Rules belong to the rig,
 * so they continue after the script that started them has ended, and after a reload.
 *
 * A parsed command points at nodes, shafts and buses, and depends on their dictionaries and leads. So a rule
 * keeps its line, and parses it again when a reload has added or removed such a part.
 *
 * A rule ends with the test that started it, or when another rule with the same key replaces it. If a test
 * has replaced or stopped a rule from outside the test, that rule comes back when the test ends.
 */
#pragma once

#include "script/command.h"

enum {
    RULES_MAX = 1024,
    RULE_CHANGES_AT_ONCE_MAX = 20000, /* of one rule, while no time passes */
};

struct rule;

struct rule_reading {
    bool holds;     /* the command's `condition`; true if it has none */
    bool has_value; /* the command's `value`, if the rule's type watches it */
    struct real value;
};

struct rule_type {
    /* Called at the start, after a reload, and at each change. It may act on the rig. */
    void (*changed)(struct rule *rule, const struct rule_reading *reading, nanos now);
    /* Takes the effect back after rule_stop() or the test's end. `rig reset` does not call it. Or NULL. */
    void (*release)(struct rule *rule, nanos now);
    /* Called if the command is invalid after a reload. The rule then ends. With NULL, a warning is logged. */
    void (*invalidated)(struct rule *rule, const struct problem *reason, nanos now);
    bool watches_value;  /* While a shaft moves, its values are read each CONDITION_POLL_TIME. */
    bool outlasts_reset; /* Otherwise `rig reset` ends the rule. */
    bool outlasts_test;  /* Otherwise it ends with the test that started it. */
    bool is_check;       /* A false condition fails each new test again, and so does a signal's time-out. */
};

/*
 * Starts a rule for `command`, and calls `changed` before it returns. `key` names what the rule controls, as
 * in "shaft main brake". The rule keeps its own copies of both. `type` must last.
 */
bool rule_start(const struct command *command, const struct rule_type *type, const char *key, nanos now,
                struct problem *problem);
/* Ends the rule with this key, if there is one, because `command` takes over. */
void rule_stop(const struct command *command, const char *key, nanos now);

/* These are for the functions of a rule's type. The command fits the rig as it is now, also after a reload.
 */
const struct command *rule_command(const struct rule *rule);
/* What made the condition false the last time. Only a check has this. */
const char *rule_explanation(const struct rule *rule);
/* Fails the test in progress, or else the run. The rule's file and line are added to `failure`. */
void rule_fail(struct rule *rule, struct problem *failure);
