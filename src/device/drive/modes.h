/* The modes of operation. Each is a row of rules, and has its state in the drive. */
#pragma once

#include "device/drive/objects.h"
#include "plant/units.h"

struct drive;

struct mode_rules {
    enum drive_role target;
    bool controls_position; /* so that a following error can arise */
    /* Both are called only in Operation enabled: the first when the mode takes over, and it may be NULL. */
    void (*enter)(struct drive *drive);
    /* Gives the motor its motion, and returns the bits 10 to 13 of the statusword. */
    uint16_t (*run)(struct drive *drive);
};

/* Returns NULL for a mode that is not simulated. */
const struct mode_rules *drive_mode_rules(int64_t mode);
/* "profile position"; NULL for a number that CiA 402 does not define. */
const char *drive_mode_name(int64_t mode);
/* The bits 10 to 13 of the statusword while no mode is in control. */
uint16_t drive_idle_status(struct drive *drive);
/* Stops as 605Dh says, and returns STATUS_REACHED at standstill. */
uint16_t drive_halt(struct drive *drive);

struct set_point {
    int64_t target; /* in counts, with no wrap */
    turns position;
    turns speed;
    turns acceleration;
    turns deceleration;
    bool is_limited; /* by a software limit */
};

struct profile_position {
    struct set_point present;
    struct set_point buffered;
    bool is_moving; /* to `present` */
    bool has_buffered;
    bool is_acknowledged;
    bool awaits_target; /* the last set-point has only repeated the target before it */
    int64_t last_written;
    nanos reached_since;
};

void profile_position_enter(struct drive *drive);
uint16_t profile_position_run(struct drive *drive);

struct velocity {
    nanos reached_since;
    nanos moving_since;
};

/* A ramp of the velocity mode, which is so many rpm in so many seconds. */
turns velocity_ramp(const struct drive *drive, enum drive_role rpm, enum drive_role seconds);
void velocity_enter(struct drive *drive);
/* Call it in any mode when the drive has just been enabled. Reports a target speed that starts the motor at
 * once. */
void velocity_check_first_target(struct drive *drive);
uint16_t velocity_run(struct drive *drive);
uint16_t velocity_run_profile(struct drive *drive);
uint16_t velocity_run_cyclic(struct drive *drive);

enum homing_phase {
    HOMING_IDLE,
    HOMING_HERE,   /* a method that does not move */
    HOMING_SEEK,   /* fast, until the switch is active */
    HOMING_LEAVE,  /* slowly, until it is not */
    HOMING_RETURN, /* slowly back, until it is active again */
    HOMING_INDEX,  /* to the next whole turn */
    HOMING_SETTLE, /* home is found, and the drive goes back to it */
    HOMING_FAILED,
};

struct homing {
    enum homing_phase phase;
    int method;
    int direction;   /* of the seek, which a limit switch may reverse */
    bool was_asked;  /* bit 4 was set, and the halt bit was not */
    bool was_active; /* the method's switch */
    nanos started_at;
    turns home;
};

void homing_enter(struct drive *drive);
uint16_t homing_run(struct drive *drive);
uint16_t homing_status(const struct drive *drive, bool stands);

struct interpolation {
    bool has_point; /* since it last began to follow */
    bool is_limited;
    int64_t point; /* the last one, in counts with no wrap */
    nanos point_at;
    nanos period;
    unsigned odd_periods; /* in a row */
};

void interpolation_enter(struct drive *drive);
uint16_t interpolation_run(struct drive *drive);
