/*
 * The rules of CANopen that the master has broken. monitor/ finds them, and docs/master-rules.md lists them.
 * The master is whoever sends frames from outside the rig; `send` and added load are not judged.
 */
#pragma once

#include "base/strbuf.h"
#include "rig/master_rules.h"
#include "rig/rig.h"

enum {
    VIOLATION_TEXT_SIZE = 240,
};

enum violation_level {
    VIOLATION_NOTE, /* the rule is only good practice, or a good master may have a reason */
    VIOLATION_MUST, /* it counts in `bus NAME violations` */
};

/* It holds no pointer, so it can be copied as bytes. */
struct violation {
    enum master_rule rule;
    enum violation_level level;
    bool is_after_fault; /* a fault had begun before it, since the last `rig reset` */
    nanos time;          /* the rig's, when it first happened */
    uint64_t count;      /* how often it has happened with this text */
    bool has_frame;      /* else a frame is missing */
    struct frame frame;  /* as the master sent it */
    char bus[32];
    char text[VIOLATION_TEXT_SIZE]; /* "the master writes 4 bytes to node 1 6200h:0, which has 2" */
};

/*
 * It is empty when zeroed. Free `items`. Of each rule and level it holds 10; further ones count with the
 * tenth.
 */
struct violation_list {
    struct violation *items; /* in the order of their first time */
    size_t count;
};

/*
 * A link opens a batch for frames that their sender has written without reading in between. That shows a
 * master that does not wait for replies, even on a bus whose frames take no time.
 */
void rig_set_batch(struct rig *rig, bool is_open);

/* Moves out what has been found on all buses since the last call. */
struct violation_list rig_take_violations(struct rig *rig);

/*
 * How often the master has broken a rule, at any level, since the start or the last `rig reset`. RULE_ANY
 * gives the sum over all rules, of the level VIOLATION_MUST only.
 */
uint64_t bus_violation_count(const struct bus *bus, enum master_rule rule);
/* The last of those, or NULL. */
const struct violation *bus_last_violation(const struct bus *bus, enum master_rule rule);

/* Appends one printable line: "the master writes ..., in 601#2300620064000000 [write-fits]". */
void violation_describe(const struct violation *violation, struct strbuf *out);

/* Turns the checks off, to save their time. Use it only for a run in which nothing can ask for a violation.
 */
void rig_skip_master_rules(struct rig *rig);
