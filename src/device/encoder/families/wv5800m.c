/* The WV5800M family, to which each channel of a WV58MR belongs: always scaled, and calibrated by 2002h. */
#include "device/encoder/families/family.h"

static void scale(const struct encoder *encoder, struct position_scale *scale)
{
    scale->reversed = settings_code_sequence(encoder);
    scale->steps_per_turn = settings_steps_per_turn(encoder);
    scale->span = scale->steps_per_turn * encoder->geometry.turn_count;
    scale->shift = settings_get(encoder, ENCODER_CALIBRATED_PRESET, 0) % scale->span +
                   settings_get(encoder, ENCODER_OFFSET, 0) % scale->span;
}

static abort_code check(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    int64_t span = encoder->scale.span;
    switch (write->entry->application_role) {
    case ENCODER_TOTAL_RANGE:
        return settings_check_within(write, span, span, why);
    case ENCODER_PRESET:
    case ENCODER_AREA_LOW:
    case ENCODER_AREA_HIGH:
        return settings_check_within(write, 0, span - 1, why);
    default:
        return ABORT_NONE;
    }
}

static void written(struct encoder *encoder, const struct write *write, nanos now)
{
    enum encoder_role role = write->entry->application_role;
    if (role == ENCODER_STEPS_PER_TURN)
        settings_put(encoder, ENCODER_TOTAL_RANGE,
                     settings_steps_per_turn(encoder) * encoder->geometry.turn_count);
    if ((role == ENCODER_CALIBRATE && write->bits == 1) ||
        (role == ENCODER_PRESET && encoder->model->preset_acts_at_once)) {
        settings_put(encoder, ENCODER_ZERO, position_raw_for(encoder, write, now));
        settings_put(encoder, ENCODER_CALIBRATED_PRESET, settings_get(encoder, ENCODER_PRESET, 0));
    }
}

const struct family_rules *wv5800m_rules(void)
{
    static const struct family_rules rules = {.scale = scale, .check = check, .written = written};
    return &rules;
}
