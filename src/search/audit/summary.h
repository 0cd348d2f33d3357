/* The result of an audit, as the texts for the terminal, JUnit and the HTML report. */
#pragma once

#include "search/audit/state.h"

/* It owns all that `report` points to, but for the time lines. */
struct audit_summary {
    struct audit_report report;
    struct audit_report_finding *lines;
    size_t line_count;
    const struct audit_finding **sources; /* for each line; NULL for a line that is no finding */
    struct audit_report_run *runs;
    const char **not_tried;
    char **texts;
    size_t text_count;
    size_t failed; /* findings that count */
    size_t warned;
};

/* Fills in all but the lines' files. */
void summary_make(struct audit_summary *summary, struct audit *audit);
void summary_clear(struct audit_summary *summary);

/* Takes a text that is to be freed with the summary, and returns it. */
const char *summary_keep(struct audit_summary *summary, char *text);

/* Appends a line for each finding. */
void summary_add_lines(const struct audit_summary *summary, struct strbuf *out);
/* Appends JUnit XML with a test for each finding. With `is_strict`, warnings fail. */
void summary_add_junit(const struct audit_summary *summary, bool is_strict, struct strbuf *out);

/* What follows is shared by the files of the summary. */

/* Takes the text. The pointer is valid until the next line is added. */
struct audit_report_finding *summary_new_line(struct audit_summary *summary, enum audit_mark mark,
                                              const char *check, struct strbuf *text,
                                              const struct audit_finding *source);
/* Appends "1,873 runs", or only the number if the noun is empty. */
void summary_add_count(uint64_t count, const char *noun, struct strbuf *out);
/* Such a master does recover. The first runs only did not wait long enough for that. */
bool summary_is_slow_recovery(const struct audit_finding *finding);
/* Adds a line for each check that has passed, or that could not be made. */
void summary_add_checks(struct audit_summary *summary, const struct audit *audit);
