/* Finds a test's faults that have never reached the master, and its `when` checks that have never run. */
#pragma once

#include "script/command.h"

struct asked_fault {
    enum verb verb; /* of the line that asks for it */
    struct command_origin origin;
    char *owner;          /* the name of a node or a bus, or NULL */
    struct fault_key key; /* of a node's fault */
    struct frame_fault frame_fault;
    bool is_check; /* a `when ... do expect` */
    bool has_acted;
};

/* Zeroed, it is empty. The rig points at `tap`, so do not copy or move it while it has items. */
struct unused_faults {
    struct asked_fault *items;
    size_t count;
    struct rig *rig; /* set while `tap` is on it */
    struct tap tap;
};

/* Call it before each command of a test runs. A `setup` may hold faults that only some tests need. */
void unused_faults_note_command(struct unused_faults *faults, const struct command *command,
                                bool is_in_setup);
/* A `when` runs its command. Returns the item of that `when`, or NULL if it has none. */
const struct asked_fault *unused_faults_note_action(struct unused_faults *faults,
                                                    const struct command *action);
/* Gives no warning for the `when ... do expect` lines so far. */
void unused_faults_excuse_checks(struct unused_faults *faults);
/* Returns why this fault has not acted, or NULL if it has. */
const char *unused_faults_explain(const struct asked_fault *fault, struct rig *rig);
void unused_faults_clear(struct unused_faults *faults);
