/* An encoder as CiA 406 describes it: the rules for `cia406` and for other vendors' EDS files. */
#include "encoder/parts.h"

static void scale(const struct encoder *encoder, struct scale *scale)
{
    int64_t operating = role_get(encoder, ENCODER_OPERATING, OPERATING_SCALING);
    scale->reversed = operating & (OPERATING_REVERSED | (is_linear(encoder) ? OPERATING_REVERSED_LINEAR : 0));
    if (operating & OPERATING_SCALING && !is_linear(encoder)) {
        scale->steps_per_turn = steps_per_turn(encoder);
        int64_t whole = scale->steps_per_turn * encoder->geometry.turn_count;
        int64_t total = role_get(encoder, ENCODER_TOTAL_RANGE, 0);
        scale->span = total > 0 && total < whole ? total : whole;
    }
    scale->shift = (int64_t)((uint64_t)role_get(encoder, ENCODER_CALIBRATED_PRESET, 0) +
                             (uint64_t)role_get(encoder, ENCODER_OFFSET, 0));
}

/* Where a file has no 6501h and 6502h, or wrong ones, a setting of 6001h or 6002h corrects the sensor. */
static struct geometry geometry_after(const struct encoder *encoder, const struct write *write)
{
    struct geometry geometry = encoder->geometry;
    enum encoder_role role = write->entry->application_role;
    int64_t number = written_number(write);
    if (!write->is_setting || is_linear(encoder) || number <= 0)
        return geometry;
    if (role == ENCODER_STEPS_PER_TURN &&
        (!encoder->roles[ENCODER_RESOLUTION] || number > geometry.resolution))
        geometry.resolution = number;
    int64_t turn_count = (number - 1) / steps_per_turn(encoder) + 1;
    if (role == ENCODER_TOTAL_RANGE && (!encoder->roles[ENCODER_TURNS] || turn_count > geometry.turn_count))
        geometry.turn_count = turn_count;
    return geometry;
}

static abort_code check(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    struct geometry geometry = geometry_after(encoder, write);
    if (!geometry_check((uint64_t)geometry.resolution, (uint64_t)geometry.turn_count, why))
        return ABORT_RANGE;
    /* A master may write back what it has read, even where the file's default is no valid value. */
    if (is_linear(encoder) || write->bits == write->entry->factory.bits)
        return ABORT_NONE;
    bool has_own_limits = write->entry->range_count > 0;
    switch (write->entry->application_role) {
    case ENCODER_STEPS_PER_TURN:
        return has_own_limits ? ABORT_NONE : check_within(write, 1, geometry.resolution, why);
    case ENCODER_TOTAL_RANGE:
        return has_own_limits ? ABORT_NONE
                              : check_within(write, 1, geometry.resolution * geometry.turn_count, why);
    case ENCODER_PRESET:
        return check_within(write,
                            type_info(write->entry->type)->kind == KIND_SIGNED ? -encoder->scale.span : 0,
                            encoder->scale.span - 1, why);
    default:
        return ABORT_NONE;
    }
}

static void calibrate(struct encoder *encoder, int64_t raw, int64_t preset)
{
    role_put(encoder, ENCODER_ZERO, raw);
    role_put(encoder, ENCODER_CALIBRATED_PRESET, 0);
    settings_changed(encoder);
    /* What 6509h is too narrow to hold goes into the preset. */
    uint64_t rest = (uint64_t)scaled_position(encoder, raw) - (uint64_t)encoder->scale.shift;
    role_put(encoder, ENCODER_CALIBRATED_PRESET,
             (int64_t)((uint64_t)preset - (encoder->scale.zero == raw ? 0 : rest)));
}

static void written(struct encoder *encoder, const struct write *write, nanos now)
{
    enum encoder_role role = write->entry->application_role;
    struct geometry geometry = geometry_after(encoder, write);
    const struct entry *total = encoder->roles[ENCODER_TOTAL_RANGE];
    if (geometry.resolution != encoder->geometry.resolution && total)
        node_put_factory(encoder->node, total, (uint64_t)(geometry.resolution * geometry.turn_count));
    encoder->geometry = geometry;
    if (role == ENCODER_PRESET)
        calibrate(encoder, raw_position_for(encoder, write, now), written_number(write));
    if (role == ENCODER_CALIBRATE && write->bits)
        calibrate(encoder, raw_position_for(encoder, write, now), role_get(encoder, ENCODER_PRESET, 0));
}

const struct family_rules *cia406_rules(void)
{
    static const struct family_rules rules = {.scale = scale, .check = check, .written = written};
    return &rules;
}
