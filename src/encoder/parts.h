/* What the files of this folder share. */
#pragma once

#include "encoder/encoder.h"

/* Bits of 6000h. */
enum {
    OPERATING_REVERSED = 1 << 0,
    OPERATING_SCALING = 1 << 2,
    OPERATING_REVERSED_LINEAR = 1 << 3,
};

/* The sensor as built. It is the profile's, unless a setting corrects it. */
struct geometry {
    int64_t resolution;
    int64_t turn_count;
    uint32_t step_length;
    uint64_t length; /* of a linear device, in nm; 6005h:1 divides it anew into steps */
};

/* How the position follows from the sensor's count, by the present settings. */
struct scale {
    bool reversed;
    int64_t steps_per_turn; /* of a rotary device */
    int64_t lowest;
    int64_t span; /* a rotary position wraps after this many steps */
    int64_t zero; /* the raw position at the last calibration */
    int64_t shift;
};

/* Speed is `change * gain / divisor`, for the change of the count over `window`. */
struct tachometer {
    nanos window;
    double gain;
    double divisor;
};

/* What a PDO needs comes first, in few cache lines. */
struct encoder {
    nanos deadline;
    struct coupling *coupling;
    long double counts_per_turn;
    struct geometry geometry;
    struct scale scale;
    struct tachometer tachometer;

    nanos sampled_at;
    int64_t sample;
    nanos held_until; /* by a slow write */
    int64_t held_position;
    bool stands_still; /* by a fault: `sample` stays */

    /* Masks of the profile's errors. */
    uint32_t faults;
    uint32_t active;
    uint32_t invalidating;

    const struct profile *profile;
    const struct family_rules *family;
    struct node *node;
    turns mounting;
    const struct entry *roles[ENCODER_ROLES]; /* the first of each */
    struct work_area areas[WORK_AREAS];
    nanos wire_error_until[WIRE_ERROR_KINDS];
};

/* One device family's own rules. `permit` and `check` may be NULL. */
struct family_rules {
    /* Starts from an unscaled position of the whole range, with the zero point filled in. */
    void (*scale)(const struct encoder *encoder, struct scale *scale);
    abort_code (*permit)(const struct encoder *encoder, const struct write *write, struct problem *why);
    abort_code (*check)(const struct encoder *encoder, const struct write *write, struct problem *why);
    /* The scale is still the one from before the write. */
    void (*written)(struct encoder *encoder, const struct write *write, nanos now);
};

const struct family_rules *cia406_rules(void);
const struct family_rules *wv5800m_rules(void);
const struct family_rules *sgh10_rules(void);
const struct family_rules *wv58m_rules(void);

static inline bool is_linear(const struct encoder *encoder)
{
    return encoder->geometry.step_length != 0;
}

static inline int64_t written_number(const struct write *write)
{
    return type_integer(write->entry->type, write->bits);
}

/* settings.c: the values that the roles hold. A role that the device lacks reads as `absent`. */
int64_t role_get(const struct encoder *encoder, enum encoder_role role, int64_t absent);
void role_put(struct encoder *encoder, enum encoder_role role, int64_t number);
/* Makes `number` the role's factory value, or the most that its object holds. */
void role_put_factory(struct encoder *encoder, enum encoder_role role, int64_t number);
/* Where a further channel of a multi-sensor device keeps its calibration; NULL for any other entry. */
const struct entry *sensor_shift(const struct encoder *encoder, const struct entry *entry);
/* 6001h, or the sensor's resolution if that holds nothing usable. */
int64_t steps_per_turn(const struct encoder *encoder);
/* Areas are numbered from 0. */
struct work_area work_area(const struct encoder *encoder, unsigned number);
/* Whether a linear device can count its length in such steps. */
bool step_fits(const struct geometry *geometry, int64_t step_length);
/* Works the scale, the tachometer and the areas out anew. */
void settings_changed(struct encoder *encoder);
abort_code check_within(const struct write *write, int64_t low, int64_t high, struct problem *why);

/* position.c. The count is signed by the direction, and neither wrapped nor scaled. */
int64_t count_at(struct encoder *encoder, nanos time);
int64_t raw_position(const struct encoder *encoder, int64_t count);
int64_t scaled_position(const struct encoder *encoder, int64_t raw);
int64_t position_at(struct encoder *encoder, nanos now);
/* The same without any calibration, and then shifted. */
int64_t shifted_position(const struct encoder *encoder, int64_t raw, int64_t shift);
int64_t speed_of_change(const struct encoder *encoder, int64_t change);
int64_t speed_at(struct encoder *encoder, nanos now);
/* The raw position that a write calibrates on. A setting was made with the shaft at 0. */
int64_t raw_position_for(struct encoder *encoder, const struct write *write, nanos now);

/* limits.c */
enum area_state {
    AREA_INSIDE = 0,
    AREA_ABOVE = 3,
    AREA_BELOW = 5,
};
enum area_state area_state(const struct work_area *area, int64_t position);
/* Whether the cause holds now. Brings `next_look` forward to the first time at which that could change. */
bool limit_is_crossed(struct encoder *encoder, enum cause cause, nanos now, nanos *next_look);

/* errors.c */
uint16_t active_alarms(const struct encoder *encoder);
uint16_t active_warnings(const struct encoder *encoder);
bool cause_is_active(const struct encoder *encoder, enum cause cause);

/* safety.c: 61FEh and 61FFh. */
abort_code safety_check(const struct encoder *encoder, const struct write *write, struct problem *why);
void safety_review(struct encoder *encoder);
bool code_sequence(const struct encoder *encoder);
