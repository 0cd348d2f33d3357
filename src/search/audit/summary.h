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
