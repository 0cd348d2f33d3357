/*
 * Finds out whether a test's checks can have seen a reaction to its faults. A check sees a reaction if time
 * has passed since the fault, or if the check's condition was false before the fault.
 */
#pragma once

#include "script/command.h"

/* The kinds of commands to which a master may react. */
enum stimulus {
    STIMULUS_NONE,
    STIMULUS_CHANGE, /* such as an input or a frame, which may also be a mere preparation */
    STIMULUS_FAULT,
};

/* Zeroed, it is empty. An origin has the line 0 if there is no such line. */
struct fault_checks {
    bool has_fault;
    struct command_origin unchecked_fault;
    nanos fault_time;
    bool is_power_off; /* the unchecked fault is a `power off` */
    bool is_checking;  /* the latest command is a check, or an `always` is active */

    enum stimulus stimulus;  /* the strongest since the last `wait until` */
    bool reaction_was_there; /* the next `wait until` was true before it */
    bool is_starting;        /* nothing has waited since a `rig reset` */
    /* A wait that was true before a change. The rest of the test may show that it is only a preparation. */
    struct command_origin already_true_wait;
    bool was_true_at_start;
};

enum stimulus fault_checks_stimulus(const struct command *command);

/* Call it before each command of a test runs, and with NULL at the test's end. */
void fault_checks_note_command(struct fault_checks *checks, const struct command *command, bool is_check,
                               bool has_always, nanos now);
/* A command of the test's own lines is about to act. `origin` must last until the test ends. */
void fault_checks_note_stimulus(struct fault_checks *checks, const struct command *command,
                                struct command_origin origin, nanos now);
/* Call these after that, for the checks that follow. `holds` says whether the check is true already. */
void fault_checks_note_coming_check(struct fault_checks *checks, const struct command *command,
                                    const struct command *check, bool holds);
void fault_checks_note_next_wait(struct fault_checks *checks, const struct command *command,
                                 const struct command *wait, bool holds);
/* A `wait until` has ended. Returns true if its condition was true before a fault, and it did not wait. */
bool fault_checks_end_wait(struct fault_checks *checks, const struct command *wait, bool was_at_once);
