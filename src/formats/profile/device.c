/* What a profile says of the device as a whole: its sensor, its errors and its LEDs. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "formats/profile/reader.h"

bool profile_read_text(struct profile_reader *reader, const struct cfg_value *setting, const char **text)
{
    const char *given = NULL;
    if (!cfg_string(setting, &given, reader->problem))
        return false;
    if (given)
        *text = dictionary_keep_text(reader->profile->dictionary, given);
    return true;
}

static bool read_u16(const struct cfg_value *setting, uint16_t *value, struct problem *problem)
{
    uint64_t number = *value;
    bool good = cfg_unsigned(setting, 0, UINT16_MAX, &number, problem);
    *value = (uint16_t)number;
    return good;
}

static struct device_error *find_error(struct profile_reader *reader, const struct cfg_value *group)
{
    struct profile *profile = reader->profile;
    const struct cfg_value *setting = cfg_require(group, "name", reader->problem);
    const char *name = "";
    if (!setting || !profile_read_text(reader, setting, &name))
        return NULL;
    for (size_t i = 0; i < profile->error_count; i++)
        if (strcasecmp(profile->errors[i].name, name) == 0)
            return &profile->errors[i];
    if (!*name ||
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_") < strlen(name)) {
        cfg_fail(setting, reader->problem, "an error's name is one word of letters, digits, - and _");
        return NULL;
    }
    if (profile->error_count == PROFILE_ERRORS_MAX) {
        cfg_fail(group, reader->problem, "too many errors: the limit is %d", PROFILE_ERRORS_MAX);
        return NULL;
    }
    profile->errors[profile->error_count] = (struct device_error){.name = name, .meaning = name};
    return &profile->errors[profile->error_count++];
}

static bool read_error(struct profile_reader *reader, const struct cfg_value *group)
{
    static const char *const keys[] = {"name",     "meaning",  "cause",  "code", "alarms",
                                       "warnings", "position", "remove", NULL};
    static const char *const effects[] = {[POSITION_GOES_ON] = "goes-on",
                                          [POSITION_STANDS_STILL] = "stands-still",
                                          [POSITION_INVALID] = "invalid"};
    struct problem *problem = reader->problem;
    struct device_error *error = cfg_group(group, keys, problem) ? find_error(reader, group) : NULL;
    if (!error)
        return false;
    const char *causes[CAUSE_COUNT];
    for (enum cause cause = 0; cause < CAUSE_COUNT; cause++)
        causes[cause] = profile_cause_name(cause);
    size_t cause = error->cause;
    size_t effect = error->position;
    bool remove = false;
    if (!(profile_read_text(reader, cfg_member(group, "meaning"), &error->meaning) &&
          cfg_choice(cfg_member(group, "cause"), causes, CAUSE_COUNT, &cause, problem) &&
          cfg_choice(cfg_member(group, "position"), effects, COUNT_OF(effects), &effect, problem) &&
          read_u16(cfg_member(group, "code"), &error->code, problem) &&
          read_u16(cfg_member(group, "alarms"), &error->alarms, problem) &&
          read_u16(cfg_member(group, "warnings"), &error->warnings, problem) &&
          cfg_bool(cfg_member(group, "remove"), &remove, problem)))
        return false;
    if (effect != POSITION_GOES_ON && cause != CAUSE_FAULT)
        return cfg_fail(group, problem, "only an error with the cause \"fault\" can affect the position");
    error->cause = (enum cause)cause;
    error->position = (enum position_effect)effect;
    if (remove)
        memmove(error, error + 1,
                (--reader->profile->error_count - (size_t)(error - reader->profile->errors)) * sizeof *error);
    return true;
}

static bool read_leds(struct profile_reader *reader, const struct cfg_value *list)
{
    const char *names[LED_KINDS];
    for (enum led_kind kind = 0; kind < LED_KINDS; kind++)
        names[kind] = profile_led_name(kind);
    if (cfg_item_count(list) > LED_KINDS)
        return cfg_fail(list, reader->problem, "leds: a device has at most %d", LED_KINDS);
    if (list)
        reader->profile->led_count = cfg_item_count(list);
    for (size_t i = 0, kind = 0; i < cfg_item_count(list); i++) {
        if (!cfg_choice(cfg_item(list, i), names, LED_KINDS, &kind, reader->problem))
            return false;
        reader->profile->leds[i] = (enum led_kind)kind;
    }
    return true;
}

static void resize_entry(struct profile *profile, uint16_t index, uint8_t sub, uint64_t figure)
{
    const struct entry *found = dictionary_find(profile->dictionary, index, sub);
    if (!found || !type_is_integer(found->type))
        return;
    struct entry *entry = dictionary_put(profile->dictionary, index, sub);
    entry_set_figure(entry, figure);
    entry->configured = NULL;
}

/* The objects that a base already has follow the new size. */
static void resize_objects(struct profile *profile)
{
    if (profile->step_length) {
        resize_entry(profile, 0x6005, 1, profile->step_length);
        resize_entry(profile, 0x6501, 0, profile->step_length);
        return;
    }
    resize_entry(profile, 0x6001, 0, profile->resolution);
    resize_entry(profile, 0x6002, 0, profile->resolution * profile->turn_count);
    resize_entry(profile, 0x6501, 0, profile->resolution);
    resize_entry(profile, 0x6502, 0, profile->turn_count);
}

/* A profile that resizes an EDS replaces the remark on where the size came from. */
static void renew_remark(struct profile *profile)
{
    char *remark = profile->family == FAMILY_NONE ? xstrdup("a plain CANopen node, not an encoder")
                   : profile->step_length
                       ? xasprintf("a linear encoder of %" PRIu64 " steps of %" PRIu32 " nm",
                                   profile->resolution, profile->step_length)
                       : xasprintf("a rotary encoder of %" PRIu64 " steps by %" PRIu64 " turns",
                                   profile->resolution, profile->turn_count);
    profile->remark = dictionary_keep_text(profile->dictionary, remark);
    free(remark);
}

static bool read_sensor(struct profile_reader *reader, const struct cfg_value *group)
{
    static const char *const ends[] = {[SENSOR_END_JUMP] = "jump", [SENSOR_END_ENDLESS] = "endless"};
    struct profile *profile = reader->profile;
    struct problem *problem = reader->problem;
    const char *families[FAMILY_COUNT];
    const char *units[SPEED_UNITS];
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        families[family] = profile_family_name(family);
    for (enum speed_unit unit = 0; unit < SPEED_UNITS; unit++)
        units[unit] = profile_speed_unit_name(unit);
    size_t family = profile->family;
    size_t unit = profile->speed_unit;
    size_t end = profile->sensor_end;
    uint64_t step_length = profile->step_length;
    uint64_t overspeed = profile->overspeed_rpm;
    const uint64_t most = UINT64_C(1) << 32;
    if (!(cfg_choice(cfg_member(group, "family"), families, FAMILY_COUNT, &family, problem) &&
          cfg_choice(cfg_member(group, "speed_unit"), units, SPEED_UNITS, &unit, problem) &&
          cfg_choice(cfg_member(group, "sensor_end"), ends, COUNT_OF(ends), &end, problem) &&
          cfg_unsigned(cfg_member(group, "resolution"), 1, most, &profile->resolution, problem) &&
          cfg_unsigned(cfg_member(group, "turns"), 1, most, &profile->turn_count, problem) &&
          cfg_unsigned(cfg_member(group, "step_length"), 0, UINT32_MAX, &step_length, problem) &&
          cfg_unsigned(cfg_member(group, "overspeed_rpm"), 0, UINT32_MAX, &overspeed, problem)))
        return false;
    profile->family = (enum family)family;
    profile->speed_unit = (enum speed_unit)unit;
    profile->sensor_end = (enum sensor_end)end;
    profile->step_length = (uint32_t)step_length;
    profile->overspeed_rpm = (uint32_t)overspeed;
    if (step_length)
        profile->turn_count = 1;
    const struct cfg_value *size = cfg_member(group, cfg_member(group, "turns") ? "turns" : "resolution");
    if (size && !profile_check_geometry(profile->resolution, profile->turn_count, problem))
        return cfg_locate(size, problem);
    bool is_resized = size || cfg_member(group, "step_length");
    if (is_resized)
        resize_objects(profile);
    if (profile->remark && (is_resized || cfg_member(group, "family")))
        renew_remark(profile);
    return true;
}

bool profile_read_device(struct profile_reader *reader, const struct cfg_value *group)
{
    struct profile *profile = reader->profile;
    struct problem *problem = reader->problem;
    uint64_t channels = profile->channels;
    const struct cfg_value *errors = cfg_member(group, "errors");
    bool good = profile_read_text(reader, cfg_member(group, "description"), &profile->description) &&
                profile_read_text(reader, cfg_member(group, "vendor"), &profile->vendor) &&
                cfg_unsigned(cfg_member(group, "channels"), 1, NODE_ID_MAX, &channels, problem) &&
                cfg_bool(cfg_member(group, "preset_acts_at_once"), &profile->preset_acts_at_once, problem) &&
                cfg_bool(cfg_member(group, "emcy_carries_status"), &profile->emcy_carries_status, problem) &&
                read_sensor(reader, group) && read_leds(reader, cfg_member(group, "leds")) &&
                profile_read_traits(reader, cfg_member(group, "canopen"));
    profile->channels = (uint8_t)channels;
    for (size_t i = 0; good && i < cfg_item_count(errors); i++)
        good = read_error(reader, cfg_item(errors, i));
    return good && profile_read_objects(reader, cfg_member(group, "objects"));
}
