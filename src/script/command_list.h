/*
 * A command list is the checked text of a scenario, or of what a client has sent. It keeps the text, and a
 * script parses each line again when it reaches that line. So a long scenario takes little memory, and holds
 * no stale pointer after a reload.
 */
#pragma once

#include "script/command.h"

#define NO_STEP UINT32_MAX

struct listed_step {
    const char *file; /* one of the list's `files` */
    unsigned line;
    uint32_t offset;  /* in the text */
    uint32_t partner; /* the `end` of a step that opens a block, and the reverse */
    enum verb verb;
    uint64_t rounds;  /* of a `repeat` */
    bool has_anytime; /* of a `test` */
};

struct listed_test {
    char *title;
    const struct test_loop *loops; /* they belong to the list */
    size_t loop_count;
    size_t combination; /* of their values; the last loop's value changes fastest */
    uint32_t step;
};

struct loop_list {
    struct test_loop *loops;
    size_t count;
};

struct loaded_recording {
    char *key;
    struct recording *recording;
};

struct command_list {
    char *text;
    char **files;
    size_t file_count;
    struct listed_step *steps;
    size_t step_count;
    uint32_t setup; /* its step, or NO_STEP */
    struct listed_test *tests;
    size_t test_count;
    struct loop_list *loop_lists; /* one for each `test` line with a `for` */
    size_t loop_list_count;
    struct loaded_recording *recordings;
    size_t recording_count;
    bool reads_frames;
    bool begins_with_timed_wait;
    bool has_test_blocks; /* even if none of them is selected */
};

/* The value that one of a test's loops has in that test. */
const char *command_list_test_value(const struct listed_test *test, size_t loop);
/* Returns a step's line, with `test`'s values in the place of its variables. `test` may be NULL. */
const char *command_list_line(const struct command_list *list, const struct listed_step *step,
                              const struct listed_test *test, struct strbuf *storage);
/* Appends `length` bytes of `text`, with the same replacement. */
void command_list_substitute(const struct listed_test *test, const char *text, size_t length,
                             struct strbuf *out);

/* Returns the recording that a `play` has asked for, or NULL. */
struct recording *command_list_find_recording(const struct command_list *list,
                                              const struct recording_request *request);
/* Takes ownership of the recording. */
void command_list_add_recording(struct command_list *list, const struct recording_request *request,
                                struct recording *recording);
/* Returns a copy of the name that lasts as long as the list. NULL stays NULL. */
const char *command_list_keep_file(struct command_list *list, const char *file);
