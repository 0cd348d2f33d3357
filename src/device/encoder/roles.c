#include "device/encoder/roles.h"

#include "base/alloc.h"

enum {
    PLAIN = -1,   /* sub-index 0 of a variable */
    ANY_SUB = -2, /* every sub-index but 0 */
};

static const struct {
    uint16_t index;
    int sub;
    enum encoder_role role;
} standard_objects[] = {
    {INDEX_OPERATING, PLAIN, ENCODER_OPERATING},
    {0x6001, PLAIN, ENCODER_STEPS_PER_TURN},
    {0x6002, PLAIN, ENCODER_TOTAL_RANGE},
    {0x6003, PLAIN, ENCODER_PRESET},
    {INDEX_POSITION, PLAIN, ENCODER_POSITION},
    {0x6005, 1, ENCODER_POSITION_STEP},
    {0x6005, 2, ENCODER_SPEED_STEP},
    {INDEX_WIDE_POSITION, PLAIN, ENCODER_POSITION},
    {INDEX_WIDE_PRESET, PLAIN, ENCODER_PRESET},
    {0x600B, PLAIN, ENCODER_RAW_POSITION},
    {0x600C, PLAIN, ENCODER_RAW_POSITION},
    {INDEX_SENSOR_PRESETS, ANY_SUB, ENCODER_PRESET},
    {INDEX_SENSOR_POSITIONS, ANY_SUB, ENCODER_POSITION},
    {0x6030, ANY_SUB, ENCODER_SPEED},
    {0x6030, PLAIN, ENCODER_SPEED},
    {0x6031, 2, ENCODER_SPEED_WINDOW},
    {0x6031, 3, ENCODER_SPEED_MULTIPLIER},
    {0x6031, 4, ENCODER_SPEED_DIVISOR},
    {INDEX_SAFETY_POSITION, 1, ENCODER_CODE_SEQUENCE},
    {INDEX_SAFETY_POSITION + 1, 1, ENCODER_CODE_SEQUENCE},
    {0x6120, ANY_SUB, ENCODER_POSITION_BYTE},
    {0x6121, ANY_SUB, ENCODER_POSITION_BYTE_INVERTED},
    {0x6124, ANY_SUB, ENCODER_SPEED_BYTE},
    {0x6125, ANY_SUB, ENCODER_SPEED_BYTE_INVERTED},
    {INDEX_SAFETY_VALID, PLAIN, ENCODER_SAFETY_VALID},
    {INDEX_SAFETY_SIGNATURE, ANY_SUB, ENCODER_SAFETY_SIGNATURE},
    {0x6400, ANY_SUB, ENCODER_AREA_STATE},
    {0x6401, ANY_SUB, ENCODER_AREA_LOW},
    {0x6402, ANY_SUB, ENCODER_AREA_HIGH},
    {0x6501, PLAIN, ENCODER_RESOLUTION},
    {0x6502, PLAIN, ENCODER_TURNS},
    {0x6503, PLAIN, ENCODER_ALARMS},
    {0x6505, PLAIN, ENCODER_WARNINGS},
    {INDEX_OFFSET, PLAIN, ENCODER_ZERO},
    {0x650A, 2, ENCODER_LOWEST},
    {0x650A, 3, ENCODER_HIGHEST},
};

/* These objects have channels, but some files make them plain variables. They outrank the table above. */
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

static const struct {
    const char *name;
    bool computed;
} roles[ENCODER_ROLES] = {
    [ENCODER_INERT] = {"inert", false},
    [ENCODER_OPERATING] = {"operating", false},
    [ENCODER_STEPS_PER_TURN] = {"steps-per-turn", false},
    [ENCODER_TOTAL_RANGE] = {"total-range", false},
    [ENCODER_POSITION_STEP] = {"position-step", false},
    [ENCODER_SPEED_STEP] = {"speed-step", false},
    [ENCODER_PRESET] = {"preset", false},
    [ENCODER_POSITION] = {"position", true},
    [ENCODER_RAW_POSITION] = {"raw-position", true},
    [ENCODER_SPEED] = {"speed", true},
    [ENCODER_SPEED_WINDOW] = {"speed-window", false},
    [ENCODER_SPEED_MULTIPLIER] = {"speed-multiplier", false},
    [ENCODER_SPEED_DIVISOR] = {"speed-divisor", false},
    [ENCODER_AREA_STATE] = {"area-state", true},
    [ENCODER_AREA_LOW] = {"area-low", false},
    [ENCODER_AREA_HIGH] = {"area-high", false},
    [ENCODER_RESOLUTION] = {"resolution", false},
    [ENCODER_TURNS] = {"turns", false},
    [ENCODER_ALARMS] = {"alarms", true},
    [ENCODER_WARNINGS] = {"warnings", true},
    [ENCODER_ZERO] = {"zero", false},
    [ENCODER_LOWEST] = {"lowest", true},
    [ENCODER_HIGHEST] = {"highest", true},
    [ENCODER_OFFSET] = {"offset", false},
    [ENCODER_CALIBRATE] = {"calibrate", false},
    [ENCODER_CALIBRATED_PRESET] = {"calibrated-preset", false},
    [ENCODER_SENSOR_SHIFT] = {"sensor-shift", false},
    [ENCODER_SPEED_LOW] = {"speed-low", false},
    [ENCODER_SPEED_HIGH] = {"speed-high", false},
    [ENCODER_CODE_SEQUENCE] = {"code-sequence", true},
    [ENCODER_POSITION_BYTE] = {"position-byte", true},
    [ENCODER_POSITION_BYTE_INVERTED] = {"position-byte-inverted", true},
    [ENCODER_SPEED_BYTE] = {"speed-byte", true},
    [ENCODER_SPEED_BYTE_INVERTED] = {"speed-byte-inverted", true},
    [ENCODER_SAFETY_VALID] = {"safety-valid", false},
    [ENCODER_SAFETY_SIGNATURE] = {"safety-signature", false},
    [ENCODER_NEGATIVE_PRESET] = {"negative-preset", false},
    [ENCODER_ACCELERATION] = {"acceleration", true},
    [ENCODER_JERK] = {"jerk", true},
    [ENCODER_CAM_STATE] = {"cam-state", true},
    [ENCODER_CAM_ENABLE] = {"cam-enable", false},
    [ENCODER_CAM_POLARITY] = {"cam-polarity", false},
    [ENCODER_CAM_LOW] = {"cam-low", false},
    [ENCODER_CAM_HIGH] = {"cam-high", false},
    [ENCODER_CAM_HYSTERESIS] = {"cam-hysteresis", false},
    [ENCODER_OPERATING_TIME] = {"operating-time", false},
    [ENCODER_PRESET_OFFSET] = {"preset-offset", true},
};

enum encoder_role encoder_role_by_index(enum family family, const struct object *object,
                                        const struct entry *entry)
{
    bool is_count = entry->sub == 0 && object->code >= OBJECT_ARRAY;
    for (size_t i = 0; family == FAMILY_CIA406 && !is_count && i < COUNT_OF(cia406_objects); i++)
        if (entry->index >= cia406_objects[i].first && entry->index <= cia406_objects[i].last)
            return cia406_objects[i].role;
    for (size_t i = 0; i < COUNT_OF(standard_objects); i++) {
        int sub = standard_objects[i].sub;
        bool fits = sub == PLAIN     ? entry->sub == 0 && object->entry_count == 1
                    : sub == ANY_SUB ? entry->sub != 0
                                     : entry->sub == sub;
        if (standard_objects[i].index == entry->index && fits)
            return standard_objects[i].role;
    }
    return ENCODER_NONE;
}

bool encoder_role_is_computed(enum encoder_role role)
{
    return roles[role].computed;
}

const char *encoder_role_name(enum encoder_role role)
{
    return roles[role].name;
}
