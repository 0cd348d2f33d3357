/* The verdicts of tests and of an audit, as the HTML report holds them. page/report.d.ts describes the
 * members. */
#pragma once

#include "report/audit_report.h"
#include "report/html_budget.h"
#include "report/result.h"

json_t *html_data_of_tests(const struct run_result *result);
/* It adds the findings' time lines to the budget. */
json_t *html_data_of_audit(const struct audit_report *audit, struct html_budget *budget);
