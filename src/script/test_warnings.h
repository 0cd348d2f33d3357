/* Notices when a test passes without showing anything. --strict makes such a warning a failure. */
#pragma once

#include "script/command.h"

/* A frame that a check has read before it had come. */
struct unseen_frame {
    const struct bus *bus;
    uint32_t id;
    struct command_origin origin;
    bool outlasts_test; /* by an `always` outside the tests */
    bool has_come;
};

/* A `crashed` or a `falling` in a check. */
struct plant_check {
    char *shaft;
    enum plant_state state;
    struct command_origin origin;
    bool outlasts_test;
    bool was_possible; /* the shaft has had the end stops, or the load, that it needs */
};

/* Lives in its script. Zeroed, it is empty. */
struct test_warnings {
    char **texts; /* each begins "FILE:LINE: warning: " */
    size_t count;

    bool has_check;
    bool has_lasting_check;
    struct unseen_frame *unseen;
    size_t unseen_count;
    struct plant_check *plant_checks;
    size_t plant_check_count;
    bool has_foreseen; /* the next `wait until` has been looked at before a fault */
    bool reaction_was_there;
};

enum test_part {
    PART_OUTSIDE,
    PART_SETUP,
    PART_BODY,
};

/* Call it before each command runs. */
void test_warnings_note_command(struct test_warnings *warnings, const struct command *command,
                                enum test_part part);
/* Whether this command is a fault, before which the condition of the next `wait until` must be looked at. */
bool test_warnings_wants_foresight(const struct test_warnings *warnings, const struct command *command);
void test_warnings_foresee(struct test_warnings *warnings, const struct command *wait,
                           const struct moment *moment);
/* A `wait until` has ended, at once or later. */
void test_warnings_note_reaction(struct test_warnings *warnings, const struct command *wait,
                                 bool was_at_once);

/* Completes the texts, for a test that has passed. */
void test_warnings_conclude(struct test_warnings *warnings, struct rig *rig, struct line_origin test);
/* Forgets all that concerns one test. */
void test_warnings_reset(struct test_warnings *warnings);
void test_warnings_free(struct test_warnings *warnings);
