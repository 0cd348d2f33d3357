/* An encoder as CiA 406 describes it: the rules for `cia406` and for other vendors' EDS files. */
#include "base/minmax.h"
#include "device/encoder/families/family.h"
#include "device/encoder/roles.h"

static void scale(const struct encoder *encoder, struct position_scale *scale)
{
    int64_t operating = settings_get(encoder, ENCODER_OPERATING, OPERATING_SCALING);
    scale->reversed =
        operating & (OPERATING_REVERSED | (encoder_is_linear(encoder) ? OPERATING_REVERSED_LINEAR : 0));
    if (operating & OPERATING_SCALING && !encoder_is_linear(encoder)) {
        scale->steps_per_turn = settings_steps_per_turn(encoder);
        int64_t whole = scale->steps_per_turn * encoder->geometry.turn_count;
        int64_t total = settings_get(encoder, ENCODER_TOTAL_RANGE, 0);
        /* A 6002h that is too narrow for the whole range holds the most that it can. */
        bool is_part =
            total > 0 && total < whole &&
            (uint64_t)total != type_saturate(encoder->roles[ENCODER_TOTAL_RANGE]->type, (uint64_t)whole);
        scale->span = is_part ? total : whole;
    }
    scale->shift = (int64_t)((uint64_t)settings_get(encoder, ENCODER_CALIBRATED_PRESET, 0) +
                             (uint64_t)settings_get(encoder, ENCODER_OFFSET, 0));
}

/* Where a file has no 6501h and 6502h, or wrong ones, a setting of 6001h or 6002h corrects the sensor. */
static struct geometry geometry_after(const struct encoder *encoder, const struct write *write)
{
    struct geometry geometry = encoder->geometry;
    enum encoder_role role = write->entry->application_role;
    int64_t number = settings_written_number(write);
    if (!write->is_setting || number <= 0)
        return geometry;
    if (encoder_is_linear(encoder) && role == ENCODER_TOTAL_RANGE) {
        geometry.resolution = number;
        geometry.length = (uint64_t)number * geometry.step_length;
    }
    if (encoder_is_linear(encoder))
        return geometry;
    if (role == ENCODER_STEPS_PER_TURN &&
        (!encoder->roles[ENCODER_RESOLUTION] || number > geometry.resolution))
        geometry.resolution = number;
    int64_t turn_count = (number - 1) / settings_steps_per_turn(encoder) + 1;
    if (role == ENCODER_TOTAL_RANGE && (!encoder->roles[ENCODER_TURNS] || turn_count > geometry.turn_count))
        geometry.turn_count = turn_count;
    return geometry;
}

/* Returns the position object that a preset is for. */
static const struct entry *position_for(const struct encoder *encoder, const struct entry *preset)
{
    uint16_t index = preset->index == INDEX_SENSOR_PRESETS ? INDEX_SENSOR_POSITIONS
                     : preset->index == INDEX_WIDE_PRESET  ? INDEX_WIDE_POSITION
                                                           : INDEX_POSITION;
    const struct entry *position = dictionary_find(encoder->profile->dictionary, index, preset->sub);
    if (position && position->application_role == ENCODER_POSITION)
        return position;
    return encoder->roles[ENCODER_POSITION] ? encoder->roles[ENCODER_POSITION] : preset;
}

/* A preset must fit both the range and the position's type, since the position then reads just that. */
static abort_code check_preset(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    enum data_type type = position_for(encoder, write->entry)->type;
    int64_t high = (int64_t)type_saturate(type, INT64_MAX);
    bool is_signed =
        type_info(type)->kind == KIND_SIGNED && type_info(write->entry->type)->kind == KIND_SIGNED;
    int64_t low = is_signed ? -high - 1 : 0;
    if (!encoder_is_linear(encoder)) {
        low = max_i64(low, -encoder->scale.span / 2);
        high = min_i64(high, encoder->scale.span - 1);
    }
    return settings_check_within(write, low, high, why);
}

static abort_code check(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    struct geometry geometry = geometry_after(encoder, write);
    if (!encoder_check_geometry((uint64_t)geometry.resolution, (uint64_t)geometry.turn_count, why))
        return ABORT_RANGE;
    if (write->entry->application_role == ENCODER_PRESET)
        return check_preset(encoder, write, why);
    /* A master may write back what it has read, even where the file's default is no valid value. */
    if (write->bits == node_factory_value(encoder->node, write->entry).bits)
        return ABORT_NONE;
    if (write->entry->application_role == ENCODER_POSITION_STEP &&
        !settings_step_fits(&geometry, settings_written_number(write))) {
        problem_set(why, "%04Xh:%X must divide the device's length into 1 to 2^32 steps", write->entry->index,
                    write->entry->sub);
        return ABORT_RANGE;
    }
    if (encoder_is_linear(encoder))
        return ABORT_NONE;
    bool has_own_limits = write->entry->range_count > 0;
    switch (write->entry->application_role) {
    case ENCODER_STEPS_PER_TURN:
        return has_own_limits ? ABORT_NONE : settings_check_within(write, 1, geometry.resolution, why);
    case ENCODER_TOTAL_RANGE:
        return has_own_limits
                   ? ABORT_NONE
                   : settings_check_within(write, 1, geometry.resolution * geometry.turn_count, why);
    default:
        return ABORT_NONE;
    }
}

static void put_hidden(struct encoder *encoder, enum encoder_role role, uint8_t channel, uint64_t bits)
{
    const struct entry *entry = settings_hidden(encoder, role, channel);
    if (entry)
        node_put(encoder->node, entry, bits);
}

/* Makes the first channel read `position` at `raw`. */
static void calibrate(struct encoder *encoder, int64_t raw, int64_t position)
{
    settings_put(encoder, ENCODER_ZERO, raw);
    settings_put(encoder, ENCODER_CALIBRATED_PRESET, 0);
    put_hidden(encoder, ENCODER_NEGATIVE_PRESET, 1, position < 0);
    settings_changed(encoder);
    /* If a profile keeps the zero point in an object that is too narrow, the rest goes into the preset. */
    uint64_t rest = (uint64_t)position_scaled(encoder, raw) - (uint64_t)encoder->scale.shift;
    settings_put(encoder, ENCODER_CALIBRATED_PRESET,
                 (int64_t)((uint64_t)position - (encoder->scale.zero == raw ? 0 : rest)));
}

static void set_offset(struct encoder *encoder, uint8_t channel, int64_t offset)
{
    if (channel > 1) {
        put_hidden(encoder, ENCODER_SENSOR_SHIFT, channel, (uint64_t)offset);
        return;
    }
    settings_put(encoder, ENCODER_ZERO, 0);
    settings_put(encoder, ENCODER_CALIBRATED_PRESET, offset);
}

static void preset(struct encoder *encoder, uint8_t channel, int64_t raw, int64_t position)
{
    if (channel == 1) {
        calibrate(encoder, raw, position);
        return;
    }
    set_offset(encoder, channel,
               (int64_t)((uint64_t)position - (uint64_t)position_uncalibrated(encoder, raw)));
    put_hidden(encoder, ENCODER_NEGATIVE_PRESET, channel, position < 0);
}

static void written(struct encoder *encoder, const struct write *write, nanos now)
{
    enum encoder_role role = write->entry->application_role;
    struct geometry geometry = geometry_after(encoder, write);
    if (geometry.resolution != encoder->geometry.resolution)
        settings_put_factory(encoder, ENCODER_TOTAL_RANGE, geometry.resolution * geometry.turn_count);
    settings_set_geometry(encoder, geometry);
    if (role == ENCODER_PRESET)
        preset(encoder, encoder_role_sensor(write->entry), position_raw_for(encoder, write, now),
               settings_written_number(write));
    if (role == ENCODER_PRESET_OFFSET)
        set_offset(encoder, encoder_role_channel(write->entry), settings_written_number(write));
    /* The zero point was counted in the old steps. */
    if (role == ENCODER_POSITION_STEP && write->bits != write->old_bits)
        calibrate(encoder, 0, 0);
    if (role == ENCODER_CALIBRATE && write->bits)
        calibrate(encoder, position_raw_for(encoder, write, now), settings_get(encoder, ENCODER_PRESET, 0));
}

const struct family_rules *cia406_rules(void)
{
    static const struct family_rules rules = {.scale = scale, .check = check, .written = written};
    return &rules;
}
