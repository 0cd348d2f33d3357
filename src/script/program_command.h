/* The commands that begin with `program`. They act on the master under test. */
#pragma once

#include "rig/program_faults.h"

struct command;

/* What follows `program`. The command's `time` is a fault's duration. */
struct program_words {
    enum program_action {
        PROGRAM_ACTION_FAULT,
        PROGRAM_ACTION_CLEAR,
        PROGRAM_ACTION_CLOCK,
        PROGRAM_ACTION_UPTIME,
        PROGRAM_ACTION_MAY_SLEEP,
    } action;
    enum program_fault fault; /* for `clear`, PROGRAM_FAULT_COUNT means all */
    nanos amount;             /* the clock's step, or the uptime */
};

bool command_parse_program(struct command *command);
void command_act_on_program(const struct command *command, nanos now);
