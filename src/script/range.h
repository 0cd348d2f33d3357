/* The words after `for ... in` that stand for a row of numbers, such as 1..4 or 0ms..300ms/5ms. */
#pragma once

#include "base/problem.h"
#include "base/strbuf.h"

#include <stdint.h>

enum {
    RANGE_UNIT_MAX = 16,
};

/* The numbers are kept without their decimal point: with 2 `decimals`, 150 stands for 1.5. */
struct value_range {
    int64_t first;
    int64_t step; /* negative if the range goes down */
    uint64_t count;
    int decimals;
    int width; /* the fewest digits that a number is written with */
    bool is_hex;
    char unit[RANGE_UNIT_MAX + 1];
};

/* Whether the word has two dots between two numbers. */
bool range_is_meant(const char *word);
/* range_is_meant() must be true for the word. */
bool range_parse(const char *word, struct value_range *range, struct problem *problem);
/* Appends one of its values, with the unit. `place` counts from 0. */
void range_format(const struct value_range *range, uint64_t place, struct strbuf *out);
