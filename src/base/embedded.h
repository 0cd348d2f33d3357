/* Files that scripts/embed.py builds into the program, so that the program runs from any folder. */
#pragma once

#include <stddef.h>

struct embedded {
    const char *name; /* NULL ends a table */
    const unsigned char *bytes;
    size_t size;
};

extern const struct embedded shipped_profiles[];
extern const struct embedded panel_page[];
extern const struct embedded report_page[];
