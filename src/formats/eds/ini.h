/* The text of an EDS as sections and keys, and the messages that point into it. */
#pragma once

#include <stddef.h>

#include "base/problem.h"
#include "base/report.h"

/* A comment that begins ";encsim." is a key: it says what CiA 306 cannot, and other tools skip it. */
#define EDS_PRIVATE "encsim."

struct ini_key {
    const char *name;
    const char *value; /* trimmed, without its comment, and never empty */
    unsigned line;
};

struct ini_section {
    const char *name; /* without spaces */
    unsigned line;
    const struct ini_key *keys;
    size_t key_count;
};

/* Start with `file`, `warnings` and `problem` set and the rest zeroed. */
struct ini {
    const char *file;
    const struct reporter *warnings;
    struct problem *problem;
    size_t warning_count;

    char *text;
    struct ini_section *sections; /* in the file's order */
    size_t section_count;
    struct ini_key *keys;
    size_t key_count;
};

bool ini_read(struct ini *ini, const char *text);
/* Says how many warnings were held back, and frees the contents. */
void ini_close(struct ini *ini);

/* These return the first with that name, in any letter case, or NULL. An empty key counts as absent. */
const struct ini_section *ini_section(const struct ini *ini, const char *name);
/* `section` may be NULL. */
const struct ini_key *ini_key(struct ini *ini, const struct ini_section *section, const char *name);

/* Warns of a harmless flaw. Line 0 stands for the whole file. Only the first few are reported. */
void ini_warn(struct ini *ini, unsigned line, const char *format, ...) __attribute__((format(printf, 3, 4)));
