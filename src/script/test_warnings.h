/* Notices when a test passes without showing anything. --strict makes such a warning a failure. */
#pragma once

#include "script/fault_checks.h"
#include "script/unused_faults.h"

/* A field of a frame that a check reads. */
struct read_frame {
    const struct bus *bus;
    uint32_t id;
    struct command_origin origin;
    bool outlasts_test; /* by an `always` outside the tests */
    uint8_t length;     /* that the field needs */
    bool must_be_fresh; /* An `always` reads it, with neither a `timeout` nor its age. */
    bool has_come;
    bool was_long_enough;
};

/* A `crashed` or a `falling` in a check. */
struct plant_check {
    char *shaft;
    enum plant_state state;
    struct command_origin origin;
    bool outlasts_test;
    bool was_possible; /* the shaft has had the end stops, or the load, that it needs */
};

/* It is a member of its script. Zeroed, it is empty. */
struct test_warnings {
    char **texts; /* each begins "FILE:LINE: warning: " */
    size_t count;

    bool has_check;
    bool has_lasting_check;
    bool has_always;
    bool has_own_reset; /* among the test's own lines */
    struct read_frame *frames;
    size_t frame_count;
    struct plant_check *plant_checks;
    size_t plant_check_count;
    struct unused_faults faults;
    struct fault_checks checks;
    unsigned master_signs;
    /* Each of these origins has the line 0 if there is no such line. */
    struct command_origin violations_check;
    struct command_origin last_always; /* among the test's own lines */
    nanos last_always_began;
};

enum test_part {
    PART_OUTSIDE,
    PART_SETUP,
    PART_BODY,
};

/* Call it before each command runs. */
void test_warnings_note_command(struct test_warnings *warnings, const struct command *command,
                                enum test_part part);
/* A `wait until` has ended, at once or later. */
void test_warnings_note_reaction(struct test_warnings *warnings, const struct command *wait,
                                 bool was_at_once);

/* An `expect` has been met. */
void test_warnings_note_expectation(struct test_warnings *warnings, const struct command *expect);

/* Adds the last warnings of a test that has passed. With `needs_master`, a silent master gives a warning. */
void test_warnings_conclude(struct test_warnings *warnings, struct rig *rig, struct line_origin test,
                            bool needs_master);
/* Forgets all that concerns one test. */
void test_warnings_reset(struct test_warnings *warnings);
void test_warnings_free(struct test_warnings *warnings);
