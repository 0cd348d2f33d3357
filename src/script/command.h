/* One command, checked against the rig. It points into its words, and holds while the rig's generation does.
 */
#pragma once

#include "rig/axis.h"
#include "rig/device.h"
#include "script/words.h"

enum verb {
    VERB_NONE, /* an empty line */
    VERB_MOVE,
    VERB_FOLLOW,
    VERB_POWER,
    VERB_FAULT,
    VERB_CLEAR,
    VERB_GET,
    VERB_SET,
    VERB_STATUS,
    VERB_HELP,
    VERB_WAIT,
    VERB_WAIT_UNTIL,
    VERB_EXPECT,
    VERB_REPEAT,
    VERB_END,
    VERB_QUIT,
};

enum power {
    POWER_OFF,
    POWER_ON,
    POWER_CYCLE,
};

/* What `expect` and `wait until` look at. */
enum condition {
    CONDITION_STATE,
    CONDITION_VALUE,
    CONDITION_STOPPED,
};

/* A comparison is the set of outcomes that satisfy it. */
enum {
    IS_LESS = 1,
    IS_EQUAL = 2,
    IS_GREATER = 4,
};

struct command {
    enum verb verb;
    struct words words;

    struct axis *axis;
    struct motion motion;             /* for `play`, without its recording */
    struct recording_request request; /* for `play` */
    struct follow follow;

    struct device **devices;
    size_t device_count;
    enum power power;
    const char *fault;    /* NULL for all */
    const char *argument; /* a fault's, or a value as typed */
    uint16_t index;
    uint8_t sub;

    enum condition condition;
    enum nmt_state state;
    const char *relation; /* as typed */
    unsigned outcomes;

    nanos time;     /* to wait, to wait at most, or for a fault to last; may be NEVER */
    uint64_t count; /* of rounds, with UINT64_MAX for no end; or the exit status */
};

/* Parses the line that `text` begins. `command` is zeroed, or holds an earlier command. */
bool command_parse(struct rig *rig, const char *text, struct command *command, struct problem *problem);
void command_clear(struct command *command);

/* Does what a shaft or node command says, and appends what it prints. */
bool command_act(const struct command *command, nanos now, bool json, struct strbuf *out,
                 struct problem *problem);

/* `seen` may be NULL; else it gets what stands in the way. */
bool condition_holds(const struct command *command, nanos now, struct problem *seen);

/* The parts of the parser. */
bool parse_shaft_command(struct rig *rig, struct command *command);
bool parse_node_command(struct rig *rig, struct command *command);
bool parse_condition(struct rig *rig, struct command *command);
bool parse_axis(struct rig *rig, struct command *command);
/* A name, an id, a range such as 1-4, a list such as 1,3, or "all". */
bool parse_devices(struct rig *rig, struct command *command);
/* An object that each of the command's devices has. */
bool parse_object(struct command *command, bool for_writing);
const struct entry *command_entry(const struct command *command, const struct device *device);
