/* Finds the word that a user probably meant. Letter case is ignored. */
#pragma once

#include <stddef.h>

/* Start with `{.word = typed}`, offer each right spelling, and read `nearest`. */
struct spelling {
    const char *word;
    const char *nearest; /* NULL while nothing is near enough */
    size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *candidate);
