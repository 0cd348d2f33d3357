/* A node's non-volatile memory as text. docs/memory.md describes the format. */
#pragma once

#include "canopen/memory.h"

enum {
    MEMORY_FORMAT = 1,
};

/* `device` is the name of the node's profile. */
void memory_file_write(const char *device, const struct memory_image *image, struct strbuf *out);

enum memory_verdict {
    MEMORY_GOOD,
    MEMORY_DAMAGED,
    MEMORY_NEWER, /* in a format above MEMORY_FORMAT */
};

/*
 * Reads a file's bytes, in any encoding; `name` is for messages. `device` and `image` start empty, and the
 * caller frees them whatever the verdict. All but MEMORY_GOOD set the problem.
 */
enum memory_verdict memory_file_parse(const char *name, const void *bytes, size_t size, struct strbuf *device,
                                      struct memory_image *image, struct problem *problem);
