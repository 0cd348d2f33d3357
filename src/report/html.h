/* The report that --report and --audit write: one HTML file that needs no network and no server. */
#pragma once

#include "config/plan.h"
#include "report/audit_report.h"

struct html_report;
struct run_result;

/*
 * Notes the command and the checksums of the plan's inputs. The file gets a page at once, which says that the
 * run has not ended. So a run that is killed leaves no earlier success behind.
 */
struct html_report *html_report_open(const char *path, char *const argv[], const struct plan *plan,
                                     struct problem *problem);
/* Each writes the final page, and frees `report`. */
bool html_report_close_tests(struct html_report *report, const struct run_result *result,
                             struct problem *problem);
bool html_report_close_audit(struct html_report *report, const struct audit_report *audit,
                             struct problem *problem);
