/* The environment of a program that is to use the daemon's buses. */
#pragma once

#include <stddef.h>

#include "base/problem.h"

struct local_environment {
    char **entries; /* NAME=VALUE, and a NULL after the last */
    size_t count;
};

/* Copies this process's environment, and adds the library and the paths of the daemon's sockets. */
bool local_environment_init(struct local_environment *environment, const char *control_path,
                            struct problem *problem);
void local_environment_free(struct local_environment *environment);

/* A NULL value removes the variable. */
void local_environment_set(struct local_environment *environment, const char *name, const char *value);

/* Fails, with the reason, if the program that execvp() would find as `name` cannot load the library. */
bool local_check_program(const char *name, struct problem *problem);
