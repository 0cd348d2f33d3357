/* Whether an EDS describes a CiA 406 encoder, and what that encoder measures. */
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "canopen/protocol.h"
#include "device/encoder/roles.h"
#include "formats/eds/import.h"
#include "formats/eds/value.h"

enum {
    ENCODER_PROFILE = 406,
    MOST_BITS = 32,
    ASSUMED_STEPS = 4096,
    ASSUMED_TURNS = 4096,
    ASSUMED_STEP_LENGTH = 100000, /* nm */
    EMCY_POSITION_ERROR = 0xFF05,
    ALARM_POSITION_ERROR = 1,
};

/* Byte 2 of 1000h. */
enum encoder_type {
    SINGLETURN = 1,
    MULTITURN = 2,
    FIRST_LINEAR = 6,
    ABSOLUTE_LINEAR = 8,
    MULTI_SENSOR = 10,
};

enum {
    INDEX_STEPS_PER_TURN = 0x6001,
    INDEX_TOTAL_RANGE = 0x6002,
    INDEX_PRESET = 0x6003,
    INDEX_LINEAR_STEPS = 0x6005,
    INDEX_DRIVE_STATUS = 0x6041, /* CiA 402 */
    INDEX_RESOLUTION = 0x6501,
    INDEX_TURNS = 0x6502,
    INDEX_SUPPORTED_ALARMS = 0x6504,
    INDEX_MODULE = 0x650A,
    INDEX_WIDE_TURNS = 0x6510,
};

#define FIGURE_MAX (UINT64_C(1) << 32)
#define ASSUMED_LENGTH UINT64_C(100000000000) /* nm: longer than any wire, so that no end stop is met */

/* One figure of the geometry, and where it comes from. */
struct geometry_figure {
    uint64_t value;
    const char *source; /* NULL if it is assumed */
    bool off_by_one;
};

/* A variable that holds an integer, or NULL. Other device profiles have arrays at the same indices. */
static struct entry *variable(struct eds_import *import, uint16_t index)
{
    const struct object *object = dictionary_object(import->dictionary, index);
    return object && object->entry_count == 1 ? eds_integer(import, index, 0) : NULL;
}

/* Returns the entry's value if the file states one, and 0 if not. */
static uint64_t given(const struct eds_import *import, const struct entry *entry)
{
    return entry && eds_origin(import, entry).source != SOURCE_NONE ? entry->factory.bits : 0;
}

static bool is_configured(const struct eds_import *import, const struct entry *entry)
{
    return entry && eds_origin(import, entry).source == SOURCE_CONFIGURED;
}

/* The value that a DCF configures is a scaling. Only the default value gives the sensor's size. */
static uint64_t delivered(const struct eds_import *import, const struct entry *entry)
{
    uint64_t bits = entry ? eds_origin(import, entry).default_bits : 0;
    return bits ? bits : given(import, entry);
}

/* A scaling that a DCF has changed is taken exactly, even if it looks off by one. */
static bool is_chosen(const struct eds_import *import, const struct entry *entry)
{
    return is_configured(import, entry) && entry->factory.bits != delivered(import, entry);
}

/* These three variables mark an encoder whatever 1000h says, because no other device profile has them. */
static bool has_encoder_objects(struct eds_import *import)
{
    if (!variable(import, INDEX_OPERATING) || !variable(import, INDEX_POSITION) ||
        !variable(import, INDEX_RESOLUTION))
        return false;
    ini_warn(&import->ini, eds_origin(import, eds_integer(import, INDEX_DEVICE_TYPE, 0)).line,
             "1000h does not end in 0196h, but the objects are an encoder's; it runs as one");
    return true;
}

static bool is_encoder(struct eds_import *import, uint32_t device_type)
{
    if ((uint16_t)device_type)
        return (uint16_t)device_type == ENCODER_PROFILE || has_encoder_objects(import);
    bool has_position = variable(import, INDEX_POSITION) || variable(import, INDEX_WIDE_POSITION) ||
                        (eds_integer(import, INDEX_SENSOR_POSITIONS, 1) && variable(import, INDEX_OPERATING));
    return has_position && !variable(import, INDEX_DRIVE_STATUS);
}

static bool is_linear(struct eds_import *import, unsigned type)
{
    if (type && type < MULTI_SENSOR)
        return type >= FIRST_LINEAR;
    const struct entry *step = eds_integer(import, INDEX_LINEAR_STEPS, 1);
    bool has_turn = variable(import, INDEX_STEPS_PER_TURN);
    return type == MULTI_SENSOR ? given(import, step) || !has_turn : step && !has_turn;
}

static bool is_power_of_two(uint64_t number)
{
    return number && !(number & (number - 1));
}

/* Files often give the highest value where the count belongs: 8191 for 8192. */
static struct geometry_figure counted(uint64_t value, const char *source)
{
    if (value > FIGURE_MAX)
        return (struct geometry_figure){0};
    if (value >= 15 && is_power_of_two(value + 1))
        return (struct geometry_figure){value + 1, source, true};
    if (value > 1024 && is_power_of_two(value - 1))
        return (struct geometry_figure){value - 1, source, true};
    return (struct geometry_figure){value, source, false};
}

static struct geometry_figure either(struct geometry_figure first, struct geometry_figure second)
{
    return first.value ? first : second;
}

static struct geometry_figure turns_in(uint64_t total, uint64_t steps)
{
    uint64_t rest = total % steps;
    bool one_over = rest == 1 && total > steps && steps > 2;
    uint64_t revolutions = total / steps + (rest && !one_over);
    return (struct geometry_figure){revolutions <= FIGURE_MAX ? revolutions : 0, "6002h",
                                    one_over || (rest && rest == steps - 1)};
}

/* A figure that the file itself states keeps the file's limits. */
static void set_figure(struct entry *entry, uint64_t value)
{
    if (!entry)
        return;
    if (type_saturate(entry->type, value) != entry->factory.bits)
        entry_set_figure(entry, value);
    entry->id_factor = 0;
}

static void describe(struct strbuf *remark, struct geometry_figure figure, const char *unit)
{
    strbuf_addf(remark, "%" PRIu64 " %s (", figure.value, unit);
    if (figure.source)
        strbuf_addf(remark, "from %s%s)", figure.source, figure.off_by_one ? ", which is off by one" : "");
    else
        strbuf_add(remark, "assumed)");
}

/* 6001h and 6002h keep the file's scaling if the sensor can give it. */
static void set_scaling(struct eds_import *import, uint64_t per_turn)
{
    const struct encoder_profile *model = encoder_profile(import->profile);
    struct entry *steps = variable(import, INDEX_STEPS_PER_TURN);
    struct entry *total = variable(import, INDEX_TOTAL_RANGE);
    if (per_turn > model->resolution)
        ini_warn(&import->ini, eds_origin(import, steps).line,
                 "6001h is above the resolution in 6501h; it is taken as %" PRIu64, model->resolution);
    if (per_turn > model->resolution)
        per_turn = model->resolution;
    uint64_t whole = per_turn * model->turn_count;
    uint64_t range = given(import, total);
    struct geometry_figure revolutions = turns_in(range, per_turn);
    bool is_exact = is_chosen(import, total) || is_chosen(import, steps) ||
                    (is_configured(import, total) && revolutions.value != model->turn_count);
    if (revolutions.off_by_one && !is_exact)
        range = revolutions.value * per_turn;
    /* A master that lowers 6001h may leave 6002h as it was. */
    uint64_t most = is_chosen(import, steps) ? model->resolution * model->turn_count : whole;
    if (range > most)
        ini_warn(&import->ini, eds_origin(import, total).line,
                 "6002h is above 6001h times the turns in 6502h; it is taken as %" PRIu64, whole);
    set_figure(steps, per_turn);
    set_figure(total, range && range <= most ? range : whole);
}

/* Some files give a number of bits there, or a 1 to fill the field. */
static bool is_placeholder(struct eds_import *import, const struct entry *resolution)
{
    uint64_t steps = given(import, resolution);
    if (!steps || steps > MOST_BITS || given(import, variable(import, INDEX_STEPS_PER_TURN)) <= steps + 1)
        return false;
    ini_warn(&import->ini, eds_origin(import, resolution).line,
             "%" PRIu64 " is too few steps for what 6001h says; 6501h and 6502h count as empty", steps);
    return true;
}

/* Below the resolution, any number of steps is taken exactly. */
static uint64_t steps_meant(uint64_t steps, uint64_t resolution)
{
    return !steps || counted(steps, NULL).value == resolution ? resolution : steps;
}

static void measure_rotary(struct eds_import *import, unsigned type, struct strbuf *remark)
{
    struct entry *resolution = variable(import, INDEX_RESOLUTION);
    struct entry *turn_count = variable(import, INDEX_TURNS);
    bool trusted = !is_placeholder(import, resolution);
    struct geometry_figure physical = counted(trusted ? given(import, resolution) : 0, "6501h");
    const struct entry *scaling = variable(import, INDEX_STEPS_PER_TURN);
    struct geometry_figure scaled = counted(delivered(import, scaling), "6001h");
    struct geometry_figure steps =
        either(physical, either(scaled, (struct geometry_figure){.value = ASSUMED_STEPS}));
    uint64_t per_turn = steps_meant(delivered(import, scaling), steps.value);

    struct geometry_figure stated = counted(trusted ? given(import, turn_count) : 0, "6502h");
    struct geometry_figure implied =
        turns_in(delivered(import, variable(import, INDEX_TOTAL_RANGE)), per_turn);
    /* 6502h has only 16 bits. */
    if (stated.value && given(import, turn_count) == type_mask(turn_count->type) &&
        implied.value > stated.value)
        stated.value = 0;
    struct geometry_figure usual = type == SINGLETURN ? (struct geometry_figure){1, "1000h", false}
                                                      : (struct geometry_figure){.value = ASSUMED_TURNS};
    struct geometry_figure revolutions = either(stated, either(implied, usual));

    struct problem too_fine;
    if (!encoder_check_geometry(steps.value, revolutions.value, &too_fine)) {
        ini_warn(&import->ini, 0, "%s", too_fine.text);
        revolutions = usual;
    }
    encoder_profile(import->profile)->resolution = steps.value;
    encoder_profile(import->profile)->turn_count = revolutions.value;
    uint64_t present = given(import, scaling);
    set_scaling(import, present && is_chosen(import, scaling) ? present : steps_meant(present, steps.value));
    set_figure(resolution, steps.value);
    set_figure(turn_count, revolutions.value);
    if (!given(import, variable(import, INDEX_WIDE_TURNS)))
        set_figure(variable(import, INDEX_WIDE_TURNS), revolutions.value);

    strbuf_add(remark, "a rotary encoder of ");
    describe(remark, steps, "steps");
    strbuf_add(remark, " by ");
    describe(remark, revolutions, revolutions.value == 1 ? "turn" : "turns");
    strbuf_add(remark, ", which --set 6501:0=STEPS --set 6502:0=TURNS corrects");
}

static struct geometry_figure step_length_in(const struct eds_import *import, const struct entry *entry,
                                             const char *source)
{
    uint64_t length = given(import, entry);
    return (struct geometry_figure){length <= UINT32_MAX ? length : 0, source, false};
}

/* On a linear device, 6501h and 6005h:1 are the length of a step in nm. */
static void measure_linear(struct eds_import *import, struct strbuf *remark)
{
    struct entry *physical = variable(import, INDEX_RESOLUTION);
    struct entry *setting = eds_integer(import, INDEX_LINEAR_STEPS, 1);
    struct entry *total = variable(import, INDEX_TOTAL_RANGE);
    struct geometry_figure step = either(step_length_in(import, setting, "6005h:1"),
                                         either(step_length_in(import, physical, "6501h"),
                                                (struct geometry_figure){.value = ASSUMED_STEP_LENGTH}));
    uint64_t highest = given(import, eds_integer(import, INDEX_MODULE, 3));
    struct geometry_figure span = {highest && highest < FIGURE_MAX ? highest + 1 : 0, "650Ah:3", false};
    struct geometry_figure usual = {.value = type_saturate(TYPE_I32, ASSUMED_LENGTH / step.value)};
    struct geometry_figure range = either(counted(given(import, total), "6002h"), either(span, usual));

    struct encoder_profile *model = encoder_profile(import->profile);
    model->step_length = step.value;
    model->resolution = range.value;
    model->turn_count = 1;
    model->speed_unit = SPEED_MM_PER_SECOND;
    const struct {
        struct entry *entry;
        uint64_t value;
    } figures[] = {
        {physical, step.value},
        {setting, step.value},
        {variable(import, INDEX_STEPS_PER_TURN), range.value},
        {variable(import, INDEX_TURNS), 1},
    };
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        if (!given(import, figures[i].entry))
            set_figure(figures[i].entry, figures[i].value);
    }
    set_figure(total, range.value);

    strbuf_add(remark, "a linear encoder of ");
    describe(remark, range, "steps");
    strbuf_add(remark, " of ");
    describe(remark, step, "nm");
    strbuf_add(remark, total ? ", which --set 6002:0=STEPS --set 6501:0=NANOMETRES corrects"
                             : ", which --set 6501:0=NANOMETRES corrects");
}

/* CiA 406 demands both, and --set needs them to correct the geometry. */
static void require_geometry(struct eds_import *import)
{
    static const struct entry needed[] = {
        {.index = INDEX_RESOLUTION, .name = "Singleturn resolution", .type = TYPE_U32},
        {.index = INDEX_TURNS, .name = "Number of distinguishable revolutions", .type = TYPE_U16},
    };
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        if (dictionary_object(import->dictionary, needed[i].index))
            continue;
        ini_warn(&import->ini, 0, "the mandatory entry %04Xh:0 is missing; it is added", needed[i].index);
        eds_add(import, NULL, needed[i]);
    }
}

static void check_position(struct eds_import *import)
{
    const struct entry *positions[] = {variable(import, INDEX_POSITION),
                                       variable(import, INDEX_WIDE_POSITION),
                                       eds_integer(import, INDEX_SENSOR_POSITIONS, 1)};
    const struct entry *first = NULL;
    for (size_t i = 0; i < COUNT_OF(positions); i++) {
        if (positions[i] && positions[i]->mappable)
            return;
        first = first ? first : positions[i];
    }
    if (!first)
        ini_warn(
            &import->ini, 0,
            "there is no position in 6004h, 6008h or 6020h; a profile with this file as its base can give "
            "another object the role \"position\"");
    else if (dictionary_object(import->dictionary, INDEX_TPDO))
        ini_warn(&import->ini, eds_origin(import, first).line,
                 "no PDO can carry the position, since %04Xh:%X lacks PDOMapping=1", first->index,
                 first->sub);
}

static bool is_named_position(struct eds_import *import, const char *name)
{
    const struct entry *position = variable(import, INDEX_POSITION);
    const char *const names[] = {"Position value", "Position_value", "PositionValue", "Position", NULL};
    return ascii_equals_any(name, strlen(name), names) ||
           (position && strcasestr(name, "position") && strcasecmp(name, position->name) == 0);
}

/* Some vendors repeat the position in a read-only object of their own. */
static void find_second_positions(struct eds_import *import, struct strbuf *remark)
{
    PROFILE_FOR_EACH_OBJECT (object, import->profile) {
        struct entry *entry = eds_is_vendor_index(object->index) ? variable(import, object->index) : NULL;
        if (!entry || entry_writable(entry) || !is_named_position(import, entry->name))
            continue;
        entry->application_role = ENCODER_POSITION;
        strbuf_addf(remark, "; %04Xh is named like the position, so it follows the shaft too", entry->index);
    }
}

static void add_position_error(struct eds_import *import)
{
    struct profile *profile = import->profile;
    profile->errors[profile->error_count++] = (struct device_error){.name = "position",
                                                                    .meaning = "position error",
                                                                    .code = EMCY_POSITION_ERROR,
                                                                    .alarms = ALARM_POSITION_ERROR};
    struct entry *supported = variable(import, INDEX_SUPPORTED_ALARMS);
    if (supported && eds_origin(import, supported).source == SOURCE_NONE)
        supported->factory.bits = ALARM_POSITION_ERROR;
}

/* Two names of one value: what a DCF configures under one name applies to both. */
static void reconcile(struct eds_import *import, struct entry *alias, struct entry *original)
{
    if (!alias || !original)
        return;
    if (is_configured(import, alias) && entry_writable(alias) &&
        (!is_configured(import, original) || !original->factory.bits))
        set_figure(original, alias->factory.bits);
    else if (is_configured(import, original))
        set_figure(alias, original->factory.bits);
}

/* Returns the preset that a DCF gives in this entry, or 0. */
static int64_t configured_preset(const struct eds_import *import, const struct entry *preset)
{
    /* All ones is how some devices say that they have no preset. */
    if (!is_configured(import, preset) || preset->factory.bits == type_mask(preset->type))
        return 0;
    return type_integer(preset->type, preset->factory.bits);
}

static void take_calibration(struct eds_import *import)
{
    int64_t *presets = encoder_profile(import->profile)->configured_presets;
    for (unsigned channel = 1; channel <= UINT8_MAX; channel++)
        presets[channel] =
            configured_preset(import, eds_integer(import, INDEX_SENSOR_PRESETS, (uint8_t)channel));
    if (configured_preset(import, variable(import, INDEX_PRESET)))
        presets[1] = configured_preset(import, variable(import, INDEX_PRESET));
    if (!presets[1])
        presets[1] = configured_preset(import, variable(import, INDEX_WIDE_PRESET));

    /* 6509h is read-only, but what a tool has read there came from a preset, so "load" resets it. */
    struct entry *offset = variable(import, INDEX_OFFSET);
    if (is_configured(import, offset) && !eds_origin(import, offset).default_bits) {
        encoder_profile(import->profile)->configured_offset =
            type_integer(offset->type, offset->factory.bits);
        offset->factory.bits = 0;
    }
}

static void take_configuration(struct eds_import *import)
{
    reconcile(import, variable(import, INDEX_CYCLE_TIMER), eds_integer(import, INDEX_TPDO, PDO_EVENT_TIMER));
    reconcile(import, variable(import, INDEX_OPERATING_STATUS), variable(import, INDEX_OPERATING));
    take_calibration(import);
}

bool eds_is_encoder_output(struct eds_import *import, uint16_t index)
{
    static const uint16_t outputs[] = {0x6004, 0x6008, 0x600B, 0x600C, 0x6020,
                                       0x6030, 0x6040, 0x6050, 0x6300, 0x6400};
    const struct entry *device_type = dictionary_find(import->dictionary, INDEX_DEVICE_TYPE, 0);
    if (!device_type || (uint16_t)device_type->factory.bits != ENCODER_PROFILE)
        return false;
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        if (index == outputs[i])
            return true;
    return index >= INDEX_OPERATING_STATUS && index <= INDEX_WIDE_TURNS;
}

void eds_recognise_encoder(struct eds_import *import, struct strbuf *remark)
{
    uint32_t device_type = (uint32_t)given(import, eds_integer(import, INDEX_DEVICE_TYPE, 0));
    if (!is_encoder(import, device_type))
        return;
    struct encoder_profile *model = encoder_profile(import->profile);
    model->family = FAMILY_CIA406;
    require_geometry(import);
    unsigned type = (uint16_t)device_type == ENCODER_PROFILE ? (uint8_t)(device_type >> 16) : 0;
    if (is_linear(import, type))
        measure_linear(import, remark);
    else
        measure_rotary(import, type, remark);
    take_configuration(import);
    check_position(import);
    find_second_positions(import, remark);
    add_position_error(import);

    struct entry *stated = eds_integer(import, INDEX_DEVICE_TYPE, 0);
    type = model->step_length ? ABSOLUTE_LINEAR : model->turn_count > 1 ? MULTITURN : SINGLETURN;
    if (eds_origin(import, stated).source == SOURCE_NONE)
        set_figure(stated, type << 16 | ENCODER_PROFILE);
}
