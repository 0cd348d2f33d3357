/* The objects of CiA 402, and what a profile says about a drive. */
#pragma once

#include "device/class.h"

#define LIVE_VALUE (ROLE_IS_COMPUTED | ROLE_FOLLOWS_PLANT)

/* Each role: its enumerator, its word in a profile, its standard entry, its flags and its trace label. */
#define DRIVE_ROLE_TABLE(X)                                                                             \
    X(CONTROLWORD, "controlword", 0x6040, SUB_PLAIN, ROLE_IS_HEX | ROLE_IS_PROCESS_DATA, "controlword") \
    X(STATUSWORD, "statusword", 0x6041, SUB_PLAIN, LIVE_VALUE | ROLE_IS_HEX, "statusword")              \
    X(ERROR_CODE, "error-code", 0x603F, SUB_PLAIN, LIVE_VALUE | ROLE_IS_HEX, "error code")              \
    X(MODE, "mode", 0x6060, SUB_PLAIN, ROLE_IS_PROCESS_DATA, "mode")                                    \
    X(MODE_DISPLAY, "mode-display", 0x6061, SUB_PLAIN, ROLE_IS_COMPUTED, "mode")                        \
    X(SUPPORTED_MODES, "supported-modes", 0x6502, SUB_PLAIN, ROLE_IS_HEX, NULL)                         \
    X(CONNECTION_OPTION, "connection-option", 0x6007, SUB_PLAIN, 0, NULL)                               \
    X(QUICK_STOP_OPTION, "quick-stop-option", 0x605A, SUB_PLAIN, 0, NULL)                               \
    X(SHUTDOWN_OPTION, "shutdown-option", 0x605B, SUB_PLAIN, 0, NULL)                                   \
    X(DISABLE_OPTION, "disable-option", 0x605C, SUB_PLAIN, 0, NULL)                                     \
    X(HALT_OPTION, "halt-option", 0x605D, SUB_PLAIN, 0, NULL)                                           \
    X(FAULT_OPTION, "fault-option", 0x605E, SUB_PLAIN, 0, NULL)                                         \
    X(POSITION, "position", 0x6064, SUB_PLAIN, LIVE_VALUE, "position")                                  \
    X(RAW_POSITION, "raw-position", 0x6063, SUB_PLAIN, LIVE_VALUE, NULL)                                \
    X(POSITION_DEMAND, "position-demand", 0x6062, SUB_PLAIN, LIVE_VALUE, NULL)                          \
    X(SPEED, "speed", 0x606C, SUB_PLAIN, LIVE_VALUE, "speed")                                           \
    X(SPEED_DEMAND, "speed-demand", 0x606B, SUB_PLAIN, LIVE_VALUE, NULL)                                \
    X(FOLLOWING_ERROR, "following-error", 0x60F4, SUB_PLAIN, LIVE_VALUE, NULL)                          \
    X(INPUTS, "inputs", 0x60FD, SUB_PLAIN, LIVE_VALUE | ROLE_IS_HEX, NULL)                              \
    X(TARGET_POSITION, "target-position", 0x607A, SUB_PLAIN, ROLE_IS_PROCESS_DATA, "target position")   \
    X(TARGET_SPEED, "target-speed", 0x60FF, SUB_PLAIN, ROLE_IS_PROCESS_DATA, "target speed")            \
    X(POSITION_OFFSET, "position-offset", 0x60B0, SUB_PLAIN, ROLE_IS_PROCESS_DATA, NULL)                \
    X(SPEED_OFFSET, "speed-offset", 0x60B1, SUB_PLAIN, ROLE_IS_PROCESS_DATA, NULL)                      \
    X(POINT, "point", 0x60C1, 1, ROLE_IS_PROCESS_DATA, "point")                                         \
    X(PERIOD, "period", 0x60C2, 1, 0, NULL)                                                             \
    X(PERIOD_EXPONENT, "period-exponent", 0x60C2, 2, 0, NULL)                                           \
    X(FOLLOWING_WINDOW, "following-window", 0x6065, SUB_PLAIN, 0, NULL)                                 \
    X(FOLLOWING_TIME, "following-time", 0x6066, SUB_PLAIN, 0, NULL)                                     \
    X(POSITION_WINDOW, "position-window", 0x6067, SUB_PLAIN, 0, NULL)                                   \
    X(POSITION_TIME, "position-time", 0x6068, SUB_PLAIN, 0, NULL)                                       \
    X(SPEED_WINDOW, "speed-window", 0x606D, SUB_PLAIN, 0, NULL)                                         \
    X(SPEED_TIME, "speed-time", 0x606E, SUB_PLAIN, 0, NULL)                                             \
    X(SPEED_THRESHOLD, "speed-threshold", 0x606F, SUB_PLAIN, 0, NULL)                                   \
    X(THRESHOLD_TIME, "threshold-time", 0x6070, SUB_PLAIN, 0, NULL)                                     \
    X(LOW_LIMIT, "low-limit", 0x607D, 1, 0, NULL)                                                       \
    X(HIGH_LIMIT, "high-limit", 0x607D, 2, 0, NULL)                                                     \
    X(POLARITY, "polarity", 0x607E, SUB_PLAIN, ROLE_IS_HEX, NULL)                                       \
    X(MAX_SPEED, "max-speed", 0x607F, SUB_PLAIN, 0, NULL)                                               \
    X(MAX_RPM, "max-rpm", 0x6080, SUB_PLAIN, 0, NULL)                                                   \
    X(PROFILE_SPEED, "profile-speed", 0x6081, SUB_PLAIN, 0, NULL)                                       \
    X(ACCELERATION, "acceleration", 0x6083, SUB_PLAIN, 0, NULL)                                         \
    X(DECELERATION, "deceleration", 0x6084, SUB_PLAIN, 0, NULL)                                         \
    X(QUICK_DECELERATION, "quick-deceleration", 0x6085, SUB_PLAIN, 0, NULL)                             \
    X(HOME_OFFSET, "home-offset", 0x607C, SUB_PLAIN, 0, NULL)                                           \
    X(HOMING_METHOD, "homing-method", 0x6098, SUB_PLAIN, 0, NULL)                                       \
    X(HOMING_FAST, "homing-fast", 0x6099, 1, 0, NULL)                                                   \
    X(HOMING_SLOW, "homing-slow", 0x6099, 2, 0, NULL)                                                   \
    X(HOMING_RAMP, "homing-ramp", 0x609A, SUB_PLAIN, 0, NULL)                                           \
    X(TARGET_RPM, "target-rpm", 0x6042, SUB_PLAIN, ROLE_IS_PROCESS_DATA, "target rpm")                  \
    X(RPM_DEMAND, "rpm-demand", 0x6043, SUB_PLAIN, LIVE_VALUE, NULL)                                    \
    X(RPM, "rpm", 0x6044, SUB_PLAIN, LIVE_VALUE, "rpm")                                                 \
    X(LOW_RPM, "low-rpm", 0x6046, 1, 0, NULL)                                                           \
    X(HIGH_RPM, "high-rpm", 0x6046, 2, 0, NULL)                                                         \
    X(RISE_RPM, "rise-rpm", 0x6048, 1, 0, NULL)                                                         \
    X(RISE_TIME, "rise-time", 0x6048, 2, 0, NULL)                                                       \
    X(FALL_RPM, "fall-rpm", 0x6049, 1, 0, NULL)                                                         \
    X(FALL_TIME, "fall-time", 0x6049, 2, 0, NULL)                                                       \
    X(INCREMENTS, "increments", 0x608F, 1, 0, NULL)                                                     \
    X(INCREMENT_TURNS, "increment-turns", 0x608F, 2, 0, NULL)                                           \
    X(GEAR_MOTOR_TURNS, "gear-motor-turns", 0x6091, 1, 0, NULL)                                         \
    X(GEAR_SHAFT_TURNS, "gear-shaft-turns", 0x6091, 2, 0, NULL)                                         \
    X(FEED, "feed", 0x6092, 1, 0, NULL)                                                                 \
    X(FEED_TURNS, "feed-turns", 0x6092, 2, 0, NULL)

#define DRIVE_ROLE_ENUMERATOR(role, word, index, sub, flags, label) DRIVE_##role,

enum drive_role {
    DRIVE_NO_ROLE = CLASS_ROLE_FIRST - 1,
    DRIVE_ROLE_TABLE(DRIVE_ROLE_ENUMERATOR) DRIVE_ROLES,
};

/* The values of 6060h. */
enum drive_mode {
    MODE_NONE,
    MODE_PROFILE_POSITION,
    MODE_VELOCITY,
    MODE_PROFILE_VELOCITY,
    MODE_PROFILE_TORQUE,
    MODE_HOMING = 6,
    MODE_INTERPOLATED_POSITION,
    MODE_CYCLIC_POSITION,
    MODE_CYCLIC_VELOCITY,
    MODE_CYCLIC_TORQUE,
    MODE_END,
};

enum drive_speed_unit {
    DRIVE_COUNTS_PER_SECOND,
    DRIVE_STEPS_PER_SECOND, /* the same, by an encoder's name for it */
    DRIVE_COUNTS_PER_MILLISECOND,
    DRIVE_IN_RPM,
    DRIVE_IN_TENTHS_OF_RPM,
};

enum fault_reset_style {
    FAULT_RESET_EDGE,
    FAULT_RESET_LEVEL,
};

enum home_offset_sign {
    HOME_OFFSET_PLUS, /* 6064h reads 607Ch at home */
    HOME_OFFSET_MINUS,
};

/* A drive's `class_data`. docs/devices/cia402.md describes the keys. */
struct drive_profile {
    uint64_t resolution; /* counts in a turn of the motor; 0 to take it from the objects */
    enum drive_speed_unit speed_unit;
    bool following_error_is_fault;
    bool quick_stop_ends;
    enum fault_reset_style fault_reset;
    enum home_offset_sign home_offset_sign;
    bool reached_after_homing;
    nanos transition_time;
    uint32_t modes; /* as in 6502h, also if the device lacks that object; set by finishing */
};

/* A mode's bit in 6502h, or 0 if it has none. */
static inline uint32_t drive_mode_bit(int64_t mode)
{
    return mode >= 1 && mode <= 16 ? UINT32_C(1) << (mode - 1) : 0;
}

/* The values of 608Fh, 6091h and 6092h, in the order of their roles; 0 for one that is missing. */
struct drive_factors {
    uint64_t values[DRIVE_FEED_TURNS - DRIVE_INCREMENTS + 1];
};

/* In a turn of the motor. */
struct drive_resolution {
    struct real counts;     /* of 6064h */
    struct real increments; /* of 6063h */
    const char *source;     /* "from 608Fh" */
};

struct drive_resolution drive_resolution_of(const struct drive_profile *profile,
                                            const struct drive_factors *factors);

enum {
    DRIVE_KEYS = 8,
};

/* These are the members of the class's table that concern a profile. */
extern const struct drive_profile drive_default_profile;
extern const struct class_key drive_keys[DRIVE_KEYS];
extern const struct class_role drive_roles[DRIVE_ROLES];
bool drive_fits(const struct profile *profile);
bool drive_adopt(struct profile *profile, struct strbuf *remark, struct problem *problem);
void drive_bind(const struct profile *profile, const struct object *object, struct entry *entry);
bool drive_finish(struct profile *profile, struct problem *problem);
void drive_list_functions(const struct profile *profile, struct strbuf *out);
