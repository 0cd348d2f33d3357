/*
 * The state of one encoder, for the modules of this folder. Any of them may read all of it, but each member
 * is written only by the module that declares its type.
 */
#pragma once

#include "device/encoder/cams.h"
#include "device/encoder/encoder.h"
#include "device/encoder/position.h"
#include "device/encoder/settings.h"
#include "device/errors.h"

/* The time under power, for 6508h. encoder.c keeps it. */
struct operating_time {
    nanos counted; /* before `since` */
    nanos since;   /* NEVER while the node is off */
};

/* What a PDO needs comes first, so that it lies in few cache lines. */
struct encoder {
    struct coupling *coupling;
    struct real counts_per_turn; /* written by settings.c */
    struct geometry geometry;
    struct position_scale scale;
    struct tachometer tachometer;
    struct position_state position;
    struct error_state *errors;
    uint32_t invalidating; /* the errors that make the position 7FFFFFFFh */
    uint32_t stopping;     /* those that make it stand still */
    uint64_t stuck_bits;   /* written by faults.c */
    struct cam_state cams;

    const struct profile *profile;
    const struct encoder_profile *model;
    const struct family_rules *family;
    struct node *node;
    turns mounting;
    struct operating_time operating_time;
    const struct entry *roles[ENCODER_ROLES]; /* the first entry that has each role */
    struct work_area areas[WORK_AREAS];       /* written by settings.c */
};

static inline bool encoder_is_linear(const struct encoder *encoder)
{
    return encoder->geometry.step_length != 0;
}

static inline bool encoder_position_is_invalid(const struct encoder *encoder)
{
    return encoder->errors->active & encoder->invalidating;
}
