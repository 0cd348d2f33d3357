/* The report that --report and --audit write: one HTML file that needs no network and no server. */
#pragma once

#include "config/plan.h"
#include "report/audit_report.h"
#include "report/result.h"

struct html_report;

/*
 * Notes the command and the checksums of the plan's inputs. The file gets a page at once, which says that the
 * run has not ended. So a run that is killed leaves no earlier success behind.
 */
struct html_report *html_report_open(const char *path, char *const argv[], const struct plan *plan,
                                     struct problem *problem);
/* For a run that is refused before its first test. The page that says "not ended" stays. NULL is allowed. */
void html_report_free(struct html_report *report);
/* Copies what the report needs from a finished test's time line. The caller may then free that time line. */
void html_report_add_timeline(struct html_report *report, size_t place, const struct test_result *test);
/* Each writes the final page, and frees `report`. */
bool html_report_close_tests(struct html_report *report, const struct run_result *result,
                             struct problem *problem);
bool html_report_close_audit(struct html_report *report, const struct audit_report *audit,
                             struct problem *problem);
