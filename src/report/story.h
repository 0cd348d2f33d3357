/* What happened before a failure, in a few lines for the terminal and JUnit. */
#pragma once

#include "report/timeline.h"

/*
 * Lists the last faults, EMCYs, changes of signals and lines of the program, in the order of their times.
 * Each kind has its own limit, so that a flood of one kind hides no other. A line reads "0.412 s  run = 0".
 * The caller frees the text, which is NULL if there is nothing to tell.
 */
char *story_format(const struct timeline *timeline);
