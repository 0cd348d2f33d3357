/* What an audit gives to its HTML report. The report only reads it. A text that does not apply is NULL. */
#pragma once

#include "report/timeline.h"

/* From the least to the most severe. */
enum audit_mark {
    AUDIT_MARK_OK,
    AUDIT_MARK_NOTE,
    AUDIT_MARK_WARN,
    AUDIT_MARK_FAIL,
};

/* One line of the audit's verdict. */
struct audit_report_finding {
    enum audit_mark mark;
    bool is_allowed;
    const char *check;    /* "configuration" */
    const char *text;     /* "runs with node 1 6001:0 = 16384, not 4096, if the node refuses that write" */
    const char *advice;   /* what a careful master does here, in a sentence or two */
    const char *file;     /* "audit/configuration-1.scn" */
    const char *scenario; /* the text of that file */
    const char *command;  /* the command line that runs it */
    size_t run_count;     /* of the runs that have this cause */
    /* A run that shows it, recorded with TIMELINE_FULL; or NULL. */
    const struct timeline *timeline;
};

/* One run with faults. The report makes a grid of them: a row for each fault, and a column for each time. */
struct audit_report_run {
    const char *phase;   /* each has a grid of its own: "start-up", "running", "pairs" */
    const char *fault;   /* "node 1 fault mute" */
    const char *instant; /* "just after frame 601#2B0062*" */
    nanos time;          /* of that instant, in the reference run */
    enum audit_mark mark;
    nanos reaction;                             /* how long the master took to stop, or NEVER */
    const struct audit_report_finding *finding; /* one of the report's, or NULL */
};

struct audit_report {
    const char *summary;              /* "2 failed, 1 warning, in 1,873 runs" */
    const char *failure;              /* why the audit could not be made, or was cut short */
    const char *running;              /* what "running" means: "frame 205 u8@0 & 0x01 == 1" */
    nanos limit;                      /* the time that a reaction may take */
    const struct timeline *reference; /* the run without faults, recorded with TIMELINE_FULL; or NULL */
    const struct audit_report_finding *findings;
    size_t finding_count;
    const struct audit_report_run *runs;
    size_t run_count;
    const char *const *not_tried; /* a sentence for each thing that was left out, with the reason */
    size_t not_tried_count;
};
