/*
 * What the user's --scenario files tell the audit. Every run and every written test gets a copy of these
 * lines, so a finding needs no other scenario. The user's tests are left out.
 */
#pragma once

#include "config/plan.h"
#include "search/audit/check.h"

/* A command that sets the machine going, or a whole `repeat` block. */
struct audit_setup_line {
    char *text;
    /*
     * After a fault, a correct master may never do what a line waits for. This is the line for that case: a
     * `wait until` without its limit, or NULL for a line that is left out.
     */
    char *after_fault;
    size_t trigger_length; /* of the part before "do" in a line "when ... do expect ..."; else 0 */
    bool waits;
    bool is_wait_until;
};

struct audit_allowance {
    enum audit_check check;
    char *fault; /* NULL for any */
    char *file;
    unsigned line;
};

/* Zeroed, it is empty. */
struct audit_scenario {
    struct strbuf definitions; /* the signals and conditions */
    struct audit_setup_line *setup;
    size_t setup_count;
    struct audit_allowance *allowances;
    size_t allowance_count;
    nanos limit; /* 0 if none was given */
    bool defines_running;
    bool has_rules;       /* `when` lines that act on the rig, and so may acknowledge an error */
    bool has_late_always; /* it follows a wait, so a run with a fault of the start-up leaves it out */
};

/* `rig` is a scratch rig of the plan. */
bool audit_scenario_read(struct audit_scenario *scenario, const struct plan *plan, struct rig *rig,
                         struct problem *problem);
void audit_scenario_clear(struct audit_scenario *scenario);

/* Whether a setup line begins with "shaft NAME WORD". */
bool audit_scenario_has_shaft_line(const struct audit_scenario *scenario, const char *shaft,
                                   const char *word);
/* Whether the line is for a fault with this name: "power" is for "power off" and for "power cycle". */
bool audit_allowance_covers(const struct audit_allowance *allowance, const char *fault);
/* Whether an `allow` line accepts this check for a fault with this name. */
bool audit_scenario_allows(const struct audit_scenario *scenario, enum audit_check check, const char *fault);
