/* A script's state, for script.c, which runs its steps, and the files script_*.c that help it. */
#pragma once

#include "script/check.h"
#include "script/command_list.h"
#include "script/instant.h"
#include "script/rule_set.h"
#include "script/test_warnings.h"

struct script_loop {
    size_t start;
    uint64_t rounds_left;
};

struct running_test {
    const struct listed_test *test; /* NULL outside a test */
    bool is_in_setup;
    nanos began;
    nanos reaction;
    nanos limit;
    struct undo_list undo;
    bool is_at_an_instant; /* a line has taken the place of its `anytime` */
    bool has_missed_instant;
    bool has_surveyed;
};

/* A `wait until just before` or `after`. It is pending while its watch is on. */
struct instant_wait {
    struct frame_watch watch;
    uint64_t seen;
    uint64_t serial; /* of the last frame that had been received at the instant */
};

struct script {
    struct rig *rig;
    struct command_list *list;
    struct script_sink sink;
    struct timer timer;
    bool is_running;

    size_t current; /* the step that `command` was parsed from */
    size_t next;
    struct command *command; /* large, so it is there only between the first step and the end */
    struct strbuf line;
    struct script_loop loops[NESTING_MAX];
    size_t depth;
    struct check check;
    struct instant_wait instant_wait;
    struct instant_survey survey;

    size_t next_test;
    struct running_test running;
    struct test_warnings warnings;

    bool accepts_program_end; /* a line has said so since the last test began */
    struct rule_owner rules;
    struct problem *rule_failure; /* until the script has handled it; else NULL */
    char *failed_rule;            /* that rule's line */

    nanos ran_at;
    bool has_looped; /* at that instant */
    uint32_t repeated;
    size_t work;

    bool awaits_reload;
    struct tap reload_tap;
    struct problem *reload_failure;
};

/* Continues the script. With `is_last_look`, a pending check is decided now. */
void script_resume(struct script *script, nanos now, bool is_last_look);
/* Gives the verdict, takes back what the test has left behind, and moves to the step that follows. */
void script_end_test(struct script *script, nanos now, struct problem *failure);
void script_finish(struct script *script, nanos now, struct problem *failure);

/* In script_rules.c. */
struct rule_owner script_rule_owner(struct script *script);
/* Lets the background rules catch up. If one of them has failed, so has the script's present step. */
bool script_settle_rules(struct script *script, nanos now, struct problem *problem);
void script_forget_rule_failure(struct script *script);

/* In script_warnings.c. */
enum test_part script_current_part(const struct script *script);
/* Call it before the current command acts. */
void script_note_stimulus(struct script *script, nanos now);
/* A `when` is about to run this command. `context` is the script. */
void script_note_rule_action(void *context, const struct command *action);

/* In script_instant.c. Parses the current step's line, or the line that takes the place of an `anytime`. */
bool script_parse_step(struct script *script, struct problem *problem);
void script_begin_instant_wait(struct script *script, nanos now);
/* The instant has come, or the time is over. */
bool script_end_instant_wait(struct script *script, nanos now, struct problem *problem);
/* The time of an `anytime` is over in the undisturbed run. Unless this fails, it ends that run. */
bool script_end_survey(struct script *script, nanos now, struct problem *problem);
