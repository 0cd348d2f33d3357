/* The encoder's part of a profile. */
#pragma once

#include "device/class.h"

/* Whose position arithmetic and rules for writes apply. */
enum family {
    FAMILY_NONE, /* finishing makes the profile that of a plain CANopen node */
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
    ENCODER_OPERATING = CLASS_ROLE_FIRST, /* 6000h */
    ENCODER_STEPS_PER_TURN,               /* 6001h */
    ENCODER_TOTAL_RANGE,                  /* 6002h */
    ENCODER_POSITION_STEP,                /* 6005h:1, of a linear device, in nm */
    ENCODER_SPEED_STEP,                   /* 6005h:2, likewise, in 0.01 mm/s */
    ENCODER_PRESET,                       /* 6003h, 6009h, 6010h:n */
    ENCODER_POSITION,                     /* 6004h, 6008h, 6020h:n */
    ENCODER_RAW_POSITION,                 /* 600Bh, 600Ch */
    ENCODER_SPEED,                        /* 6030h:n */
    ENCODER_SPEED_WINDOW,                 /* 6031h:2, in ms */
    ENCODER_SPEED_MULTIPLIER,             /* 6031h:3 */
    ENCODER_SPEED_DIVISOR,                /* 6031h:4 */
    ENCODER_AREA_STATE,                   /* 6400h:n */
    ENCODER_AREA_LOW,                     /* 6401h:n */
    ENCODER_AREA_HIGH,                    /* 6402h:n */
    ENCODER_RESOLUTION,                   /* 6501h */
    ENCODER_TURNS,                        /* 6502h */
    ENCODER_ALARMS,                       /* 6503h */
    ENCODER_WARNINGS,                     /* 6505h */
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

/* What the position does at the end of the sensor's range, if the scaled range does not divide that range. */
enum sensor_end {
    SENSOR_END_JUMP,
    SENSOR_END_ENDLESS,
};

struct encoder_profile {
    enum family family;
    uint64_t resolution;  /* physical steps in a turn; of a linear device, in its whole range */
    uint64_t turn_count;  /* distinguishable turns; 1 for a linear device */
    uint64_t step_length; /* of a linear device, in nm, within 32 bits; 0 for a rotary one */
    /* FAMILY_CIA406 only: a DCF's presets by channel, which hold at the sensor's 0, and its 6509h. */
    int64_t configured_presets[UINT8_MAX + 1];
    int64_t configured_offset;
    enum sensor_end sensor_end;
    enum speed_unit speed_unit;
    uint64_t overspeed_rpm;   /* for CAUSE_OVERSPEED */
    bool preset_acts_at_once; /* FAMILY_WV5800M only: writing 6003h calibrates, as in the other families */
};

/* The profile must be of the encoder's class. */
static inline struct encoder_profile *encoder_profile(const struct profile *profile)
{
    return profile->class_data;
}

/* Whether the position arithmetic can hold a device of this size. */
bool encoder_check_geometry(uint64_t resolution, uint64_t turn_count, struct problem *problem);

/* These are operations of the class, which device/class.h describes. */
bool encoder_fits(const struct profile *profile);
bool encoder_prepare(struct profile *profile, uint32_t *culprit, struct problem *problem);
void encoder_bind(const struct profile *profile, const struct object *object, struct entry *entry);
bool encoder_finish(struct profile *profile, struct problem *problem);
void encoder_list_functions(const struct profile *profile, struct strbuf *out);
