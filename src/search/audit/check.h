/* The audit's eight checks, and the causes that it tells apart within them. */
#pragma once

#include "report/audit_report.h"

enum audit_check {
    AUDIT_CRASH,
    AUDIT_CONFIGURATION,
    AUDIT_BLIND,
    AUDIT_FALSE_STOP,
    AUDIT_PROTOCOL,
    AUDIT_ALWAYS,
    AUDIT_RESTART,
    AUDIT_RECOVERY,
    AUDIT_CHECKS,
};

/* Runs with the same cause are one finding. */
enum audit_cause {
    CAUSE_NONE,
    CAUSE_SIGNAL,
    CAUSE_SPIN,
    CAUSE_HANG,
    CAUSE_FLOOD,
    CAUSE_WRITE_REFUSED,
    CAUSE_WRITE_UNANSWERED,
    CAUSE_WRITE_UNDONE,
    CAUSE_WRITE_SKIPPED,
    CAUSE_ERROR,
    CAUSE_ERROR_AT_START,
    CAUSE_NO_DATA,
    CAUSE_NO_DATA_AT_START,
    CAUSE_SHORT_DATA,
    CAUSE_BAD_SRDO,
    CAUSE_REBOOT,
    CAUSE_STOP_NOT_SENT,
    CAUSE_STOP_IGNORED,
    CAUSE_SECOND_SENSOR,
    CAUSE_WRAP,
    CAUSE_EXTENDED_FRAME,
    CAUSE_REMOTE_FRAME,
    CAUSE_OTHER_NODE,
    CAUSE_SLOW_REPLY,
    CAUSE_UPTIME,
    CAUSE_WALL_CLOCK,
    CAUSE_RULE,
    CAUSE_USER_LINE,
    CAUSE_END_STOP,
    CAUSE_RUNAWAY,
    CAUSE_DROPPED_LOAD,
    CAUSE_RESTART,
    CAUSE_NO_RETRY,
    CAUSE_NO_RETRY_AFTER_REBOOT,
    CAUSE_LATE_NODE,
    AUDIT_CAUSES,
};

struct audit_cause_info {
    enum audit_check check;
    enum audit_mark mark;
    const char *title;             /* of its test: what a careful master does */
    const char *advice;            /* how it does that */
    enum audit_cause follows_from; /* if that one is found too, both are one finding */
};

const char *audit_check_name(enum audit_check check);
const struct audit_cause_info *audit_cause_info(enum audit_cause cause);
