/* The lines that tell a person how a test has ended. */
#pragma once

#include "report/result.h"

/* Appends "ok    stops on mute  10.2 ms of 50 ms", or "FAIL ..." with the reason. Each line ends in a
 * newline. */
void console_add_verdict(const struct test_result *test, size_t title_width, struct strbuf *out);
/* For a failed `anytime`, appends the lines that say how to repeat its first failure. */
void console_add_repetition(const struct test_result *test, const char *indent, struct strbuf *out);
