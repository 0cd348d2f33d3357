/* The words that say how long a fault lasts: `once`, `N times` and `for TIME`. */
#pragma once

#include "base/fault_count.h"
#include "script/words.h"

/* Whether the next word begins one of them, and so is not the fault's argument. */
bool fault_extent_comes_next(const struct words *words);

/*
 * Takes a count, a time, or both in any order. What is not given stays as it is, so begin with
 * FAULT_TIMES_UNLIMITED and NEVER.
 */
bool fault_extent_parse(struct words *words, uint32_t *times, nanos *duration);
