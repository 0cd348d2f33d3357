/* The files of the page, which embed.py turns into C when the daemon is built. */
#pragma once

#include <stddef.h>

struct asset {
    const char *path; /* "/panel.css"; NULL ends the list */
    const char *type;
    const unsigned char *bytes;
    size_t size;
};

extern const struct asset panel_assets[];
