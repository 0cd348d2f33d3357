#include "device/encoder/settings.h"

#include <assert.h>
#include <inttypes.h>

#include "base/minmax.h"
#include "device/encoder/families/family.h"
#include "device/encoder/roles.h"

enum {
    DEFAULT_WINDOW_MS = 100,
    LONGEST_WINDOW_MS = 1000,
    SPEED_STEPS_PER_MM = 100, /* the unit of 6005h:2 is 0.01 mm/s */
};

static_assert(LONGEST_WINDOW_MS * MILLISECOND * (POSITION_ORDER_MAX + 1) <= SHAFT_HISTORY,
              "the jerk looks back three integration times");

static int64_t number_in(const struct encoder *encoder, const struct entry *entry, int64_t absent)
{
    return entry ? type_integer(entry->type, node_get(encoder->node, entry)) : absent;
}

int64_t settings_get(const struct encoder *encoder, enum encoder_role role, int64_t absent)
{
    return number_in(encoder, encoder->roles[role], absent);
}

void settings_put(struct encoder *encoder, enum encoder_role role, int64_t number)
{
    if (encoder->roles[role])
        node_put(encoder->node, encoder->roles[role], (uint64_t)number);
}

void settings_put_factory(struct encoder *encoder, enum encoder_role role, int64_t number)
{
    const struct entry *entry = encoder->roles[role];
    if (entry)
        node_put_factory(encoder->node, entry, type_saturate(entry->type, (uint64_t)number));
}

const struct entry *settings_hidden(const struct encoder *encoder, enum encoder_role role, uint8_t channel)
{
    /* Hidden values have the last slots. */
    const struct slot *slots = dictionary_slots(encoder->profile->dictionary);
    for (size_t i = dictionary_slot_count(encoder->profile->dictionary); i-- && !slots[i].entry->index;)
        if (slots[i].entry->application_role == role && encoder_role_channel(slots[i].entry) == channel)
            return slots[i].entry;
    return NULL;
}

static int64_t lowest_position(const struct encoder *encoder, uint8_t channel, int64_t span)
{
    return number_in(encoder, settings_hidden(encoder, ENCODER_NEGATIVE_PRESET, channel), 0) ? -span / 2 : 0;
}

struct position_scale settings_channel_scale(const struct encoder *encoder, uint8_t channel)
{
    struct position_scale scale = encoder->scale;
    const struct entry *shift = channel > 1 ? settings_hidden(encoder, ENCODER_SENSOR_SHIFT, channel) : NULL;
    if (!shift)
        return scale;
    scale.zero = 0;
    scale.shift = number_in(encoder, shift, 0);
    if (!encoder_is_linear(encoder)) {
        scale.shift %= scale.span;
        scale.lowest = lowest_position(encoder, channel, scale.span);
    }
    return scale;
}

int64_t settings_preset_offset(const struct encoder *encoder, uint8_t channel)
{
    const struct entry *shift = channel > 1 ? settings_hidden(encoder, ENCODER_SENSOR_SHIFT, channel) : NULL;
    if (shift)
        return number_in(encoder, shift, 0);
    return (int64_t)((uint64_t)settings_get(encoder, ENCODER_CALIBRATED_PRESET, 0) -
                     (uint64_t)position_uncalibrated(encoder, encoder->scale.zero));
}

int64_t settings_steps_per_turn(const struct encoder *encoder)
{
    int64_t steps = settings_get(encoder, ENCODER_STEPS_PER_TURN, 0);
    struct problem ignored;
    return encoder_check_geometry((uint64_t)steps, (uint64_t)encoder->geometry.turn_count, &ignored)
               ? steps
               : encoder->geometry.resolution;
}

bool settings_code_sequence(const struct encoder *encoder)
{
    return settings_get(encoder, ENCODER_OPERATING, 0) & OPERATING_REVERSED;
}

static int64_t area_limit(const struct encoder *encoder, enum encoder_role role, unsigned number)
{
    const struct entry *first = encoder->roles[role];
    if (!first || first->sub + number > UINT8_MAX)
        return 0;
    const struct entry *entry =
        dictionary_find(encoder->profile->dictionary, first->index, (uint8_t)(first->sub + number));
    return entry && entry->application_role == role ? number_in(encoder, entry, 0) : 0;
}

struct work_area settings_work_area(const struct encoder *encoder, unsigned number)
{
    int64_t low = area_limit(encoder, ENCODER_AREA_LOW, number);
    int64_t high = area_limit(encoder, ENCODER_AREA_HIGH, number);
    return (struct work_area){.on = low || high, .low = low, .high = high};
}

static double factor(const struct encoder *encoder, enum encoder_role role)
{
    int64_t number = settings_get(encoder, role, 1);
    return number > 0 ? (double)number : 1;
}

static struct tachometer tachometer(const struct encoder *encoder)
{
    int64_t window_ms = settings_get(encoder, ENCODER_SPEED_WINDOW, 0);
    window_ms = window_ms > 0 ? min_i64(window_ms, LONGEST_WINDOW_MS) : DEFAULT_WINDOW_MS;
    double gain = factor(encoder, ENCODER_SPEED_MULTIPLIER);
    double divisor = factor(encoder, ENCODER_SPEED_DIVISOR) * (double)window_ms;
    double counts_per_turn = real_to_double(encoder->counts_per_turn);
    switch (encoder->model->speed_unit) {
    case SPEED_STEPS_PER_SECOND:
        gain *= 1000 * (encoder_is_linear(encoder) ? 1 : (double)encoder->scale.steps_per_turn);
        divisor *= encoder_is_linear(encoder) ? 1 : counts_per_turn;
        break;
    case SPEED_RPM:
        gain *= 60000;
        divisor *= counts_per_turn;
        break;
    case SPEED_MM_PER_SECOND:
        gain *= encoder_is_linear(encoder) ? encoder->geometry.step_length
                                           : 1e6 * real_to_double(coupling_lead(encoder->coupling));
        divisor *= 1000 * (encoder_is_linear(encoder) ? 1 : counts_per_turn);
        if (settings_get(encoder, ENCODER_SPEED_STEP, 0) > 0) {
            gain *= SPEED_STEPS_PER_MM;
            divisor *= factor(encoder, ENCODER_SPEED_STEP);
        }
        break;
    default:
        break;
    }
    return (struct tachometer){window_ms * MILLISECOND, gain, divisor};
}

bool settings_step_fits(const struct geometry *geometry, int64_t step_length)
{
    struct problem ignored;
    return step_length > 0 && step_length <= UINT32_MAX &&
           encoder_check_geometry(geometry->length / (uint64_t)step_length, 1, &ignored);
}

void settings_changed(struct encoder *encoder)
{
    struct geometry *geometry = &encoder->geometry;
    int64_t step_length = settings_get(encoder, ENCODER_POSITION_STEP, 0);
    if (settings_step_fits(geometry, step_length)) {
        geometry->step_length = (uint32_t)step_length;
        geometry->resolution = (int64_t)(geometry->length / geometry->step_length);
    }
    encoder->counts_per_turn =
        encoder_is_linear(encoder)
            ? real_div(real_scale(coupling_lead(encoder->coupling), 1e6), real_of(geometry->step_length))
            : real_of_int(geometry->resolution);
    int64_t range = geometry->resolution * geometry->turn_count;
    struct position_scale scale = {
        .steps_per_turn = geometry->resolution,
        .span = range,
        .endless = encoder->model->sensor_end == SENSOR_END_ENDLESS && !encoder_is_linear(encoder),
        .zero = settings_get(encoder, ENCODER_ZERO, 0),
    };
    if (!scale.endless)
        scale.zero %= range;
    encoder->family->scale(encoder, &scale);
    assert(scale.span > 0 && scale.steps_per_turn > 0);
    if (!encoder_is_linear(encoder)) {
        scale.shift %= scale.span;
        scale.lowest += lowest_position(encoder, 1, scale.span);
    }
    encoder->scale = scale;
    encoder->tachometer = tachometer(encoder);
    for (unsigned i = 0; i < WORK_AREAS; i++)
        encoder->areas[i] = settings_work_area(encoder, i);
    position_invalidate(encoder);
    errors_recheck(encoder->errors);
    cams_configure(encoder);
}

void settings_set_geometry(struct encoder *encoder, struct geometry geometry)
{
    encoder->geometry = geometry;
}

abort_code settings_check_within(const struct write *write, int64_t low, int64_t high, struct problem *why)
{
    int64_t number = settings_written_number(write);
    if (number >= low && number <= high)
        return ABORT_NONE;
    if (low == high)
        problem_set(why, "with the present scaling, %04Xh:%X takes only %" PRId64 ", not %" PRId64,
                    write->entry->index, write->entry->sub, low, number);
    else
        problem_set(why, "with the present scaling, %04Xh:%X takes %" PRId64 " to %" PRId64 ", not %" PRId64,
                    write->entry->index, write->entry->sub, low, high, number);
    return ABORT_RANGE;
}
