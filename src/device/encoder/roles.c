#include "device/encoder/roles.h"

#include "base/alloc.h"

static const struct class_binding standard_objects[] = {
    {INDEX_OPERATING, SUB_PLAIN, ENCODER_OPERATING},
    {0x6001, SUB_PLAIN, ENCODER_STEPS_PER_TURN},
    {0x6002, SUB_PLAIN, ENCODER_TOTAL_RANGE},
    {0x6003, SUB_PLAIN, ENCODER_PRESET},
    {INDEX_POSITION, SUB_PLAIN, ENCODER_POSITION},
    {0x6005, 1, ENCODER_POSITION_STEP},
    {0x6005, 2, ENCODER_SPEED_STEP},
    {INDEX_WIDE_POSITION, SUB_PLAIN, ENCODER_POSITION},
    {INDEX_WIDE_PRESET, SUB_PLAIN, ENCODER_PRESET},
    {0x600B, SUB_PLAIN, ENCODER_RAW_POSITION},
    {0x600C, SUB_PLAIN, ENCODER_RAW_POSITION},
    {INDEX_SENSOR_PRESETS, SUB_ANY, ENCODER_PRESET},
    {INDEX_SENSOR_POSITIONS, SUB_ANY, ENCODER_POSITION},
    {0x6030, SUB_ANY, ENCODER_SPEED},
    {0x6030, SUB_PLAIN, ENCODER_SPEED},
    {0x6031, 2, ENCODER_SPEED_WINDOW},
    {0x6031, 3, ENCODER_SPEED_MULTIPLIER},
    {0x6031, 4, ENCODER_SPEED_DIVISOR},
    {INDEX_SAFETY_POSITION, 1, ENCODER_CODE_SEQUENCE},
    {INDEX_SAFETY_POSITION + 1, 1, ENCODER_CODE_SEQUENCE},
    {0x6120, SUB_ANY, ENCODER_POSITION_BYTE},
    {0x6121, SUB_ANY, ENCODER_POSITION_BYTE_INVERTED},
    {0x6124, SUB_ANY, ENCODER_SPEED_BYTE},
    {0x6125, SUB_ANY, ENCODER_SPEED_BYTE_INVERTED},
    {INDEX_SAFETY_VALID, SUB_PLAIN, ENCODER_SAFETY_VALID},
    {INDEX_SAFETY_SIGNATURE, SUB_ANY, ENCODER_SAFETY_SIGNATURE},
    {0x6400, SUB_ANY, ENCODER_AREA_STATE},
    {0x6401, SUB_ANY, ENCODER_AREA_LOW},
    {0x6402, SUB_ANY, ENCODER_AREA_HIGH},
    {0x6501, SUB_PLAIN, ENCODER_RESOLUTION},
    {0x6502, SUB_PLAIN, ENCODER_TURNS},
    {0x6503, SUB_PLAIN, ENCODER_ALARMS},
    {0x6505, SUB_PLAIN, ENCODER_WARNINGS},
    {INDEX_OFFSET, SUB_PLAIN, ENCODER_ZERO},
    {0x650A, 2, ENCODER_LOWEST},
    {0x650A, 3, ENCODER_HIGHEST},
};

/* These objects have channels, but some files make them plain variables. They override the table above. */
static const struct {
    uint16_t first;
    uint16_t last;
    enum encoder_role role;
} cia406_objects[] = {
    {0x6040, 0x6040, ENCODER_ACCELERATION},
    {0x6050, 0x6050, ENCODER_JERK},
    {0x6300, 0x6300, ENCODER_CAM_STATE},
    {0x6301, 0x6301, ENCODER_CAM_ENABLE},
    {0x6302, 0x6302, ENCODER_CAM_POLARITY},
    {0x6310, 0x6317, ENCODER_CAM_LOW},
    {0x6320, 0x6327, ENCODER_CAM_HIGH},
    {0x6330, 0x6337, ENCODER_CAM_HYSTERESIS},
    {0x6508, 0x6508, ENCODER_OPERATING_TIME},
    {INDEX_OFFSET, INDEX_OFFSET, ENCODER_PRESET_OFFSET},
    {INDEX_SENSOR_OFFSETS, INDEX_SENSOR_OFFSETS, ENCODER_PRESET_OFFSET},
};

#define MEASURED (ROLE_IS_COMPUTED | ROLE_FOLLOWS_PLANT)

/* The zero and the preset offset follow the plant: they depend on the shaft's position at the last preset. */
const struct class_role encoder_roles[ENCODER_ROLES] = {
    [ENCODER_OPERATING] = {.name = "operating", .flags = ROLE_IS_HEX},
    [ENCODER_STEPS_PER_TURN] = {.name = "steps-per-turn"},
    [ENCODER_TOTAL_RANGE] = {.name = "total-range"},
    [ENCODER_POSITION_STEP] = {.name = "position-step"},
    [ENCODER_SPEED_STEP] = {.name = "speed-step"},
    [ENCODER_PRESET] = {.name = "preset"},
    [ENCODER_POSITION] = {.name = "position", .flags = MEASURED, .label = "position"},
    [ENCODER_RAW_POSITION] = {.name = "raw-position", .flags = MEASURED},
    [ENCODER_SPEED] = {.name = "speed", .flags = MEASURED, .label = "speed"},
    [ENCODER_SPEED_WINDOW] = {.name = "speed-window"},
    [ENCODER_SPEED_MULTIPLIER] = {.name = "speed-multiplier"},
    [ENCODER_SPEED_DIVISOR] = {.name = "speed-divisor"},
    [ENCODER_AREA_STATE] = {.name = "area-state", .flags = MEASURED | ROLE_IS_HEX},
    [ENCODER_AREA_LOW] = {.name = "area-low"},
    [ENCODER_AREA_HIGH] = {.name = "area-high"},
    [ENCODER_RESOLUTION] = {.name = "resolution"},
    [ENCODER_TURNS] = {.name = "turns"},
    [ENCODER_ALARMS] = {.name = "alarms", .flags = ROLE_IS_COMPUTED | ROLE_IS_HEX},
    [ENCODER_WARNINGS] = {.name = "warnings", .flags = ROLE_IS_COMPUTED | ROLE_IS_HEX},
    [ENCODER_ZERO] = {.name = "zero", .flags = ROLE_FOLLOWS_PLANT},
    [ENCODER_LOWEST] = {.name = "lowest", .flags = ROLE_IS_COMPUTED},
    [ENCODER_HIGHEST] = {.name = "highest", .flags = ROLE_IS_COMPUTED},
    [ENCODER_OFFSET] = {.name = "offset"},
    [ENCODER_CALIBRATE] = {.name = "calibrate"},
    [ENCODER_CALIBRATED_PRESET] = {.name = "calibrated-preset"},
    [ENCODER_SENSOR_SHIFT] = {.name = "sensor-shift"},
    [ENCODER_SPEED_LOW] = {.name = "speed-low"},
    [ENCODER_SPEED_HIGH] = {.name = "speed-high"},
    [ENCODER_CODE_SEQUENCE] = {.name = "code-sequence", .flags = ROLE_IS_COMPUTED},
    [ENCODER_POSITION_BYTE] = {.name = "position-byte", .flags = MEASURED, .byte_of = ENCODER_POSITION},
    [ENCODER_POSITION_BYTE_INVERTED] = {.name = "position-byte-inverted",
                                        .flags = MEASURED | ROLE_IS_INVERTED,
                                        .byte_of = ENCODER_POSITION},
    [ENCODER_SPEED_BYTE] = {.name = "speed-byte", .flags = MEASURED, .byte_of = ENCODER_SPEED},
    [ENCODER_SPEED_BYTE_INVERTED] = {.name = "speed-byte-inverted",
                                     .flags = MEASURED | ROLE_IS_INVERTED,
                                     .byte_of = ENCODER_SPEED},
    [ENCODER_SAFETY_VALID] = {.name = "safety-valid", .flags = ROLE_IS_HEX},
    [ENCODER_SAFETY_SIGNATURE] = {.name = "safety-signature", .flags = ROLE_IS_HEX},
    [ENCODER_NEGATIVE_PRESET] = {.name = "negative-preset"},
    [ENCODER_ACCELERATION] = {.name = "acceleration", .flags = MEASURED, .label = "acceleration"},
    [ENCODER_JERK] = {.name = "jerk", .flags = MEASURED, .label = "jerk"},
    [ENCODER_CAM_STATE] = {.name = "cam-state", .flags = MEASURED, .label = "cam state"},
    [ENCODER_CAM_ENABLE] = {.name = "cam-enable"},
    [ENCODER_CAM_POLARITY] = {.name = "cam-polarity"},
    [ENCODER_CAM_LOW] = {.name = "cam-low"},
    [ENCODER_CAM_HIGH] = {.name = "cam-high"},
    [ENCODER_CAM_HYSTERESIS] = {.name = "cam-hysteresis"},
    [ENCODER_OPERATING_TIME] = {.name = "operating-time"},
    [ENCODER_PRESET_OFFSET] = {.name = "preset-offset", .flags = MEASURED},
};

void encoder_bind_standard(enum family family, const struct object *object, struct entry *entry)
{
    bool is_count = entry->sub == 0 && object->code >= OBJECT_ARRAY;
    for (size_t i = 0; family == FAMILY_CIA406 && !is_count && i < COUNT_OF(cia406_objects); i++) {
        struct class_binding binding = {entry->index, entry->sub, (uint8_t)cia406_objects[i].role};
        if (entry->index >= cia406_objects[i].first && entry->index <= cia406_objects[i].last)
            class_bind_standard(&binding, 1, object, entry);
    }
    class_bind_standard(standard_objects, COUNT_OF(standard_objects), object, entry);
}
