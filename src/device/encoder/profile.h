/* Everything that makes one kind of device. A reader fills it in and finishes it; nodes share it. */
#pragma once

#include "canopen/od/dictionary.h"
#include "canopen/traits.h"

/* Whose position arithmetic and rules for writes apply. */
enum family {
    FAMILY_NONE, /* a plain CANopen node */
    FAMILY_CIA406,
    FAMILY_WV5800M,
    FAMILY_SGH10,
    FAMILY_WV58M,
    FAMILY_COUNT,
};

/*
 * What an entry does in an encoder: its `application_role`. Finishing gives the standard objects named here
 * their role unless they have one, and makes 6500h another name for 6000h and 6200h one for 1800h:5 (650Bh
 * for 1018h:4, 650Ch:1 for 6509h) where both exist and no `same_as` is given. Roles with no index are bound
 * by the profile alone.
 */
enum encoder_role {
    ENCODER_NONE,
    ENCODER_INERT,            /* only holds a value, whatever its index */
    ENCODER_OPERATING,        /* 6000h */
    ENCODER_STEPS_PER_TURN,   /* 6001h */
    ENCODER_TOTAL_RANGE,      /* 6002h */
    ENCODER_POSITION_STEP,    /* 6005h:1, of a linear device, in nm */
    ENCODER_SPEED_STEP,       /* 6005h:2, likewise, in 0.01 mm/s */
    ENCODER_PRESET,           /* 6003h, 6009h, 6010h:n */
    ENCODER_POSITION,         /* 6004h, 6008h, 6020h:n */
    ENCODER_RAW_POSITION,     /* 600Bh, 600Ch */
    ENCODER_SPEED,            /* 6030h:n */
    ENCODER_SPEED_WINDOW,     /* 6031h:2, in ms */
    ENCODER_SPEED_MULTIPLIER, /* 6031h:3 */
    ENCODER_SPEED_DIVISOR,    /* 6031h:4 */
    ENCODER_AREA_STATE,       /* 6400h:n */
    ENCODER_AREA_LOW,         /* 6401h:n */
    ENCODER_AREA_HIGH,        /* 6402h:n */
    ENCODER_RESOLUTION,       /* 6501h */
    ENCODER_TURNS,            /* 6502h */
    ENCODER_ALARMS,           /* 6503h */
    ENCODER_WARNINGS,         /* 6505h */
    ENCODER_ZERO,      /* the raw position at the last calibration: 6509h of SIKO's devices, else hidden */
    ENCODER_LOWEST,    /* 650Ah:2 */
    ENCODER_HIGHEST,   /* 650Ah:3 */
    ENCODER_OFFSET,    /* added to the position */
    ENCODER_CALIBRATE, /* writing 1 sets the zero point */
    ENCODER_CALIBRATED_PRESET,      /* the preset at the last calibration; hidden unless bound */
    ENCODER_SENSOR_SHIFT,           /* hidden: what the preset 6010h:n adds to 6020h:n, from n = 2 on */
    ENCODER_SPEED_LOW,              /* a limit, in the speed's unit */
    ENCODER_SPEED_HIGH,             /* likewise */
    ENCODER_CODE_SEQUENCE,          /* 6100h:1, 6101h:1: the direction bit of 6000h as 0 or 1 */
    ENCODER_POSITION_BYTE,          /* 6120h:n */
    ENCODER_POSITION_BYTE_INVERTED, /* 6121h:n */
    ENCODER_SPEED_BYTE,             /* 6124h:n */
    ENCODER_SPEED_BYTE_INVERTED,    /* 6125h:n */
    ENCODER_SAFETY_VALID,           /* 61FEh */
    ENCODER_SAFETY_SIGNATURE,       /* 61FFh:n */
    ENCODER_NEGATIVE_PRESET, /* hidden, for each channel: not 0 while the position wraps into -T/2 .. T/2-1 */
    /* The family cia406 alone gets the rest by their index. */
    ENCODER_ACCELERATION,   /* 6040h:n */
    ENCODER_JERK,           /* 6050h:n */
    ENCODER_CAM_STATE,      /* 6300h:n */
    ENCODER_CAM_ENABLE,     /* 6301h:n */
    ENCODER_CAM_POLARITY,   /* 6302h:n */
    ENCODER_CAM_LOW,        /* 6310h-6317h:n; the lowest three bits of the index number the cam */
    ENCODER_CAM_HIGH,       /* 6320h-6327h:n */
    ENCODER_CAM_HYSTERESIS, /* 6330h-6337h:n */
    ENCODER_OPERATING_TIME, /* 6508h */
    ENCODER_PRESET_OFFSET,  /* 6509h, 650Ch:n: what the last preset added to the position */
    ENCODER_ROLES,
};

enum speed_unit {
    SPEED_STEPS_PER_SECOND,       /* of the scaled position */
    SPEED_COUNTS_PER_MILLISECOND, /* of the raw position */
    SPEED_RPM,
    SPEED_MM_PER_SECOND,
    SPEED_UNITS,
};

/* What a scaled range that does not divide the sensor's does where the sensor's ends. */
enum sensor_end {
    SENSOR_END_JUMP,
    SENSOR_END_ENDLESS,
};

/* What raises one of a device's errors. */
enum cause {
    CAUSE_FAULT, /* only the `fault` command, by the error's name */
    CAUSE_OVERSPEED,
    CAUSE_SPEED_LOW,
    CAUSE_SPEED_HIGH,
    CAUSE_AREA_1,
    CAUSE_AREA_2,
    /* These four come from the `fault` command or from a real controller. */
    CAUSE_ACK_ERROR,
    CAUSE_FORM_ERROR,
    CAUSE_CRC_ERROR,
    CAUSE_STUFF_ERROR,
    CAUSE_COUNT,
};

enum position_effect {
    POSITION_GOES_ON,
    POSITION_STANDS_STILL,
    POSITION_INVALID, /* 7FFFFFFFh */
};

/* Every node has error-passive, bus-off and store-fail besides. The error register follows from the code. */
struct device_error {
    const char *name;    /* a command word, such as "battery-low" */
    const char *meaning; /* for traces and docs */
    enum cause cause;
    uint16_t code; /* 0 for no EMCY */
    uint16_t alarms;
    uint16_t warnings;
    enum position_effect position;
};

enum led_kind {
    LED_RUN,       /* green, CiA 303-3 */
    LED_ERROR,     /* red, CiA 303-3 */
    LED_OVERSPEED, /* yellow */
    LED_POWER,     /* green */
    LED_STATUS,    /* yellow: the NMT state as the WV58M shows it */
    LED_KINDS,
};

enum {
    PROFILE_ERRORS_MAX = 32,
};

/* Strings come from dictionary_keep_text() or are literals. */
struct profile {
    const char *name;        /* "wv5800m-12", or a file's name; stored memory is tied to it */
    const char *description; /* one line */
    const char *vendor;
    const char *remark; /* of a device from an EDS, what it was taken for and why; else NULL */
    struct dictionary *dictionary;
    struct traits traits;
    bool guarding_needs_objects; /* finishing turns guarding off unless there is a 100Ch or a 100Dh */
    uint8_t channels;            /* nodes in one housing, with consecutive ids */
    uint8_t default_id;          /* 1, or what a DCF says */

    enum family family;
    uint64_t resolution;  /* physical steps in a turn; of a linear device, in its whole range */
    uint64_t turn_count;  /* distinguishable turns; 1 for a linear device */
    uint32_t step_length; /* of a linear device, in nm; 0 for a rotary one */
    /* FAMILY_CIA406 only: a DCF's presets by channel, which hold at the sensor's 0, and its 6509h. */
    int64_t configured_presets[UINT8_MAX + 1];
    int64_t configured_offset;
    enum sensor_end sensor_end;
    enum speed_unit speed_unit;
    uint32_t overspeed_rpm;   /* for CAUSE_OVERSPEED */
    bool preset_acts_at_once; /* FAMILY_WV5800M only: writing 6003h calibrates, as in the other families */
    bool emcy_carries_status; /* bytes 3-6 are alarms and warnings, or for a bus error the error counters */

    struct device_error errors[PROFILE_ERRORS_MAX];
    size_t error_count;
    enum led_kind leds[LED_KINDS];
    size_t led_count;
};

/* Makes a plain node with standard traits and an empty dictionary. */
struct profile *profile_new(void);
void profile_free(struct profile *profile);

/*
 * Binds the standard objects, adds the hidden values that the family needs, checks the whole and finishes the
 * dictionary. On failure `culprit` is the ADDRESS of the entry at fault, or 0.
 */
bool profile_finish(struct profile *profile, uint32_t *culprit, struct problem *problem);

/* Whether the position arithmetic can hold a device of this size. */
bool profile_check_geometry(uint64_t resolution, uint64_t turn_count, struct problem *problem);

/* Whether the entry does something, or only holds a value. */
bool profile_entry_is_implemented(const struct profile *profile, const struct entry *entry);

/* Whether its value is worked out when it is read, so that it has no default worth comparing. */
bool profile_entry_is_computed(const struct profile *profile, const struct entry *entry);

/* These return the words that profile files use. ENCODER_NONE has no word and gives NULL. */
const char *profile_family_name(enum family family);
const char *encoder_role_name(enum encoder_role role);
const char *profile_speed_unit_name(enum speed_unit unit);
const char *profile_cause_name(enum cause cause);
const char *profile_led_name(enum led_kind kind);
