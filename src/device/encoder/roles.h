/* The objects of CiA 406, and what each role is. */
#pragma once

#include "device/encoder/profile.h"

enum {
    INDEX_OPERATING = 0x6000,
    INDEX_POSITION = 0x6004,
    INDEX_WIDE_POSITION = 0x6008,
    INDEX_WIDE_PRESET = 0x6009,
    INDEX_SENSOR_PRESETS = 0x6010,
    INDEX_SENSOR_POSITIONS = 0x6020,
    INDEX_SAFETY_POSITION = 0x6100,
    INDEX_SAFETY_VALID = 0x61FE,
    INDEX_SAFETY_SIGNATURE = 0x61FF,
    INDEX_CYCLE_TIMER = 0x6200,
    INDEX_OPERATING_STATUS = 0x6500,
    INDEX_OFFSET = 0x6509,
    INDEX_SERIAL = 0x650B,
    INDEX_SENSOR_OFFSETS = 0x650C,
};

extern const struct class_role encoder_roles[ENCODER_ROLES];

/* Gives an entry of `object` that has no role yet the one that CiA 406 gives it. */
void encoder_bind_standard(enum family family, const struct object *object, struct entry *entry);

/* Whether an entry with this role is worked out when it is read. */
static inline bool encoder_role_is_computed(enum encoder_role role)
{
    return encoder_roles[role].flags & ROLE_IS_COMPUTED;
}

/* Returns the channel that an entry belongs to: its sub-index, or 1 for a plain variable. */
static inline uint8_t encoder_role_channel(const struct entry *entry)
{
    return entry->sub ? entry->sub : 1;
}

/* Returns the same for a preset or a position. Only 6010h and 6020h have further channels. */
static inline uint8_t encoder_role_sensor(const struct entry *entry)
{
    bool has_channels = entry->index == INDEX_SENSOR_PRESETS || entry->index == INDEX_SENSOR_POSITIONS;
    return has_channels ? encoder_role_channel(entry) : 1;
}
