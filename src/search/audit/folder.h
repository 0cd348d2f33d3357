/* The audit's folder. It writes and removes only files that an audit has made. */
#pragma once

#include "search/audit/summary.h"

struct audit_folder;

/* Makes the folder if need be. Its reports say at once that the audit has not ended. */
struct audit_folder *folder_open(const struct audit *audit, struct problem *problem);
/* The path of the HTML report. */
const char *folder_report_path(const struct audit_folder *folder);
/*
 * Removes the findings of an earlier audit, and writes the tests and the reports. The summary's lines get
 * their files. After a failure it still writes what it can, and gives the first problem.
 */
bool folder_write(struct audit_folder *folder, const struct audit *audit, struct audit_summary *summary,
                  struct problem *problem);
/* NULL is allowed. */
void folder_close(struct audit_folder *folder);
