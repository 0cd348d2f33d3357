/* The command language. Text is checked into a command list, and a script runs such a list on the rig. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"
#include "script/verdict.h"

enum {
    COMMAND_LINE_MAX = 4096,
    NESTING_MAX = 16,
    TESTS_MAX = 100000,            /* in one command list */
    TESTS_EXPANDED_MAX = 64 << 20, /* bytes of its titles, and of the lines in which a value is replaced */
};

/* What a `play` command asks of a file. */
struct recording_request {
    const char *path;          /* as typed */
    const char *named_in;      /* the file that the command stands in, or NULL */
    const char *time_unit;     /* from the command, or NULL */
    const char *position_unit; /* likewise; it may be what one count is worth, such as 0.0879deg */
    const char *time_column;   /* likewise */
    const char *position_column;
    void *context; /* the source's */
};

typedef struct recording *recording_loader(const struct recording_request *request, struct problem *problem);

/* Where a line was written. */
struct line_origin {
    const char *file;
    unsigned line;
};

struct command_source {
    const char *text; /* UTF-8, lines ending in \n */
    const char *file; /* for messages and relative paths; NULL for a typed command */
    unsigned first_line;
    recording_loader *load; /* NULL refuses `play` */
    void *context;
    const struct line_origin *origins; /* one for each line of the text; NULL counts from `first_line` */
    const struct reporter *warnings;   /* NULL for the rig's log */
    bool may_repeat_tests;             /* The sink can run a test many times, as `anytime` needs. */
    bool is_for_audit;                 /* The audit adds the tests, so a `setup` needs none. */
};

/* Where the line at this place of the text was written. The first has the place 0. */
struct line_origin command_source_origin(const struct command_source *source, unsigned place);

struct command_list;
struct script;

/*
 * Checks the whole text: its words and units, and that the rig has its names, objects and faults. It loads
 * the recordings. If there is no error, the text's signals are added to the rig.
 */
struct command_list *command_list_parse(struct rig *rig, const struct command_source *source,
                                        struct problem *problem);
void command_list_free(struct command_list *list);

/* Whether it has a timed wait before its first action. Its result then depends on when it starts. */
bool command_list_begins_with_timed_wait(const struct command_list *list);

/* Whether it was written with tests, even if none of them is selected. */
bool command_list_has_tests(const struct command_list *list);
/* The tests are numbered from 0, in the order that they run in. */
size_t command_list_test_count(const struct command_list *list);
const char *command_list_test_title(const struct command_list *list, size_t test);
struct line_origin command_list_test_origin(const struct command_list *list, size_t test);

struct test_traits {
    bool has_anytime;
    bool begins_with_reset; /* in its `setup` or its own lines */
};

struct test_traits command_list_test_traits(const struct command_list *list, size_t test);
/* Whether any line can fail a run because of what the master does. */
bool command_list_has_checks(const struct command_list *list);
/*
 * Returns a line that must run exactly once and in its place, so that the tests cannot run apart: one that
 * acts between them, a `quit` or a `rig reload`. Its number is 0 if there is none. With `follows_a_test`,
 * the tests of another list run before this list.
 */
struct line_origin command_list_line_between_tests(const struct command_list *list, bool follows_a_test);
/* Drops the tests that are not wanted. */
void command_list_select_tests(struct command_list *list,
                               bool (*is_wanted)(const void *context, const char *title),
                               const void *context);

/* A line of a test, or of its setup. Each is reported as it begins, and a check again as it ends. */
struct line_report {
    struct line_origin origin;
    const char *text;
    enum {
        LINE_BEGINS,
        LINE_MET,
        LINE_FAILED,
    } stage;
    nanos measured;   /* how long the check has taken; NEVER as it begins */
    nanos limit;      /* its `within` or `for`, or NEVER */
    const char *name; /* from `as "NAME"`, or NULL */
};

/* Where a script's results go. The functions may be NULL, and must not free the script. */
struct script_sink {
    /* Gets what one command prints, ending in a newline. */
    void (*print)(void *context, const char *text);
    /* Called once: with NULL after the last command or `quit`, else with a failure outside any test. */
    void (*done)(void *context, nanos now, const struct problem *failure);
    void *context;
    bool json;
    bool is_paced; /* a long run of commands is spread over time, so that it holds up no frame */
    /* An `always` or `when` of the script has failed after `done`, in no test. NULL logs it and quits with 1.
     */
    void (*fails_later)(void *context, nanos now, const struct problem *failure);
    void (*test_begins)(void *context, size_t test);
    void (*line)(void *context, const struct line_report *line);
    /* Called before the test's faults are cleared. */
    void (*test_ends)(void *context, const struct verdict *verdict);
    /*
     * Gives the line that takes the place of `anytime` in this run of a test. NULL makes it the undisturbed
     * run, which ends after that line and lists the instants in its verdict.
     */
    const char *(*instant)(void *context);
    /* Asked after `test_ends`: whether that test runs once more. */
    bool (*test_runs_again)(void *context);
};

/*
 * Takes ownership of the list. Its first command is due at `now`, and runs in the next rig_run() or
 * rig_run_commands(). With NEVER, it waits for script_restart().
 */
struct script *script_start(struct rig *rig, nanos now, struct command_list *list,
                            const struct script_sink *sink);
/* Runs it from its first command, before this call returns and as far as it can without waiting. */
void script_restart(struct script *script, nanos now);
/* Ends the script's `always` and `when` rules, which would otherwise continue after it is freed. */
void script_end_rules(struct script *script);
/* Stops it if it still runs, without calling `done`. */
void script_free(struct script *script);

/* Fails the test that it is in, and goes on with the next. Returns false if it is in none. */
bool script_fail_test(struct script *script, nanos now, const char *reason);

/* Whether the test in progress, or outside a test the script, has a line that waits for `program ended`. */
bool script_accepts_program_end(const struct script *script);

/* When the pending `wait until` began, if it has no `within` and may never end; else NEVER. */
nanos script_unbounded_wait_start(const struct script *script);
/* Fails any `wait until` that it is in. */
void script_give_up(struct script *script, nanos now);

/*
 * The run is over, because of `cause`. The script fails if an `expect` or a `wait until` is pending or has
 * not been reached. Checks in a `repeat` without end do not count, since only the end of the run stops them.
 * For a test in progress, use script_abandon().
 */
void script_time_is_up(struct script *script, nanos now, const char *cause, const char *advice);
/* The run is over, because of `reason`. A test in progress fails. Any other unmet check gets a line in the
 * log. */
void script_abandon(struct script *script, nanos now, const char *reason);
