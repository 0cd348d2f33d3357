/* The encoder's objects, as the node reads and writes them. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "encoder/families/family.h"
#include "encoder/limits.h"
#include "encoder/roles.h"
#include "encoder/safety.h"

/* The size of the speed in 6124h. */
#define SAFETY_SPEED_TYPE TYPE_I16

/* A speed that its object cannot hold reads as the most that it can. */
static int64_t saturate(enum data_type type, int64_t number)
{
    int64_t least = -(int64_t)(type_mask(type) >> 1) - 1;
    return number < 0 ? max_i64(number, least) : (int64_t)type_saturate(type, (uint64_t)number);
}

static int64_t byte_of(int64_t number, const struct entry *entry)
{
    return entry->sub >= 1 && entry->sub <= sizeof number ? number >> 8 * (entry->sub - 1) : 0;
}

static int64_t highest(const struct encoder *encoder)
{
    /* A singleturn WV58M states its number of steps here, as its manual prints. */
    bool states_span = encoder->profile->family == FAMILY_WV58M && encoder->geometry.turn_count == 1;
    return encoder->scale.lowest + encoder->scale.span - !states_span;
}

static int64_t read_area_state(struct encoder *encoder, const struct entry *entry, nanos now)
{
    struct work_area area =
        settings_work_area(encoder, (uint8_t)(entry->sub - encoder->roles[ENCODER_AREA_STATE]->sub));
    return limits_area_state(&area, position_at(encoder, now));
}

static int64_t read_position(struct encoder *encoder, const struct entry *entry, nanos now)
{
    const struct entry *shift = entry->sub > 1 ? settings_sensor_shift(encoder, entry) : NULL;
    if (!shift || encoder->errors.active & encoder->errors.invalidating)
        return position_at(encoder, now);
    return position_shifted(encoder, position_raw(encoder, position_count(encoder, now)),
                            (int64_t)node_get(encoder->node, shift));
}

static int64_t read_number(struct encoder *encoder, const struct entry *entry, nanos now)
{
    switch (entry->application_role) {
    case ENCODER_POSITION:
        return read_position(encoder, entry, now);
    case ENCODER_SPEED:
        return saturate(entry->type, position_speed(encoder, now));
    case ENCODER_RAW_POSITION:
        return position_raw(encoder, position_count(encoder, now));
    case ENCODER_AREA_STATE:
        return read_area_state(encoder, entry, now);
    case ENCODER_ALARMS:
        return errors_alarms(encoder);
    case ENCODER_WARNINGS:
        return errors_warnings(encoder);
    case ENCODER_LOWEST:
        return encoder->scale.lowest;
    case ENCODER_HIGHEST:
        return highest(encoder);
    case ENCODER_CODE_SEQUENCE:
        return settings_code_sequence(encoder);
    case ENCODER_POSITION_BYTE:
        return byte_of(position_at(encoder, now), entry);
    case ENCODER_POSITION_BYTE_INVERTED:
        return ~byte_of(position_at(encoder, now), entry);
    case ENCODER_SPEED_BYTE:
        return byte_of(saturate(SAFETY_SPEED_TYPE, position_speed(encoder, now)), entry);
    case ENCODER_SPEED_BYTE_INVERTED:
        return ~byte_of(saturate(SAFETY_SPEED_TYPE, position_speed(encoder, now)), entry);
    default:
        return (int64_t)node_get(encoder->node, entry);
    }
}

static uint64_t on_read(void *context, const struct entry *entry, nanos now)
{
    return (uint64_t)read_number(context, entry, now) & type_mask(entry->type);
}

static abort_code on_permit(void *context, const struct write *write, struct problem *why)
{
    const struct encoder *encoder = context;
    return encoder->family->permit ? encoder->family->permit(encoder, write, why) : ABORT_NONE;
}

/* Returns the sensor that --set asks for with a value for 6501h or 6502h. */
static struct geometry corrected_geometry(const struct encoder *encoder, const struct write *write)
{
    struct geometry geometry = encoder->geometry;
    enum encoder_role role = write->entry->application_role;
    if (role == ENCODER_RESOLUTION && encoder_is_linear(encoder))
        geometry.step_length = write->bits && write->bits <= UINT32_MAX ? (uint32_t)write->bits : 1;
    else if (role == ENCODER_RESOLUTION)
        geometry.resolution = (int64_t)write->bits;
    else if (role == ENCODER_TURNS && !encoder_is_linear(encoder))
        geometry.turn_count = (int64_t)write->bits;
    geometry.length = (uint64_t)geometry.resolution * geometry.step_length;
    return geometry;
}

static abort_code on_check(void *context, const struct write *write, struct problem *why)
{
    const struct encoder *encoder = context;
    const struct entry *entry = write->entry;
    enum encoder_role role = entry->application_role;
    if (write->is_setting && encoder_role_is_computed(role) && role != ENCODER_CODE_SEQUENCE) {
        problem_set(why, "%04Xh:%X follows from the shaft and from other objects, so it cannot be set",
                    entry->index, entry->sub);
        return ABORT_READ_ONLY;
    }
    if (write->is_setting) {
        struct geometry geometry = corrected_geometry(encoder, write);
        if (!profile_check_geometry((uint64_t)geometry.resolution, (uint64_t)geometry.turn_count, why))
            return ABORT_RANGE;
    }
    if (role == ENCODER_SAFETY_VALID || role == ENCODER_SAFETY_SIGNATURE)
        return safety_check(encoder, write, why);
    return encoder->family->check ? encoder->family->check(encoder, write, why) : ABORT_NONE;
}

static void on_written(void *context, const struct write *write, nanos now)
{
    struct encoder *encoder = context;
    enum encoder_role role = write->entry->application_role;
    if (write->duration)
        position_hold(encoder, now, after(now, write->duration));
    if (write->is_setting && (role == ENCODER_RESOLUTION || role == ENCODER_TURNS)) {
        settings_set_geometry(encoder, corrected_geometry(encoder, write));
        if (encoder_is_linear(encoder)) {
            settings_put_factory(encoder, ENCODER_POSITION_STEP, encoder->geometry.step_length);
        } else {
            settings_put_factory(encoder, ENCODER_STEPS_PER_TURN, encoder->geometry.resolution);
            settings_put_factory(encoder, ENCODER_TOTAL_RANGE,
                                 encoder->geometry.resolution * encoder->geometry.turn_count);
        }
    }
    if (role == ENCODER_CODE_SEQUENCE)
        settings_put(encoder, ENCODER_OPERATING,
                     (settings_get(encoder, ENCODER_OPERATING, 0) & ~OPERATING_REVERSED) |
                         (write->bits != 0));
    encoder->family->written(encoder, write, now);
    settings_changed(encoder);
    /* Settings may come in any order; they are reviewed at power-on. */
    if (!write->is_setting)
        safety_review(encoder);
}

static void on_reloaded(void *context, nanos now)
{
    struct encoder *encoder = context;
    position_hold(encoder, now, 0);
    settings_changed(encoder);
    safety_review(encoder);
}

static void on_booted(void *context, nanos now)
{
    struct encoder *encoder = context;
    errors_reset(encoder);
    encoder_run(encoder, now);
}

static nanos next_change(void *context, nanos now)
{
    struct encoder *encoder = context;
    if (now < encoder->position.held_until)
        return encoder->position.held_until;
    if (encoder->position.stands_still || encoder->profile->family == FAMILY_NONE)
        return NEVER;
    nanos window = encoder->roles[ENCODER_SPEED] ? encoder->tachometer.window : 0;
    struct speed_bounds bounds = coupling_speed_bounds(encoder->coupling, now, window);
    return bounds.slowest == 0 && bounds.fastest == 0 && bounds.jitter == 0 ? bounds.until : now + 1;
}

static void emcy_data(void *context, uint8_t error_register, uint8_t data[EMCY_DATA_BYTES])
{
    const struct encoder *encoder = context;
    if (!encoder->profile->emcy_carries_status)
        return;
    if (error_register & REGISTER_COMMUNICATION) {
        struct controller controller = node_controller(encoder->node);
        data[0] = controller.transmit_errors;
        data[1] = controller.receive_errors;
    } else {
        le_put(data, 2, errors_alarms(encoder));
        le_put(data + 2, 2, errors_warnings(encoder));
    }
}

static const struct family_rules *rules_of(enum family family)
{
    switch (family) {
    case FAMILY_WV5800M:
        return wv5800m_rules();
    case FAMILY_SGH10:
        return sgh10_rules();
    case FAMILY_WV58M:
        return wv58m_rules();
    default:
        return cia406_rules();
    }
}

struct encoder *encoder_new(const struct profile *profile, struct node *node, struct coupling *coupling,
                            turns mounting)
{
    static const struct application application = {
        on_read, on_permit, on_check, on_written, on_reloaded, on_booted, next_change, emcy_data,
    };
    struct encoder *encoder = xcalloc(1, sizeof *encoder);
    *encoder = (struct encoder){
        .profile = profile,
        .family = rules_of(profile->family),
        .node = node,
        .coupling = coupling,
        .mounting = mounting,
        .geometry = {(int64_t)profile->resolution, (int64_t)profile->turn_count, profile->step_length,
                     profile->resolution * profile->step_length},
    };
    const struct slot *slots = dictionary_slots(profile->dictionary);
    for (size_t i = dictionary_slot_count(profile->dictionary); i--;)
        encoder->roles[slots[i].entry->application_role] = slots[i].entry;
    errors_init(encoder);
    settings_changed(encoder);
    node_attach(node, &application, encoder);
    return encoder;
}

void encoder_free(struct encoder *encoder)
{
    free(encoder);
}

enum recall encoder_recall(struct encoder *encoder, const struct memory_item *item)
{
    return node_recall(encoder->node, item);
}

void encoder_run(struct encoder *encoder, nanos now)
{
    errors_run(encoder, now);
}

nanos encoder_deadline(const struct encoder *encoder)
{
    return encoder->errors.deadline;
}

void encoder_moved(struct encoder *encoder, nanos now)
{
    position_invalidate(encoder);
    errors_recheck(encoder);
    node_values_changed(encoder->node, now);
}

void encoder_reading(struct encoder *encoder, nanos now, struct reading *reading)
{
    const struct position_scale *scale = &encoder->scale;
    const struct entry *speed = encoder->roles[ENCODER_SPEED];
    bool linear = encoder_is_linear(encoder);
    double sign = scale->reversed ? -1 : 1;
    double count =
        linear ? encoder->geometry.step_length / 1e6 : 60 / real_to_double(encoder->counts_per_turn);
    const struct tachometer *tachometer = &encoder->tachometer;
    *reading = (struct reading){
        .position = position_at(encoder, now),
        .lowest = linear ? position_scaled(encoder, 0) : scale->lowest,
        .highest = linear ? position_scaled(encoder, scale->span - 1) : scale->lowest + scale->span - 1,
        .step = sign * (linear ? count : 360 / (double)scale->steps_per_turn),
        .linear = linear,
        .speed = saturate(speed ? speed->type : TYPE_I64, position_speed(encoder, now)),
        .speed_step =
            sign * count * tachometer->divisor / tachometer->gain * SECOND / (double)tachometer->window,
    };
    memcpy(reading->areas, encoder->areas, sizeof reading->areas);
}
