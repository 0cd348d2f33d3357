/* A rule's state, for rule.c, which watches, and rule_set.c, which starts and ends rules. */
#pragma once

#include "script/rule_set.h"
#include "script/watch.h"

struct rule_set {
    struct rig_rules hooks; /* the first member, so that the rig's pointer also points at the set */
    struct rig *rig;
    struct rule **rules;
    size_t count;
    struct rule_owner *tester; /* the script that is in a test, or NULL */
    struct timer recheck;      /* It is due from the start of a test until that test first lets time pass. */
    bool is_resetting;
};

struct rule {
    struct rule_set *set;
    const struct rule_type *type;
    void *context; /* for the functions of its type */
    char *key;
    enum verb verb;
    char *line;
    char *file;
    struct command *command;
    struct recording *recording;        /* of a `play` after `do`, or NULL */
    struct rule_owner *owner;           /* NULL once the script is gone */
    bool is_of_test;                    /* the owner's test has started it */
    const struct rule_owner *hidden_by; /* a test that has replaced or stopped it, or NULL */

    struct timer timer;
    struct condition_watch watch;
    bool keeps_frames;
    uint64_t examined;           /* the serial number of the last frame that was evaluated */
    struct rule_reading reading; /* as last reported */
    bool must_report;            /* even if nothing has changed */
    bool holds;                  /* at the last evaluation */
    unsigned unreported;         /* changes of `holds` */
    struct strbuf explanation;

    nanos reported_at;
    unsigned reported; /* at that instant */
    bool is_reporting;
    bool has_ended; /* while it was reporting a change; it is freed afterwards */
};

struct rule *rule_new(struct rule_set *set, const struct command *command, const struct rule_type *type,
                      const char *key, struct problem *problem);
void rule_free(struct rule *rule);
/* Takes the rule out of its set, and frees it. */
void rule_remove(struct rule *rule);

/* Parses the command again if a reload has changed the rig. Returns false if it no longer fits. */
bool rule_refresh(struct rule *rule, struct problem *problem);
/* Forgets what the rule has seen, and makes it look at this instant. */
void rule_wake(struct rule *rule, nanos now);
/* Drops the changes that have not been reported, and reports nothing. */
void rule_skip_changes(struct rule *rule, nanos now);
void rule_suspend(struct rule *rule);
/* Reports what has changed, and sleeps until the next possible change. It may free the rule. */
void rule_look(struct rule *rule, nanos now);
