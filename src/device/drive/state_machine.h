/* The state machine of CiA 402, as pure functions. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum drive_state {
    DRIVE_DISABLED, /* Switch on disabled */
    DRIVE_READY,    /* Ready to switch on */
    DRIVE_SWITCHED_ON,
    DRIVE_ENABLED, /* Operation enabled */
    DRIVE_QUICK_STOP,
    DRIVE_FAULT,
    DRIVE_FAULT_REACTION,
    DRIVE_NOT_READY,
    DRIVE_STATES,
};

/* 6040h. The bits 4 to 6 depend on the mode. */
enum {
    CONTROL_SWITCH_ON = 1 << 0,
    CONTROL_VOLTAGE = 1 << 1,
    CONTROL_NO_QUICK_STOP = 1 << 2,
    CONTROL_OPERATION = 1 << 3,
    CONTROL_START = 1 << 4, /* new set-point, start homing, ramp on, or interpolation on */
    CONTROL_AT_ONCE = 1 << 5,
    CONTROL_RELATIVE = 1 << 6,
    CONTROL_RAMP_RUNS = 1 << 5,
    CONTROL_USE_TARGET = 1 << 6,
    CONTROL_FAULT_RESET = 1 << 7,
    CONTROL_HALT = 1 << 8,
};

/* 6041h, without the bits of the state. The bits 12 and 13 depend on the mode. */
enum {
    STATUS_VOLTAGE = 1 << 4,
    STATUS_WARNING = 1 << 7,
    STATUS_REMOTE = 1 << 9,
    STATUS_REACHED = 1 << 10,
    STATUS_LIMIT = 1 << 11,
    STATUS_ACKNOWLEDGED = 1 << 12,
    STATUS_SPEED_ZERO = 1 << 12,
    STATUS_HOMED = 1 << 12,
    STATUS_FOLLOWS = 1 << 12,
    STATUS_FOLLOWING_ERROR = 1 << 13,
    STATUS_HOMING_ERROR = 1 << 13,
};

enum drive_event {
    /* The commands of a controlword. */
    EVENT_NO_COMMAND, /* bit 7 is set */
    EVENT_SHUTDOWN,
    EVENT_SWITCH_ON, /* also Disable operation */
    EVENT_ENABLE,
    EVENT_DISABLE_VOLTAGE,
    EVENT_QUICK_STOP,
    /* What the drive finds itself. */
    EVENT_FAULT_RESET, /* it has been asked for, and no cause remains */
    EVENT_BOOTED,
    EVENT_FAULT,
    EVENT_STANDSTILL,
};

enum drive_ramp {
    RAMP_NONE,
    RAMP_NORMAL, /* that of the present mode */
    RAMP_QUICK,  /* 6085h */
};

struct drive_options {
    int16_t quick_stop;        /* 605Ah */
    int16_t shutdown;          /* 605Bh */
    int16_t disable_operation; /* 605Ch */
    int16_t fault_reaction;    /* 605Eh */
    bool quick_stop_ends;      /* by itself, with the codes 1 to 4 */
};

struct drive_machine {
    enum drive_state state;
    enum drive_ramp stop;        /* with which the drive is stopping, whatever its mode asks for */
    enum drive_state after_stop; /* the state that follows at standstill */
};

struct drive_machine drive_machine_next(struct drive_machine machine, enum drive_event event,
                                        const struct drive_options *options);
/* Whether the motor has power. */
bool drive_state_has_power(enum drive_state state);

enum drive_event drive_command_of(uint16_t controlword);
/* The ramp that an option code asks for. A vendor's own code, which is negative, gives `otherwise`. */
enum drive_ramp drive_ramp_of(int16_t option, enum drive_ramp otherwise);

/* The bits of 6041h that show a state. */
uint16_t drive_state_bits(enum drive_state state);
/* Returns DRIVE_STATES if the bits are those of no state. */
enum drive_state drive_state_of(uint16_t statusword);
/* "Operation enabled" */
const char *drive_state_name(enum drive_state state);
