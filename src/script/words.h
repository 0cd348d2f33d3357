/* One line of the command language, as words, and the means to read them in turn. */
#pragma once

#include "base/problem.h"
#include "script/script.h"

enum {
    WORDS_MAX = 32,
};

struct words {
    char storage[COMMAND_LINE_MAX + WORDS_MAX];
    char *items[WORDS_MAX];
    size_t count;
    size_t next;
    struct problem *problem;
};

/* Splits the line that `text` begins. Quotes group words, and # starts a comment. */
bool words_split(struct words *words, const char *text, struct problem *problem);

/* The next word, or NULL at the end. */
const char *words_peek(const struct words *words);
/* Likewise, but it moves on, and the end is a failure that says `what` is missing. */
const char *words_take(struct words *words, const char *what);
/* The same for a number and its unit, which may stand apart. */
const char *words_take_quantity(struct words *words, const char *what);
bool words_take_time(struct words *words, nanos *time);

/* Moves on if the next word is this one, in any letter case. */
bool words_accept(struct words *words, const char *word);
/* One of `choices`, which end in NULL; gives its place, or -1 with a suggestion. */
int words_choose(struct words *words, const char *what, const char *const choices[]);
/* Fails if a word is left. `options` are those that could have come, and end in NULL; or it is NULL. */
bool words_end(struct words *words, const char *const options[]);
