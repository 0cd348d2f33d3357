/* The report that --junit writes: one testsuite for each scenario file, and one testcase for each test. */
#pragma once

#include "report/result.h"

/* A test that has not ended counts as failed. */
void junit_format(const struct run_result *result, struct strbuf *out);
