/*
 * A checked program. It keeps its text, and a script parses each line again as it comes to it: a long
 * scenario stays small, and one that outlives a reload holds no stale pointer.
 */
#pragma once

#include "script/command.h"

struct step {
    uint32_t offset; /* in the text */
    unsigned line;
    uint32_t end;                /* of a `repeat`: the number of its `end` */
    struct recording *recording; /* of a `play`; the program's */
};

struct loaded {
    char *key;
    struct recording *recording;
};

struct program {
    char *text;
    char *file;
    struct step *steps;
    size_t step_count;
    struct loaded *recordings;
    size_t recording_count;
};
