/*
 * libconfig 1.5 wraps numbers, calls every mistake a "syntax error", and leaks when it meets one. So it is
 * given only a fair copy that has been checked, with one setting on each line and 0 for every number.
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

struct fair_copy {
    struct strbuf text;
    struct cfg_value *settings; /* the root, and then the setting of each line */
    size_t count;
};

bool cfg_make_fair_copy(struct cfg_scanner *scanner, struct fair_copy *copy, struct problem *problem);

/* A character of a key as the fair copy spells it. */
static inline char cfg_fold(char c)
{
    if (c >= 'A' && c <= 'Z')
        return (char)(c - 'A' + 'a');
    return (char)(c == '-' ? '_' : c);
}
