/* What can be known of the command of --exec without a shell. */
#pragma once

#include <limits.h>
#include <stddef.h>

#include "base/problem.h"

/* Fails if the command begins with a program that the library cannot serve. */
bool command_line_check(const char *command, struct problem *problem);

/*
 * A command that is only a program and plain words. It is started without a shell, which saves that start
 * and, on virtual time, a process to check at each step.
 */
struct plain_command {
    char path[PATH_MAX];
    char **words; /* they end in NULL */
    size_t count;
    char *storage;
};

/* Gives false if the command needs a shell. Clear `plain` in either case. */
bool command_line_split(const char *command, struct plain_command *plain);
void command_line_clear(struct plain_command *plain);

/* If the command is one program with its words, the shell is told to become that program. The caller frees
 * the text. */
char *command_line_for_shell(const char *command);
