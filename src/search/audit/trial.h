/* A trial is one or two faults at their instants. It becomes the scenario of a run, or the test of a finding.
 */
#pragma once

#include "script/time_text.h"
#include "search/audit/faults.h"

enum {
    TRIAL_STEPS_MAX = 2,
};

/* Zeroed, it is the instant at which its phase begins. */
struct audit_instant {
    char frame[64];  /* a pattern, or empty */
    unsigned number; /* among the frames that fit it, counted from the line before */
    bool is_before;
    bool is_at_data;    /* the frame is a PDO or an SDO reply of a node */
    size_t setup_lines; /* how many of them come before it */
    nanos time;         /* in the run that it was taken from */
};

struct trial_step {
    const struct audit_fault *fault;
    struct fault_target target;
    struct audit_instant instant;
    unsigned only_line; /* of the fault's lines, from 1; 0 for all */
};

struct trial {
    struct trial_step steps[TRIAL_STEPS_MAX];
    size_t count;
    bool waits_for_restart; /* for the master's whole retry time, and not only briefly */
};

/* What a finding's test checks: lines before the first fault, before the last fault, and at the end. */
struct trial_checks {
    char first[400];
    char before[100];
    char after[400];
};

static inline const struct trial_step *trial_last(const struct trial *trial)
{
    return &trial->steps[trial->count - 1];
}

/* Whether any of its faults has one of these traits. */
bool trial_has(const struct trial *trial, unsigned traits);
bool trial_is_harmless(const struct trial *trial);

/* Appends "node 1 restarts during the start-up, and then node 1 stops sending". */
void trial_add_words(const struct model *model, const struct trial *trial, struct strbuf *out);
/* Appends "just after frame 181#* number 2", or where the phase begins. */
void trial_add_instant(const struct trial_step *step, struct strbuf *out);
/* Appends the line that ends the fault, unless it ends by itself. */
void trial_add_fault_end(const struct model *model, const struct trial_step *step, struct strbuf *out);

/* The condition under which the master has stopped. */
const char *trial_stopped(const struct model *model);
/* How long a master without a fault may take to start, with room to spare. */
nanos trial_start_limit(const struct model *model);
/* The longest that a load may fall if no fault has hit its drive. */
nanos trial_fall_limit(const struct model *model);
/* Appends the condition under which a drive or a brake holds the node's shaft. False if that has no brake. */
bool trial_add_held(const struct model *model, const struct model_node *drive, struct strbuf *out);

/* Appends a scenario that runs the setup, and then `lines`. It prints the marks that the model can read so
 * far. */
void trial_write_plain_run(const struct model *model, const char *first, const char *lines,
                           struct strbuf *out);
/* Appends a scenario that applies the faults and watches what happens. It checks nothing. */
void trial_write_run(const struct model *model, const struct trial *trial, struct strbuf *out);
/* Appends a test that applies the faults and makes these checks. */
void trial_write_test(const struct model *model, const struct trial *trial, const char *title,
                      const struct trial_checks *checks, struct strbuf *out);

#define SECOND_SENSOR_TIME (3 * SECOND)
#define SHORT_CLOCK_WRAP (65536 * MILLISECOND)
