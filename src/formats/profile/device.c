/* What a profile says of the device as a whole: the keys of its class, its errors and its LEDs. */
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
          cfg_one_of(cfg_member(group, "cause"), causes, CAUSE_COUNT, &cause, problem) &&
          cfg_one_of(cfg_member(group, "position"), effects, COUNT_OF(effects), &effect, problem) &&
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
        if (!cfg_one_of(cfg_item(list, i), names, LED_KINDS, &kind, reader->problem))
            return false;
        reader->profile->leds[i] = (enum led_kind)kind;
    }
    return true;
}

static bool read_class_key(const struct cfg_value *setting, const struct class_key *key, void *member,
                           struct problem *problem)
{
    if (key->kind == CLASS_KEY_BOOL)
        return cfg_bool(setting, member, problem);
    if (key->kind == CLASS_KEY_NUMBER)
        return cfg_unsigned(setting, key->low, key->high, member, problem);
    if (key->kind == CLASS_KEY_DURATION)
        return cfg_duration(setting, member, problem);
    size_t count = 0;
    size_t position = 0;
    while (key->words[count])
        count++;
    if (!cfg_one_of(setting, key->words, count, &position, problem))
        return false;
    memcpy(member, &(unsigned){(unsigned)position}, sizeof(unsigned));
    return true;
}

static bool read_class_keys(struct profile_reader *reader, const struct cfg_value *group)
{
    struct profile *profile = reader->profile;
    const struct device_class *device_class = profile->device_class;
    uint32_t given = 0;
    for (size_t i = 0; i < device_class->key_count; i++) {
        const struct class_key *key = &device_class->keys[i];
        const struct cfg_value *setting = cfg_member(group, key->name);
        if (!setting)
            continue;
        if (!read_class_key(setting, key, (char *)profile->class_data + key->offset, reader->problem))
            return false;
        given |= UINT32_C(1) << i;
    }
    size_t culprit = 0;
    if (!given || !device_class->keys_read ||
        device_class->keys_read(profile, given, &culprit, reader->problem))
        return true;
    const struct cfg_value *setting = cfg_member(group, device_class->keys[culprit].name);
    return cfg_locate(setting ? setting : group, reader->problem);
}

bool profile_read_class(struct profile_reader *reader, const struct cfg_value *setting)
{
    const char *name = NULL;
    if (!setting || !cfg_string(setting, &name, reader->problem))
        return !setting;
    const struct device_class *device_class = class_find(name, reader->problem);
    return (device_class && profile_adopt(reader->profile, device_class, reader->problem)) ||
           cfg_locate(setting, reader->problem);
}

bool profile_check_keys(struct profile_reader *reader, const struct cfg_value *group, const char *const own[])
{
    static const char *const shared[] = {"description", "vendor",  "channels", "emcy_carries_status",
                                         "leds",        "canopen", "errors",   "objects"};
    const struct device_class *device_class = reader->profile->device_class;
    const char **keys = NULL;
    size_t count = 0;
    for (; *own; own++)
        *ARRAY_APPEND(keys, count) = *own;
    for (size_t i = 0; i < COUNT_OF(shared); i++)
        *ARRAY_APPEND(keys, count) = shared[i];
    for (size_t i = 0; i < device_class->key_count; i++)
        *ARRAY_APPEND(keys, count) = device_class->keys[i].name;
    *ARRAY_APPEND(keys, count) = NULL;
    bool good = cfg_group(group, keys, reader->problem);
    free(keys);
    return good;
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
                cfg_bool(cfg_member(group, "emcy_carries_status"), &profile->emcy_carries_status, problem) &&
                read_class_keys(reader, group) && read_leds(reader, cfg_member(group, "leds")) &&
                profile_read_traits(reader, cfg_member(group, "canopen"));
    profile->channels = (uint8_t)channels;
    for (size_t i = 0; good && i < cfg_item_count(errors); i++)
        good = read_error(reader, cfg_item(errors, i));
    return good && profile_read_objects(reader, cfg_member(group, "objects"));
}
