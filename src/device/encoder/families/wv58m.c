/* The WV58M family: a signed position, and scaling that must be switched on. Manual 5.2.18 to 5.2.26. */
#include <inttypes.h>

#include "base/minmax.h"
#include "device/encoder/families/family.h"

static bool is_singleturn(const struct encoder *encoder)
{
    return encoder->geometry.turn_count == 1;
}

static void scale(const struct encoder *encoder, struct position_scale *scale)
{
    scale->reversed = settings_code_sequence(encoder);
    scale->steps_per_turn = settings_steps_per_turn(encoder);
    int64_t whole = scale->steps_per_turn * encoder->geometry.turn_count;
    int64_t total = settings_get(encoder, ENCODER_TOTAL_RANGE, whole);
    scale->span = total > 0 && total < whole ? total : whole;
    scale->lowest = is_singleturn(encoder) ? 0 : -scale->span / 2;
    scale->shift = settings_get(encoder, ENCODER_PRESET, 0) % scale->span +
                   settings_get(encoder, ENCODER_OFFSET, 0) % scale->span;
}

static abort_code permit(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    enum encoder_role role = entry->application_role;
    if (role == ENCODER_TOTAL_RANGE && is_singleturn(encoder)) {
        problem_set(why, "%04Xh cannot be written on a singleturn encoder", entry->index);
        return ABORT_INCOMPATIBLE;
    }
    bool scales = role == ENCODER_STEPS_PER_TURN || role == ENCODER_TOTAL_RANGE || role == ENCODER_PRESET ||
                  role == ENCODER_OFFSET;
    if (!scales || settings_get(encoder, ENCODER_OPERATING, OPERATING_SCALING) & OPERATING_SCALING)
        return ABORT_NONE;
    problem_set(why, "%04Xh can change only while scaling is on; set bit 2 of 6000h first", entry->index);
    return ABORT_STATE;
}

static abort_code check_total_range(const struct encoder *encoder, const struct write *write,
                                    struct problem *why)
{
    int64_t steps = encoder->scale.steps_per_turn;
    for (int64_t count = 2; count <= encoder->geometry.turn_count; count *= 2)
        if (settings_written_number(write) == steps * count)
            return ABORT_NONE;
    if (is_singleturn(encoder))
        return settings_check_within(write, steps, steps, why);
    problem_set(why, "%04Xh must be %" PRId64 " (6001h) times a power of two up to %" PRId64 ", not %" PRId64,
                write->entry->index, steps, encoder->geometry.turn_count, settings_written_number(write));
    return ABORT_INCOMPATIBLE;
}

static abort_code check(const struct encoder *encoder, const struct write *write, struct problem *why)
{
    int64_t lowest = encoder->scale.lowest;
    int64_t highest = lowest + encoder->scale.span - 1;
    switch (write->entry->application_role) {
    case ENCODER_TOTAL_RANGE:
        return check_total_range(encoder, write, why);
    case ENCODER_PRESET:
        return settings_check_within(write, lowest, highest, why);
    case ENCODER_OFFSET:
        return settings_check_within(write, lowest + 1, highest - 1, why);
    default:
        return ABORT_NONE;
    }
}

static void clear_shift(struct encoder *encoder)
{
    settings_put(encoder, ENCODER_PRESET, 0);
    settings_put(encoder, ENCODER_OFFSET, 0);
}

static void operating_written(struct encoder *encoder, const struct write *write)
{
    if (!(write->bits & OPERATING_SCALING)) {
        settings_put(encoder, ENCODER_STEPS_PER_TURN, encoder->geometry.resolution);
        settings_put(encoder, ENCODER_TOTAL_RANGE,
                     encoder->geometry.resolution * encoder->geometry.turn_count);
    } else if (!(write->old_bits & OPERATING_SCALING)) {
        clear_shift(encoder);
    }
}

static void written(struct encoder *encoder, const struct write *write, nanos now)
{
    enum encoder_role role = write->entry->application_role;
    bool changed = write->bits != write->old_bits;
    if (role == ENCODER_OPERATING)
        operating_written(encoder, write);
    if (role == ENCODER_STEPS_PER_TURN)
        settings_put(encoder, ENCODER_TOTAL_RANGE,
                     settings_steps_per_turn(encoder) *
                         max_i64(encoder->scale.span / encoder->scale.steps_per_turn, 1));
    if (changed && (role == ENCODER_STEPS_PER_TURN || role == ENCODER_TOTAL_RANGE))
        clear_shift(encoder);
    if (role == ENCODER_PRESET || (role == ENCODER_CALIBRATE && write->bits == 1 && changed))
        settings_put(encoder, ENCODER_ZERO, position_raw_for(encoder, write, now));
}

const struct family_rules *wv58m_rules(void)
{
    static const struct family_rules rules = {scale, permit, check, written};
    return &rules;
}
