#include "device/encoder/profile.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "device/encoder/encoder.h"
#include "device/encoder/roles.h"

/* Only a linear device has a step length. */
static bool is_unused_step(const struct profile *profile, const struct entry *entry)
{
    return !encoder_profile(profile)->step_length && (entry->application_role == ENCODER_POSITION_STEP ||
                                                      entry->application_role == ENCODER_SPEED_STEP);
}

void encoder_bind(const struct profile *profile, const struct object *object, struct entry *entry)
{
    enum family family = encoder_profile(profile)->family;
    encoder_bind_standard(family, object, entry);
    /* Another name for 6509h must not get it stored: memory that has 6509h is taken for an older file. */
    if (entry->same_as ? entry->same_as == ADDRESS(INDEX_OFFSET, 0) && family == FAMILY_CIA406
                       : entry->application_role == ENCODER_PRESET_OFFSET) {
        entry->stored = false;
        entry->configured = NULL;
    }
    if (entry->same_as)
        return;
    if (is_unused_step(profile, entry))
        entry->application_role = CLASS_ROLE_INERT;
    if (entry->application_role == ENCODER_ZERO)
        entry->stored = true;
    entry->derived = entry->application_role == ENCODER_TOTAL_RANGE;
}

static void link_alias(struct dictionary *dictionary, uint16_t index, uint8_t sub, uint32_t address)
{
    const struct entry *alias = dictionary_find(dictionary, index, sub);
    const struct entry *original = dictionary_find(dictionary, (uint16_t)(address >> 8), (uint8_t)address);
    if (!alias || !original || alias->same_as || original->same_as || alias->application_role ||
        alias->role || !type_is_integer(alias->type) || !type_is_integer(original->type) ||
        type_mask(alias->type) != type_mask(original->type))
        return;
    /* Files often give a default under only one of the two names. */
    if (!original->factory.bits && !original->id_factor && entry_writable(alias))
        dictionary_put(dictionary, original->index, original->sub)->factory = alias->factory;
    dictionary_put(dictionary, index, sub)->same_as = address;
}

static void link_aliases(struct dictionary *dictionary)
{
    link_alias(dictionary, INDEX_CYCLE_TIMER, 0, ADDRESS(INDEX_TPDO, PDO_EVENT_TIMER));
    const struct entry *timer = dictionary_find(dictionary, INDEX_CYCLE_TIMER, 0);
    if (timer && !timer->same_as && !timer->role && !timer->application_role && type_is_integer(timer->type))
        dictionary_put(dictionary, INDEX_CYCLE_TIMER, 0)->role = ROLE_TPDO1_TIMER;
    link_alias(dictionary, INDEX_OPERATING_STATUS, 0, ADDRESS(INDEX_OPERATING, 0));
    link_alias(dictionary, INDEX_SERIAL, 0, ADDRESS(INDEX_IDENTITY, IDENTITY_SERIAL));
    link_alias(dictionary, INDEX_SENSOR_OFFSETS, 1, ADDRESS(INDEX_OFFSET, 0));
}

/* Stored memory knows the first channel's value by the role's name, and the others by NAME-CHANNEL. */
static struct entry *add_channel_value(struct profile *profile, enum encoder_role role, uint8_t channel)
{
    const char *stem = profile->device_class->roles[role].name;
    char *name = channel > 1 ? xasprintf("%s-%u", stem, channel) : xstrdup(stem);
    struct entry *entry = dictionary_put_hidden(
        profile->dictionary, dictionary_keep_text(profile->dictionary, name), TYPE_I64, GROUP_APPLICATION);
    entry->application_role = (uint8_t)role;
    entry->sub = channel > 1 ? channel : 0;
    free(name);
    return entry;
}

/* Makes a hidden value start as a DCF says, until "load" resets it. */
static void configure(struct profile *profile, struct entry *entry, int64_t number)
{
    if (number)
        entry->configured = dictionary_keep(profile->dictionary, &(struct value){.bits = (uint64_t)number},
                                            sizeof(struct value));
}

static bool has_signed_position(const struct profile *profile)
{
    PROFILE_FOR_EACH_ENTRY (entry, profile)
        if (!entry->same_as && entry->application_role == ENCODER_POSITION &&
            type_info(entry->type)->kind == KIND_SIGNED)
            return true;
    return false;
}

/* The first channel of a multi-sensor device is calibrated like any encoder; the others keep only a shift. */
static void add_cia406_values(struct profile *profile)
{
    const struct encoder_profile *model = encoder_profile(profile);
    const int64_t *configured = model->configured_presets;
    bool signed_position = has_signed_position(profile);
    if (!profile_find_role(profile, ENCODER_CALIBRATED_PRESET)) {
        const struct entry *offset = dictionary_find(profile->dictionary, INDEX_OFFSET, 0);
        struct entry *preset = add_channel_value(profile, ENCODER_CALIBRATED_PRESET, 1);
        if (offset && offset->application_role == ENCODER_PRESET_OFFSET)
            preset->factory.bits = (uint64_t)type_integer(offset->type, offset->factory.bits);
        configure(profile, preset, configured[1] ? configured[1] : model->configured_offset);
    }
    if (signed_position)
        configure(profile, add_channel_value(profile, ENCODER_NEGATIVE_PRESET, 1), configured[1] < 0);
    const struct object *presets = dictionary_object(profile->dictionary, INDEX_SENSOR_PRESETS);
    for (size_t i = 0; presets && i < presets->entry_count; i++) {
        const struct entry *preset = &presets->entries[i];
        if (preset->sub < 2 || preset->application_role != ENCODER_PRESET)
            continue;
        configure(profile, add_channel_value(profile, ENCODER_SENSOR_SHIFT, preset->sub),
                  configured[preset->sub]);
        if (signed_position)
            configure(profile, add_channel_value(profile, ENCODER_NEGATIVE_PRESET, preset->sub),
                      configured[preset->sub] < 0);
    }
}

bool encoder_finish(struct profile *profile, struct problem *problem)
{
    (void)problem;
    enum family family = encoder_profile(profile)->family;
    if (!profile_find_role(profile, ENCODER_ZERO))
        add_channel_value(profile, ENCODER_ZERO, 1);
    if (family == FAMILY_WV5800M && !profile_find_role(profile, ENCODER_CALIBRATED_PRESET))
        add_channel_value(profile, ENCODER_CALIBRATED_PRESET, 1);
    if (family == FAMILY_CIA406)
        add_cia406_values(profile);
    return true;
}

bool encoder_check_geometry(uint64_t resolution, uint64_t turn_count, struct problem *problem)
{
    const uint64_t most = UINT64_C(1) << 32;
    if (!resolution || !turn_count || resolution > most || turn_count > most ||
        resolution > (UINT64_C(1) << 60) / turn_count)
        return problem_set(problem, "the resolution and the number of turns must each be from 1 to 2^32, and "
                                    "their product at most 2^60");
    return true;
}

/* The reader of an EDS looks at the objects, and gives an encoder its family. */
bool encoder_fits(const struct profile *profile)
{
    return profile->device_class == encoder_class() && encoder_profile(profile)->family != FAMILY_NONE;
}

/* A profile with no family is a plain node's, so no entry may have one of the encoder's roles. */
static bool become_plain(struct profile *profile, uint32_t *culprit, struct problem *problem)
{
    for (unsigned role = CLASS_ROLE_FIRST; role < ENCODER_ROLES; role++) {
        const struct entry *entry = profile_find_role(profile, (uint8_t)role);
        if (!entry || is_unused_step(profile, entry))
            continue;
        *culprit = ADDRESS(entry->index, entry->sub);
        return problem_set(problem, "%04Xh:%X has the role %s, so the profile needs an encoder's family",
                           entry->index, entry->sub, class_role_of(profile, entry)->name);
    }
    profile_set_class(profile, class_plain());
    return true;
}

bool encoder_prepare(struct profile *profile, uint32_t *culprit, struct problem *problem)
{
    const struct encoder_profile *model = encoder_profile(profile);
    if (model->family == FAMILY_NONE)
        return become_plain(profile, culprit, problem);
    link_aliases(profile->dictionary);
    return encoder_check_geometry(model->resolution, model->turn_count, problem);
}

void encoder_list_functions(const struct profile *profile, struct strbuf *out)
{
    static const struct {
        enum encoder_role role;
        const char *name;
    } functions[] = {
        {ENCODER_POSITION, "position"},
        {ENCODER_PRESET, "preset"},
        {ENCODER_TOTAL_RANGE, "scaling"},
        {ENCODER_POSITION_STEP, "step length"},
        {ENCODER_OPERATING, "direction"},
        {ENCODER_SPEED, "speed"},
        {ENCODER_ACCELERATION, "acceleration"},
        {ENCODER_JERK, "jerk"},
        {ENCODER_CAM_STATE, "cams"},
        {ENCODER_AREA_STATE, "work areas"},
        {ENCODER_ALARMS, "alarms"},
    };
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        if (profile_find_role(profile, (uint8_t)functions[i].role))
            strbuf_addf(out, "%s, ", functions[i].name);
    }
    if (dictionary_object(profile->dictionary, INDEX_CYCLE_TIMER))
        strbuf_add(out, "cycle timer, ");
}
