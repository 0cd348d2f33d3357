/*
 * Returns whether the dynamic loader would preload the library into a program. This is also compiled into the
 * library, so it allocates nothing and is safe after fork().
 */
#pragma once

#include <limits.h>
#include <stdbool.h>

enum executable_kind {
    EXECUTABLE_SERVED, /* or missing or unreadable, which starting it will show */
    EXECUTABLE_STATIC,
    EXECUTABLE_STATIC_GO,
    EXECUTABLE_GO, /* it loads the library, but only its C code calls that */
    EXECUTABLE_MUSL,
    EXECUTABLE_SET_ID,  /* setuid, setgid, or with file capabilities */
    EXECUTABLE_FOREIGN, /* for another processor or word size */
};

/* For a script, this is the kind of its interpreter. */
enum executable_kind executable_kind(const char *path);

/* What follows the program's name in a message: why it cannot be served, and what to do. */
const char *executable_complaint(enum executable_kind kind);

/* Looks for `name` as execvp() does. */
bool executable_find(const char *name, char path[PATH_MAX]);
