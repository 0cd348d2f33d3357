/* The report that --junit writes: one testsuite for each scenario file, and one testcase for each test. */
#pragma once

#include "report/test_results.h"

struct junit_file;

/*
 * Opens the file, or with "-" standard output. An ordinary file gets a report at once, in which every test
 * has failed. So a run that is killed leaves no earlier run's success behind.
 */
struct junit_file *junit_open(const char *path, const struct test_results *results, struct problem *problem);
/* Writes the final report, and frees `file`. */
bool junit_close(struct junit_file *file, const struct test_results *results, struct problem *problem);
