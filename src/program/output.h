/*
 * Passes what the program prints on to the daemon's own standard output and standard error, and shows each
 * line to a listener on the way.
 */
#pragma once

#include "io/live.h"
#include "links/local/environment.h"

struct program_output;

struct output_listener {
    /* Gets a printable line without its newline. The rig has been brought up to the present. */
    void (*line)(void *context, const char *text);
    void *context;
};

/* It adds the variables that make the program write each line at once, as it would to a terminal. */
struct program_output *program_output_new(struct live *live, struct local_environment *environment,
                                          struct output_listener listener, struct problem *problem);
/* These three allow NULL. */
void program_output_free(struct program_output *output);
/* Call it in the child, between fork() and exec(). */
void program_output_connect(const struct program_output *output);
/* Takes what has been written so far. A timer of the rig may call this. */
void program_output_drain(struct program_output *output);
