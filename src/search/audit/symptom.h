/* Makes the eight checks on one run. Where a careful master might have done the same, it finds nothing. */
#pragma once

#include "search/audit/trial.h"

/* The worst thing that a run has shown. Zeroed, there is nothing. */
struct symptom {
    enum audit_cause cause;
    unsigned detail;            /* tells findings with the same cause apart */
    bool is_uncertain;          /* a correct master might do the same, so it only gives a note */
    bool names_fault;           /* `what` needs no "if ..." after it */
    char what[400];             /* "runs with node 1 6001:0 = 16384, not 4096" */
    struct trial_checks checks; /* those of a test that fails in the same way */
    char failing_line[200];     /* if that is none of the checks, but a line of the user's */
};

struct run_judgement {
    struct symptom symptom;
    struct symptom always; /* what that check has found, if `symptom` is of another check */
    bool hides_reaction;   /* the master has stopped within the limit, but as it also does without a fault */
    bool is_complete;      /* every fault has had its instant */
    bool was_running;      /* at the last fault */
    nanos reaction;        /* from then until the master stopped, or NEVER */
    bool runs_undisturbed; /* it has started, and never stopped */
    bool refuses_position; /* it has not run at a position that the audit has chosen */
};

/* The trial may have no step. */
void symptom_judge(const struct model *model, const struct trial *trial, const struct record *record,
                   struct run_judgement *judgement);
/* For a run that has not ended in real time. */
void symptom_of_timeout(const struct trial *trial, struct symptom *symptom);

/* What follows is shared by the files of the checks. */

struct judged_run {
    const struct model *model;
    const struct trial *trial;
    const struct record *record;
    const struct audit_fault *fault; /* the last one; all zeros if there is none */
    size_t node;                     /* its node */
    nanos first_time;                /* when the first fault began */
    nanos time;                      /* and the last one */
    nanos watch;                     /* when a test's checks would begin */
    nanos clear;                     /* when the last fault was ended, or the end of the run */
    struct symptom *symptom;
    bool *hides_reaction;
};

/* Each returns true if it has found something. */
bool symptom_check_crash(const struct judged_run *run);
bool symptom_check_always(const struct judged_run *run);
bool symptom_check_configuration(const struct judged_run *run);
bool symptom_check_blind(const struct judged_run *run);

/* Whether the master has stopped, but no sooner than it does without a fault. */
bool symptom_is_usual_stop(const struct judged_run *run, const struct time_span *span);
/* Sets the cause and the sentence, and returns true. */
bool symptom_found(const struct judged_run *run, enum audit_cause cause, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Appends a line to the test's last checks. A time of NEVER is left out; any other is rounded up. */
void symptom_add_check(const struct judged_run *run, nanos time, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Appends lines that wait until this time of the run, and end the fault if the run has done that by then. */
void symptom_wait_until(const struct judged_run *run, nanos time);
/* The same for a test whose check is an `always` line: it only has to last until after that time. */
void symptom_wait_beyond(const struct judged_run *run, nanos time);
/* Sets the lines that come before the first fault. */
void symptom_set_first(const struct judged_run *run, const char *lines);

/* This line also lets the program exit. */
#define NO_CRASH "always not program crashed"
