/*
 * The state of one drive, and what the files of this folder share. Each event only marks the drive as due.
 * drive_update() then works out the state, the motion and the statusword, and when these can next change.
 */
#pragma once

#include "device/drive/modes.h"
#include "device/drive/state_machine.h"
#include "plant/motor.h"

/* The values are the bits of 60FDh. */
enum drive_input {
    INPUT_NEGATIVE,
    INPUT_POSITIVE,
    INPUT_HOME,
};

/* What leads to the state Fault. The first three are also the class's first faults. */
enum drive_trip {
    TRIP_OVERCURRENT,
    TRIP_OVERHEAT,
    TRIP_UNDERVOLTAGE,
    TRIP_FOLLOWING,
    TRIP_CONNECTION,
    TRIP_PROFILE_ERROR, /* one of the profile's errors that is no warning */
    TRIPS,
};

/* The values that these rules have in `enum master_rule`, which lies in a higher layer. */
enum drive_rule {
    DRIVE_RULE_SEQUENCE = 36,
    DRIVE_RULE_MODE,
    DRIVE_RULE_FIRST_TARGET,
    DRIVE_RULE_SET_POINT,
    DRIVE_RULE_CYCLE,
};

/* Counts and the motor's turns. 6064h is `sign` * (turns - `home`) * `counts` + `home_count`. */
struct drive_scale {
    struct drive_resolution resolution;
    struct real speed_counts; /* in a turn a second */
    int sign;
    int speed_sign;
    turns home;
    int64_t home_count;
    turns max_speed; /* 0 for no limit */
    bool has_low_limit;
    bool has_high_limit;
    int64_t low_limit;
    int64_t high_limit;
};

struct drive {
    struct node *node;
    struct motor *motor;
    const struct drive_profile *profile;
    const struct error_state *errors;
    struct class_host host;
    nanos now; /* of the update that is in progress */
    nanos deadline;

    /* What has happened since the last update. */
    bool has_new_command; /* the controlword has changed, or has been written by SDO */
    bool has_sync;
    bool has_new_parameters;
    uint16_t loss_code; /* of a lost connection, or 0 */

    struct drive_machine machine;
    struct drive_options options;
    uint16_t control;
    uint16_t rising;       /* the bits of `control` that this update has found newly set */
    bool obeys_control;    /* not after a lost connection, until it is written again */
    bool reset_is_asked;   /* and has been neither done nor refused */
    nanos transition_at;   /* when a transition that takes time is due; else NEVER */
    uint16_t trips[TRIPS]; /* the EMCY code of each that has not been reset */
    unsigned causes;       /* a bit for each trip whose fault is injected */
    uint16_t error_code;
    uint16_t status;

    enum drive_mode mode;
    bool mode_has_control;
    bool is_homed;
    unsigned inputs;
    struct motion motion; /* the last that the motor was given */
    bool has_motion;
    bool is_at_switch; /* a limit switch has stopped the motion that the mode asks for */
    nanos lagging_since;
    struct drive_scale scale;

    struct interpolation interpolation;
    struct profile_position position;
    struct velocity velocity;
    struct homing homing;
    const struct entry *roles[DRIVE_ROLES];
};

/* control.c */
void drive_update(struct drive *drive, nanos now);
/* Puts the drive into Not ready to switch on, as a Reset Node or a loss of power does. */
void drive_power_down(struct drive *drive, nanos now);
/* The node has sent its boot-up. */
void drive_boot(struct drive *drive, nanos now);
/* Returns the name of a cause that keeps a fault from being reset, or NULL. */
const char *drive_remaining_cause(const struct drive *drive);

/* scale.c. An object that is missing reads as 0. A value's sign is the standard's, whatever its type. */
uint64_t drive_unsigned(const struct drive *drive, enum drive_role role);
int64_t drive_signed_or(const struct drive *drive, enum drive_role role, int64_t missing);
static inline int64_t drive_signed(const struct drive *drive, enum drive_role role)
{
    return drive_signed_or(drive, role, 0);
}
/* Whether a window has the value that turns its check off. */
bool drive_window_is_off(const struct drive *drive, enum drive_role role);
void drive_load_scale(struct drive *drive);
int64_t drive_count_of(const struct drive *drive, turns position);
turns drive_position_of(const struct drive *drive, int64_t count);
/* An object's value in turns, or in turns a second, or a second squared. */
turns drive_distance(const struct drive *drive, enum drive_role role);
turns drive_rate(const struct drive *drive, enum drive_role role);
/* Moves a count within the software limits, and returns whether it was outside. */
bool drive_limit_count(const struct drive *drive, int64_t *count);
/* The value of an object that follows the motor, and when that may next change. */
int64_t drive_measure(struct drive *drive, nanos now, enum drive_role role);
nanos drive_measure_changes_at(struct drive *drive, nanos now, enum drive_role role);

/* motion.c. These serve an update. */
/* Gives the motor a motion unless it has that already. A limit switch puts a stop in its place. */
void drive_move(struct drive *drive, const struct motion *motion);
void drive_stop(struct drive *drive, enum drive_ramp ramp);
/* Makes the next motion start from the shaft's own position and speed. */
void drive_forget_motion(struct drive *drive);
turns drive_deceleration(const struct drive *drive, enum drive_ramp ramp);
/* Each of the rest also makes the drive due when its answer can change. */
bool drive_has_come(struct drive *drive, nanos time);
bool drive_demand_rests(struct drive *drive);
bool drive_is_within(struct drive *drive, enum motor_value value, turns centre, turns radius);
/* Whether `holds` has been true for the milliseconds in the object `time`. While false, `since` is NEVER. */
bool drive_has_lasted(struct drive *drive, bool holds, nanos *since, enum drive_role time);

/* explain.c */
/* Says why a new controlword has no effect in the present state, if it has none. */
void drive_explain_command(struct drive *drive);
/* Reports a rule that the master has broken. The text follows the words "the master". */
void drive_breach(struct drive *drive, enum drive_rule rule, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* words.c: the members of the class's table that show a drive. */
const char *drive_command_name(uint16_t controlword, enum drive_state state);
bool drive_describe(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out);
void drive_status_text(void *state, nanos now, struct strbuf *out);
void drive_status_json(void *state, nanos now, bool for_panel, json_t *node);
