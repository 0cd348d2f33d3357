/* The tokens of a libconfig file and of the files that it includes, each with its own file and line. */
#pragma once

#include <sys/types.h>

#include "base/strbuf.h"
#include "formats/cfg/cfg.h"

enum cfg_token_kind {
    CFG_END,
    CFG_MARK,   /* one of = : ; , { } [ ] ( ) */
    CFG_STRING, /* with its quotes, and its escapes as they were typed */
    CFG_WORD,   /* a key, a number, true, false, or a mistake */
};

struct cfg_token {
    enum cfg_token_kind kind;
    const char *text; /* valid until the next token */
    size_t length;
    const char *file;
    unsigned line;
};

struct cfg_source {
    struct strbuf text;
    const char *next;
    const char *file;
    unsigned line;
    dev_t device;
    ino_t inode;
};

/* Start with a zeroed one. */
struct cfg_scanner {
    struct cfg_source sources[CFG_INCLUDE_DEPTH_MAX + 1];
    size_t depth;
    size_t total_size;
    size_t include_count;
    bool in_memory;
    char **files; /* the names that tokens point to, for the caller to take over */
    size_t file_count;
};

bool cfg_scan_file(struct cfg_scanner *scanner, const char *path, struct problem *problem);
bool cfg_scan_memory(struct cfg_scanner *scanner, const char *name, const void *bytes, size_t size,
                     struct problem *problem);
bool cfg_scan_next(struct cfg_scanner *scanner, struct cfg_token *token, struct problem *problem);
/* Goes back to the first token. */
void cfg_scan_rewind(struct cfg_scanner *scanner);
/* Frees all but the names of the files. */
void cfg_scan_close(struct cfg_scanner *scanner);
