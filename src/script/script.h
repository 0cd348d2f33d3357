/* The command language: text is checked into a program, and a script runs a program on the rig's schedule. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

enum {
    COMMAND_LINE_MAX = 4096,
    NESTING_MAX = 16,
};

/* What a `play` command asks of a file. */
struct recording_request {
    const char *path;          /* as typed */
    const char *named_in;      /* the file that the command stands in, or NULL */
    const char *time_unit;     /* from the command, or NULL */
    const char *position_unit; /* likewise */
    const char *time_column;   /* likewise */
    const char *position_column;
    void *context; /* the source's */
};

typedef struct recording *recording_loader(const struct recording_request *request, struct problem *problem);

/* Where a line was written. */
struct line_origin {
    const char *file;
    unsigned line;
};

struct program_source {
    const char *text; /* UTF-8, lines ending in \n */
    const char *file; /* for messages and relative paths; NULL for a typed command */
    unsigned first_line;
    recording_loader *load; /* NULL refuses `play` */
    void *context;
    const struct line_origin *origins; /* one for each line of the text; NULL counts from `first_line` */
};

struct program;
struct script;

/* Checks all of it against the rig: words, units, names, objects, faults, recordings. */
struct program *program_parse(struct rig *rig, const struct program_source *source, struct problem *problem);
void program_free(struct program *program);

/* Where a script's results go. The functions may be NULL, and must not free the script. */
struct script_sink {
    /* What one command prints, ending in a newline. */
    void (*print)(void *context, const char *text);
    /* Called once: with NULL after the last command or `quit`, else with why the script stopped. */
    void (*done)(void *context, nanos now, const struct problem *failure);
    void *context;
    bool json;
    bool is_paced; /* a long run of commands is spread over time, so that it holds up no frame */
};

/* Takes the program. Its first command is due at `now`, and runs in the next rig_run() or rig_run_commands().
 */
struct script *script_start(struct rig *rig, nanos now, struct program *program,
                            const struct script_sink *sink);
/* When it began a `wait until` that has no `within` and no end in sight; NEVER if it is in none. */
nanos script_waits_blindly_since(const struct script *script);
/* The run is over. A `wait until` fails, unless it stands in a `repeat` without end, which only this can
 * stop. */
void script_time_is_up(struct script *script, nanos now);
/* Fails any `wait until` that it is in. */
void script_give_up(struct script *script, nanos now);
/* Stops it if it still runs, without calling `done`. */
void script_free(struct script *script);
