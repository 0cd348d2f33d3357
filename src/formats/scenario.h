/* The text of a scenario, with the lines of each included file in the place of its `include` line. */
#pragma once

#include "script/script.h"

enum {
    INCLUDE_DEPTH_MAX = 16,
    INCLUDE_FILES_MAX = 4096, /* a file counts each time that it is included */
};

/* A zeroed struct is empty. */
struct included_text {
    char *text;                  /* NULL if the source has no `include`, and so is used unchanged */
    struct line_origin *origins; /* one for each line. They point into `files` and into the source. */
    char **files;
    size_t file_count;
};

/*
 * Reads the files that `source` includes. Their paths are relative to the file that names them, but in the
 * source's own lines to `folder`, unless that is NULL. Clear `result` also after a failure.
 */
bool scenario_include(const struct command_source *source, const char *folder, struct included_text *result,
                      struct problem *problem);
/* Makes `source` give the text with its includes. */
void included_text_apply(const struct included_text *included, struct command_source *source);
void included_text_clear(struct included_text *included);
