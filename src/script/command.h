/*
 * One parsed command. It points into its words and at parts of the rig, so it is valid only until the rig's
 * generation changes.
 */
#pragma once

#include "rig/fault.h"
#include "rig/follower.h"
#include "rig/frame_faults.h"
#include "script/condition.h"
#include "script/frame_watch.h"
#include "script/plant.h"
#include "script/program_command.h"
#include "script/terminal_words.h"

enum verb {
    VERB_NONE, /* an empty line */
    VERB_MOVE,
    VERB_FOLLOW,
    VERB_LIMITS,
    VERB_PLANT,
    VERB_POWER,
    VERB_FAULT,
    VERB_CLEAR,
    VERB_GET,
    VERB_SET,
    VERB_FORCE,
    VERB_REPLACE,
    VERB_WIRE,
    VERB_SEND,
    VERB_SEND_STOP,
    VERB_LOAD,
    VERB_BUS_FAULT,
    VERB_BUS_CLEAR,
    VERB_PROGRAM,
    VERB_ALWAYS,
    VERB_WHEN,
    VERB_RESET, /* the last of those that change the rig at once */
    VERB_RELOAD,
    VERB_SIGNAL,
    VERB_CONDITION,
    VERB_LIMIT, /* this and the next are for the audit, and do nothing in a run */
    VERB_ALLOW,
    VERB_PRINT,
    VERB_STATUS,
    VERB_HELP,
    VERB_WAIT,
    VERB_WAIT_UNTIL,
    VERB_WAIT_INSTANT, /* `wait until just before` or `after` */
    VERB_ANYTIME,
    VERB_EXPECT,
    VERB_QUIT,
    /* These open and close blocks. */
    VERB_REPEAT,
    VERB_SETUP,
    VERB_TEST,
    VERB_END,
};

enum power {
    POWER_OFF,
    POWER_ON,
    POWER_CYCLE,
};

#define REPEAT_FOR_EVER UINT64_MAX

/* What follows `shaft`. */
struct shaft_words {
    struct rig_shaft *target;
    struct motion motion;             /* of `play`, without its recording */
    struct recording_request request; /* of `play` */
    struct follow follow;
    bool has_end_stops;
    struct end_stops end_stops;
    struct plant_words plant;
};

/* What follows `node`. */
struct node_words {
    struct node_list nodes;
    enum power power;
    const char *fault;            /* NULL for all */
    struct fault_request request; /* without its number, which differs from node to node */
    const char *argument;         /* a value as typed */
    struct object_address address;
    struct spare_part spare;
    struct wiring_words wiring;
};

/* What follows `send` and `bus`. */
struct bus_words {
    struct bus *bus;
    struct frame frame; /* of `send ID stop` and `load`, only the id */
    uint32_t permille;
    struct frame_fault fault; /* of `clear`, as far as it is given: it may lack its argument or its kind */
};

/* One `for NAME in ...` of a test. */
struct test_loop {
    char *variable; /* with its $ */
    char **values;
    size_t value_count;
};

/* What follows `test`. */
struct test_words {
    const char *title;
    struct test_loop *loops;
    size_t loop_count;
    size_t combinations; /* of their values */
};

void test_loops_free(struct test_loop *loops, size_t count);

/* What follows `wait until just`, and `anytime`. */
struct instant_words {
    enum frame_side side;
    struct frame_pattern pattern;
    nanos step; /* or NEVER */
};

struct print_item {
    const char *text; /* NULL for a value */
    struct operand value;
};

/* Where a command was written, and which script runs it. Any member may be zero. */
struct command_origin {
    const char *file;
    unsigned line;
    struct rule_owner *owner;
};

/* Zero it, and set the parser's rig. The members that a verb does not use stay zeroed. */
struct command {
    enum verb verb;
    const char *line; /* the text that it was parsed from */
    /* The time of a wait, an `expect ... for`, a fault, a `send ... every` or a time-out; or NEVER. */
    nanos time;
    uint64_t count; /* of rounds or frames, or the exit status */
    struct shaft_words shaft;
    struct node_words node;
    struct bus_words bus;
    struct program_words program;
    struct test_words test;
    struct instant_words instant;
    struct condition condition;
    const char *name;         /* of a signal, a condition or a measured time */
    struct strbuf definition; /* of a condition */
    bool is_optional;         /* a `wait until ... at most`, which goes on when its time is over */
    struct operand value;     /* of a signal, or what a shaft follows */
    struct print_item *items;
    size_t item_count;
    struct command *action; /* what follows `do` */
    /* The members from here on are not zeroed between commands. */
    struct parser parser;
    struct command_origin origin;
};

struct command *command_new(struct rig *rig);
void command_free(struct command *command);

/* Parses the first line of `text`, and replaces what `command` held before. */
bool command_parse(struct command *command, const char *text, struct problem *problem);

/* Each parses what follows its first word. */
bool command_parse_shaft(struct command *command);
bool command_parse_node(struct command *command);
bool command_parse_node_fault(struct command *command);
bool command_parse_send(struct command *command);
bool command_parse_bus(struct command *command);
bool command_parse_frame_fault(struct command *command);
bool command_parse_anytime(struct command *command);
bool command_parse_wait_for_instant(struct command *command);
bool command_parse_test(struct command *command);
bool command_parse_signal(struct command *command);
bool command_parse_condition(struct command *command);
bool command_parse_limit(struct command *command);
bool command_parse_allow(struct command *command);
bool command_parse_include(struct command *command);
bool command_parse_always(struct command *command);
bool command_parse_when(struct command *command);

/* The checks that `allow` can name, in the order of enum audit_check. The list ends in NULL. */
extern const char *const command_audit_checks[];

/* Whether command_act() carries it out. That is false for a definition. */
bool command_acts_at_once(const struct command *command);
/* Whether command_print() carries it out. */
bool command_prints(const struct command *command);
/* Whether the command is a fault, or switches a node off or replaces it. */
bool command_disturbs(const struct command *command);
/* Whether a test with this line expects that the program under test may end. */
bool command_accepts_program_end(const struct command *command);

bool command_start_follower(const struct command *command, nanos now, struct problem *problem);
/* Carries out `always` or `when`. */
bool command_start_rule(const struct command *command, nanos now, struct problem *problem);
/* Carries out a command that changes the rig at once. */
bool command_act(const struct command *command, nanos now, struct problem *problem);
void command_act_on_node_fault(const struct command *command, struct device *device, nanos now);
/* Returns the fault that `node N fault` or `node N clear NAME` means on one of its nodes. */
struct fault_key command_fault_key(const struct command *command, const struct device *device);
bool command_act_on_frames(const struct command *command, nanos now, struct problem *problem);
/* Appends what `get`, `print`, `status` or `help` prints. */
bool command_print(const struct command *command, const struct moment *moment, bool json, struct strbuf *out,
                   struct problem *problem);
/* Puts what a `signal` or `condition` command defines into the table. */
void command_define(const struct command *command, struct signal_table *table);
/* Adds a node's name and the abort code to the reason for a refusal. Returns false. */
bool command_refused(const struct device *device, abort_code code, struct problem *problem);
