/*
 * libconfig checks the grammar and builds the tree, but from a normalised text, since version 1.5 wraps
 * numbers, refuses a trailing comma, and leaks a string that stands in the wrong place. That text has one
 * token on each line, keys in one spelling, and 0 for every number. docs/design.md has the whole list of
 * reasons.
 */
#pragma once

#include <libconfig.h>

#include "formats/cfg/scan.h"

struct cfg_value {
    const config_setting_t *value; /* its hook points back here */
    char *key;
    char *number; /* as it was typed, without an L */
    const char *file;
    unsigned line;
    enum cfg_kind kind;
};

struct normalised {
    struct strbuf text;
    struct cfg_value *settings; /* the root, and then each setting in the order of the text */
    size_t count;

    /* For a second pass, which says what is wrong at the line where libconfig has stopped. Else 0. */
    size_t refused_line;
    bool is_duplicate;
};

bool cfg_normalise(struct cfg_scanner *scanner, struct normalised *out, struct problem *problem);

/* A character of a key as the normalised text spells it. */
static inline char cfg_fold(char c)
{
    if (c >= 'A' && c <= 'Z')
        return (char)(c - 'A' + 'a');
    return (char)(c == '-' ? '_' : c);
}
