/* A script's state, for script.c, which runs its steps, and script_end.c, which ends it from outside. */
#pragma once

#include "script/check.h"
#include "script/program.h"
#include "script/rule_set.h"

struct script_loop {
    size_t start;
    uint64_t rounds_left;
};

struct running_test {
    const struct program_test *test; /* NULL outside a test */
    bool is_in_setup;
    nanos began;
    nanos reaction;
    nanos limit;
    struct undo_list undo;
};

struct script {
    struct rig *rig;
    struct program *program;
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

    size_t next_test;
    struct running_test running;

    bool accepts_program_end; /* by a line that it has come to since its last test began */
    struct rule_owner rules;
    struct problem *rule_failure; /* until the script has taken it up; else NULL */
    char *failed_rule;            /* that rule's line */

    nanos ran_at;
    bool has_looped; /* at that instant */
    uint32_t repeated;
    size_t work;

    bool awaits_reload;
    struct tap reload_tap;
    struct problem *reload_failure;
};

/* Takes up the work again. With `is_last_look`, a pending check is decided now. */
void script_resume(struct script *script, nanos now, bool is_last_look);
/* Gives the verdict, takes back what the test has left behind, and moves to the step that follows. */
void script_end_test(struct script *script, nanos now, struct problem *failure);
void script_finish(struct script *script, nanos now, struct problem *failure);
