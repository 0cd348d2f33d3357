/* Files that the build puts into the program, so that it runs from anywhere. scripts/embed.py makes the
 * tables. */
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
