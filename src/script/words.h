/* One line of the command language as words, and the means to read them in turn. */
#pragma once

#include "base/problem.h"
#include "script/script.h"

enum {
    WORDS_MAX = 512,
};

struct words {
    char *items[WORDS_MAX];
    bool is_quoted[WORDS_MAX];
    size_t count;
    size_t next;
    struct problem *problem;
    bool has_suspect_comment; /* a # that looks like a typing error in a number, as in 16#FG */
    const char *action;       /* in a `when` line, the text after `do`, which is not split; else NULL */
    size_t stored;
    /* Room for the line, and for a copy of each word that is cut or joined. */
    char storage[3 * (COMMAND_LINE_MAX + WORDS_MAX)];
};

/*
 * Splits the first line of `text`. Quotes group words. A # starts a comment, unless it belongs to a number
 * such as 16#FF or to a frame such as 305#01.
 */
bool words_split(struct words *words, const char *text, struct problem *problem);

/* Does the same for a line that holds a command, which a spreadsheet may have put in quotes as a whole. */
bool words_split_command(struct words *words, const char *text, struct problem *problem);

/* Conditions need no blanks around symbols such as ==. This splits the next word at its first symbol. */
void words_cut(struct words *words);

/* Appends the word at this place, in quotes if it was written in quotes. */
void words_add_word(const struct words *words, size_t place, struct strbuf *out);
/* Appends the words that are left, so that they split the same way again. It does not move on. */
void words_join_rest(const struct words *words, struct strbuf *out);

/* Returns the next word, or NULL at the end. */
const char *words_peek(const struct words *words);
/* Returns the word that comes `ahead` words after the next one, or "" past the end. */
const char *words_peek_at(const struct words *words, size_t ahead);
/* Returns the next word and moves on. At the end it fails, and says that `what` is missing. */
const char *words_take(struct words *words, const char *what);
/* Does the same for a number and its unit, which may stand apart. */
const char *words_take_quantity(struct words *words, const char *what);
bool words_take_time(struct words *words, nanos *time);
/* Refuses 0, and names the time as `what` in that message. */
bool words_take_positive_time(struct words *words, const char *what, nanos *time);
bool words_take_unsigned(struct words *words, const char *what, uint64_t low, uint64_t high, uint64_t *value);

/* Whether the next word is this one, in any letter case. */
bool words_next_is(const struct words *words, const char *word);
/* Moves on if it is. */
bool words_accept(struct words *words, const char *word);
/* Fails, with advice, if this is another language's way to write a comment, an operator or a quote. */
bool words_refuse_foreign(struct words *words, const char *word);
/* Takes one of `choices`, which end in NULL, and returns its place; or -1, with a suggestion. */
int words_choose(struct words *words, const char *what, const char *const choices[]);
/* Takes this word, or fails. */
bool words_require(struct words *words, const char *word);
/* Fails if a word is left. `options` are those that could have come, and end in NULL; or it is NULL. */
bool words_end(struct words *words, const char *const options[]);

/* How a line changes the depth of blocks: 1 if it opens one, -1 for `end`, else 0. */
int words_nesting_change(const char *line);
