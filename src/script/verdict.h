/* How a test has ended, and the line that says so. */
#pragma once

#include "base/nanos.h"
#include "base/problem.h"
#include "base/strbuf.h"

struct verdict {
    size_t test; /* its place among the list's tests */
    const char *title;
    const struct problem *failure; /* NULL if it passed */
    const char *command;           /* the line that it failed in, or NULL */
    nanos duration;
    nanos reaction; /* the time that its last `wait until` took; NEVER if it has none, or that one failed */
    nanos limit;    /* that one's `within`, or NEVER */
    char *const *warnings; /* of a test that has passed */
    size_t warning_count;
    const struct instant_survey *survey; /* after the undisturbed run of a test with `anytime`; else NULL */
    bool has_missed_instant;  /* it failed because the frame that was to take the place of `anytime` did not
                                 come */
    bool accepts_program_end; /* It has waited for `program ended`. */
};

/* The columns that a title takes in such a line. Pass the largest to verdict_add_line(). */
size_t verdict_title_width(const char *title);
/* Appends "ok    TITLE  TEXT" or "FAIL  TITLE  TEXT", and a newline. The text may be empty. */
void verdict_add_line(bool has_passed, const char *title, size_t title_width, const char *text,
                      struct strbuf *out);
