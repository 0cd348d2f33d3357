/* The keys that a profile file has for an encoder. */
#pragma once

#include "device/encoder/profile.h"

enum encoder_key {
    ENCODER_KEY_FAMILY,
    ENCODER_KEY_SPEED_UNIT,
    ENCODER_KEY_SENSOR_END,
    ENCODER_KEY_RESOLUTION,
    ENCODER_KEY_TURNS,
    ENCODER_KEY_STEP_LENGTH,
    ENCODER_KEY_OVERSPEED,
    ENCODER_KEY_PRESET_AT_ONCE,
    ENCODER_KEYS,
};

extern const struct class_key encoder_keys[ENCODER_KEYS];

bool encoder_keys_read(struct profile *profile, uint32_t given, size_t *culprit, struct problem *problem);
