/* The encoder's objects, as the node reads and writes them, and the table of its class. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/prefetch.h"
#include "device/encoder/families/family.h"
#include "device/encoder/faults.h"
#include "device/encoder/keys.h"
#include "device/encoder/limits.h"
#include "device/encoder/roles.h"
#include "device/encoder/safety.h"
#include "device/encoder/status.h"

/* The size of the speed in 6124h. */
#define SAFETY_SPEED_TYPE TYPE_I16
/* 6508h counts tenths of an hour, and has this value on a device that does not count. */
#define OPERATING_TIME_STEP (360 * SECOND)
#define OPERATING_TIME_UNUSED UINT32_MAX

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

/* A bit sticks on the way out of the device, so the speed, the cams and the limits do not see it. */
static int64_t with_stuck_bits(const struct encoder *encoder, int64_t position)
{
    return (int64_t)((uint64_t)position | encoder->stuck_bits);
}

static int64_t highest(const struct encoder *encoder)
{
    /* A singleturn WV58M states its number of steps here, as its manual prints. */
    bool states_span = encoder->model->family == FAMILY_WV58M && encoder->geometry.turn_count == 1;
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
    if (encoder->model->family != FAMILY_CIA406 || encoder_position_is_invalid(encoder))
        return position_at(encoder, now);
    int64_t position = position_at(encoder, now);
    if (encoder_role_sensor(entry) > 1) {
        struct position_scale scale = settings_channel_scale(encoder, entry->sub);
        position = position_scaled_by(encoder, &scale, position_raw(encoder, position_count(encoder, now)));
    }
    /* After a negative preset, an unsigned object beside the signed one still counts from 0. */
    if (position < 0 && type_info(entry->type)->kind != KIND_SIGNED && !encoder_is_linear(encoder))
        position += encoder->scale.span;
    return position;
}

static nanos time_under_power(const struct encoder *encoder, nanos now)
{
    const struct operating_time *time = &encoder->operating_time;
    return time->counted + (now > time->since ? now - time->since : 0);
}

/* The entry holds the value that counting starts from. */
static int64_t read_operating_time(const struct encoder *encoder, const struct entry *entry, nanos now)
{
    uint64_t start = node_get(encoder->node, entry);
    uint64_t unused = OPERATING_TIME_UNUSED & type_mask(entry->type);
    if (start >= unused)
        return (int64_t)start;
    return min_i64((int64_t)start + time_under_power(encoder, now) / OPERATING_TIME_STEP,
                   (int64_t)unused - 1);
}

__attribute__((noinline)) static int64_t read_other(struct encoder *encoder, const struct entry *entry,
                                                    nanos now)
{
    switch (entry->application_role) {
    case ENCODER_ACCELERATION:
        return saturate(entry->type, position_derivative(encoder, now, 1));
    case ENCODER_JERK:
        return saturate(entry->type, position_derivative(encoder, now, 2));
    case ENCODER_CAM_STATE:
        return cams_read(encoder, entry, now);
    case ENCODER_OPERATING_TIME:
        return read_operating_time(encoder, entry, now);
    case ENCODER_PRESET_OFFSET:
        return settings_preset_offset(encoder, encoder_role_channel(entry));
    case ENCODER_RAW_POSITION:
        return position_of_sensor(encoder, position_count(encoder, now));
    case ENCODER_AREA_STATE:
        return read_area_state(encoder, entry, now);
    case ENCODER_ALARMS:
        return errors_alarms(encoder->errors);
    case ENCODER_WARNINGS:
        return errors_warnings(encoder->errors);
    case ENCODER_LOWEST:
        return encoder->scale.lowest;
    case ENCODER_HIGHEST:
        return highest(encoder);
    case ENCODER_CODE_SEQUENCE:
        return settings_code_sequence(encoder);
    case ENCODER_POSITION_BYTE:
        return byte_of(with_stuck_bits(encoder, position_at(encoder, now)), entry);
    case ENCODER_POSITION_BYTE_INVERTED:
        return ~byte_of(with_stuck_bits(encoder, position_at(encoder, now)), entry);
    case ENCODER_SPEED_BYTE:
        return byte_of(saturate(SAFETY_SPEED_TYPE, position_speed(encoder, now)), entry);
    case ENCODER_SPEED_BYTE_INVERTED:
        return ~byte_of(saturate(SAFETY_SPEED_TYPE, position_speed(encoder, now)), entry);
    default:
        return (int64_t)node_get(encoder->node, entry);
    }
}

/* Nearly all reads are of the first two, which are quicker apart from the rest. */
static int64_t read_number(struct encoder *encoder, const struct entry *entry, nanos now)
{
    if (entry->application_role == ENCODER_POSITION)
        return with_stuck_bits(encoder, read_position(encoder, entry, now));
    if (entry->application_role == ENCODER_SPEED)
        return saturate(entry->type, position_speed(encoder, now));
    return read_other(encoder, entry, now);
}

/* Each value of each PDO comes this way, so all that is not marked "noinline" becomes one function. */
__attribute__((flatten)) static uint64_t on_read(void *context, const struct entry *entry, nanos now)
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
    if (write->is_setting && encoder_role_is_computed(role) && role != ENCODER_CODE_SEQUENCE &&
        role != ENCODER_PRESET_OFFSET) {
        problem_set(why, "%04Xh:%X follows from the shaft and from other objects, so it cannot be set",
                    entry->index, entry->sub);
        return ABORT_READ_ONLY;
    }
    if (write->is_setting) {
        struct geometry geometry = corrected_geometry(encoder, write);
        if (!encoder_check_geometry((uint64_t)geometry.resolution, (uint64_t)geometry.turn_count, why))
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
    cams_advance(encoder, now);
    if (role == ENCODER_OPERATING_TIME)
        encoder->operating_time.counted -= time_under_power(encoder, now);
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
    cams_advance(encoder, now);
    position_hold(encoder, now, 0);
    settings_changed(encoder);
    safety_review(encoder);
}

static nanos next_movement(struct encoder *encoder, nanos now, nanos window)
{
    if (now < encoder->position.held_until)
        return encoder->position.held_until;
    if (encoder->position.stands_still)
        return NEVER;
    struct speed_bounds bounds = coupling_speed_bounds(encoder->coupling, now, window);
    return bounds.slowest == 0 && bounds.fastest == 0 && bounds.jitter == 0 ? bounds.until : now + 1;
}

/* Cams, alarms and parameters need no polling, because the node is told when they change. */
static nanos next_change_of(void *context, const struct entry *entry, nanos now)
{
    struct encoder *encoder = context;
    nanos window = encoder->tachometer.window;
    switch (entry->application_role) {
    case ENCODER_CAM_STATE:
    case ENCODER_ALARMS:
    case ENCODER_WARNINGS:
    case ENCODER_PRESET_OFFSET:
        return NEVER;
    case ENCODER_OPERATING_TIME:
        return after(now, OPERATING_TIME_STEP - time_under_power(encoder, now) % OPERATING_TIME_STEP);
    case ENCODER_ACCELERATION:
        return next_movement(encoder, now, 2 * window);
    case ENCODER_JERK:
        return next_movement(encoder, now, 3 * window);
    default:
        if (!encoder_role_is_computed(entry->application_role))
            return NEVER;
        return next_movement(encoder, now, encoder->roles[ENCODER_SPEED] ? window : 0);
    }
}

static void emcy_data(void *context, uint8_t error_register, uint8_t data[EMCY_DATA_BYTES])
{
    const struct encoder *encoder = context;
    errors_emcy_data(encoder->errors, error_register, data);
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

static void *create(const struct class_setup *setup)
{
    const struct profile *profile = setup->profile;
    const struct encoder_profile *model = encoder_profile(profile);
    struct encoder *encoder = xcalloc(1, sizeof *encoder);
    *encoder = (struct encoder){
        .profile = profile,
        .model = model,
        .family = rules_of(model->family),
        .node = setup->node,
        .errors = setup->errors,
        .invalidating = errors_with_effect(profile, POSITION_INVALID),
        .stopping = errors_with_effect(profile, POSITION_STANDS_STILL),
        .coupling = coupling_new(setup->shaft, setup->gear, setup->offset, setup->seed),
        .mounting = setup->offset,
        .operating_time.since = NEVER,
        .geometry = {(int64_t)model->resolution, (int64_t)model->turn_count, (uint32_t)model->step_length,
                     model->resolution * model->step_length},
    };
    const struct slot *slots = dictionary_slots(profile->dictionary);
    for (size_t i = dictionary_slot_count(profile->dictionary); i--;)
        encoder->roles[slots[i].entry->application_role] = slots[i].entry;
    cams_init(encoder);
    settings_changed(encoder);
    return encoder;
}

static void destroy(void *state)
{
    struct encoder *encoder = state;
    cams_free(encoder);
    coupling_free(encoder->coupling);
    free(encoder);
}

/* Older memory files have the zero point of the family cia406 in 6509h. It belongs in a hidden value. */
static enum recall recall(void *state, const struct memory_item *item)
{
    struct encoder *encoder = state;
    const struct entry *entry =
        item->index ? dictionary_find(encoder->profile->dictionary, item->index, item->sub) : NULL;
    if (!entry || entry->application_role != ENCODER_PRESET_OFFSET || entry->type != item->type)
        return node_recall(encoder->node, item);
    /* A value that such a file has for 650Ch never affected the position. */
    const struct entry *zero = settings_hidden(encoder, ENCODER_ZERO, 1);
    if (item->index != INDEX_OFFSET || item->sub || !zero)
        return RECALL_TAKEN;
    struct memory_item moved = {
        .name = xstrdup(zero->name),
        .type = zero->type,
        .bits = (uint64_t)type_integer(item->type, item->bits),
    };
    enum recall outcome = node_recall(encoder->node, &moved);
    free(moved.name);
    return outcome;
}

static bool arm_safety(void *state)
{
    return encoder_arm_safety(state);
}

static void run(void *state, nanos now)
{
    struct encoder *encoder = state;
    bool powered = node_state(encoder->node) != NMT_OFF;
    encoder->operating_time = (struct operating_time){time_under_power(encoder, now), powered ? now : NEVER};
    if (encoder->cams.deadline <= now)
        cams_run(encoder, now);
}

static nanos deadline(const void *state)
{
    const struct encoder *encoder = state;
    return encoder->cams.deadline;
}

static void moved(void *state, nanos now)
{
    struct encoder *encoder = state;
    bool stands_still = encoder->errors->injected & encoder->stopping;
    if (stands_still != encoder->position.stands_still)
        position_stand_still(encoder, now, stands_still);
    position_invalidate(encoder);
    cams_recheck(encoder);
}

static void load_cache(const void *state)
{
    const struct encoder *encoder = state;
    prefetch(encoder, offsetof(struct encoder, roles));
    coupling_prefetch(encoder->coupling);
}

static bool cause_holds(void *state, enum cause cause, nanos now, nanos *next_check)
{
    return limits_crossed(state, cause, now, next_check);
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
        .position = with_stuck_bits(encoder, position_at(encoder, now)),
        .lowest = linear ? position_scaled(encoder, 0) : scale->lowest,
        .highest = linear ? position_scaled(encoder, scale->span - 1) : scale->lowest + scale->span - 1,
        .step = sign * (linear ? count : 360 / (double)scale->steps_per_turn),
        .linear = linear,
        .speed = saturate(speed ? speed->type : TYPE_I64, position_speed(encoder, now)),
        .speed_step =
            sign * count * tachometer->divisor / tachometer->gain * SECOND / (double)tachometer->window,
    };
    memcpy(reading->areas, encoder->areas, sizeof reading->areas);
    cams_reading(encoder, now, reading);
}

const struct device_class *encoder_class(void)
{
    static const struct encoder_profile default_data = {.resolution = 4096, .turn_count = 4096};
    static const struct application application = {
        .read = on_read,
        .permit = on_permit,
        .check = on_check,
        .written = on_written,
        .reloaded = on_reloaded,
        .next_change_of = next_change_of,
        .emcy_data = emcy_data,
    };
    static const struct device_class encoder = {
        .name = "encoder",
        .noun = "a CiA 406 encoder",
        .standard = 406,
        .fits = encoder_fits,
        .default_data = &default_data,
        .data_size = sizeof default_data,
        .keys = encoder_keys,
        .key_count = ENCODER_KEYS,
        .keys_read = encoder_keys_read,
        .roles = encoder_roles,
        .role_count = ENCODER_ROLES,
        .prepare = encoder_prepare,
        .bind = encoder_bind,
        .finish = encoder_finish,
        .list_functions = encoder_list_functions,
        .create = create,
        .destroy = destroy,
        .application = &application,
        .run = run,
        .deadline = deadline,
        .moved = moved,
        .prefetch = load_cache,
        .cause_holds = cause_holds,
        .recall = recall,
        .arm_safety = arm_safety,
        .faults = encoder_faults,
        .fault_count = ENCODER_FAULTS,
        .fault_range = encoder_fault_range,
        .set_fault = encoder_set_fault,
        .describe = encoder_describe,
        .measure = encoder_measure,
        .status_json = encoder_status_json,
    };
    return &encoder;
}
