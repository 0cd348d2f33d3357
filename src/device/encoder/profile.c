#include "device/encoder/profile.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "canopen/service_table.h"
#include "device/encoder/roles.h"

/* Which roles the dictionary's objects fill. */
struct bound_roles {
    bool services[ROLE_COUNT];
    bool encoder[ENCODER_ROLES];
    bool signed_position;
};

struct profile *profile_new(void)
{
    struct profile *profile = xcalloc(1, sizeof *profile);
    *profile = (struct profile){
        .name = "",
        .description = "",
        .vendor = "",
        .dictionary = dictionary_new(),
        .traits = traits_standard(),
        .channels = 1,
        .default_id = 1,
        .resolution = 4096,
        .turn_count = 4096,
    };
    return profile;
}

void profile_free(struct profile *profile)
{
    if (profile)
        dictionary_free(profile->dictionary);
    free(profile);
}

static bool has_encoder_role(const struct entry *entry)
{
    return entry->application_role > ENCODER_INERT;
}

static bool bind_entry(const struct profile *profile, const struct object *object, struct entry *entry,
                       struct bound_roles *bound, struct problem *problem)
{
    /* Another name for 6509h must not get it stored: memory that has 6509h is taken for an older file. */
    if (entry->same_as == ADDRESS(INDEX_OFFSET, 0) && profile->family == FAMILY_CIA406) {
        entry->stored = false;
        entry->configured = NULL;
    }
    if (entry->same_as)
        return true;
    if (profile->family != FAMILY_NONE && !entry->application_role && !entry->role &&
        type_is_integer(entry->type))
        entry->application_role = (uint8_t)encoder_role_by_index(profile->family, object, entry);
    if (!profile->step_length &&
        (entry->application_role == ENCODER_POSITION_STEP || entry->application_role == ENCODER_SPEED_STEP))
        entry->application_role = ENCODER_INERT;
    if (has_encoder_role(entry) && profile->family == FAMILY_NONE)
        return problem_set(problem, "%04Xh:%X has the role %s, so the profile needs an encoder's family",
                           entry->index, entry->sub, encoder_role_name(entry->application_role));
    if (has_encoder_role(entry) && service_needs_number(entry))
        return problem_set(problem,
                           "%04Xh:%X belongs to the communication services and can have no other role",
                           entry->index, entry->sub);
    if ((has_encoder_role(entry) || entry->role) && !type_is_integer(entry->type))
        return problem_set(problem, "%04Xh:%X has a role, so its type must be an integer", entry->index,
                           entry->sub);
    if (entry->role == ROLE_BITRATE || entry->role == ROLE_NODE_ID)
        entry->configured = NULL;
    if (entry->role == ROLE_BITRATE)
        entry->factory.bits = traits_bitrate_to_value(&profile->traits, profile->traits.factory_bitrate);
    if (entry->role == ROLE_NODE_ID) {
        entry->factory.bits = 0;
        entry->id_factor = 1;
    }
    if (entry->application_role == ENCODER_ZERO)
        entry->stored = true;
    if (entry->application_role == ENCODER_PRESET_OFFSET) {
        entry->stored = false;
        entry->configured = NULL;
    }
    entry->inert = profile->remark && !profile_entry_is_implemented(profile, entry);
    entry->derived = entry->application_role == ENCODER_TOTAL_RANGE;
    bound->services[entry->role] = true;
    bound->encoder[entry->application_role] = true;
    bound->signed_position |=
        entry->application_role == ENCODER_POSITION && type_info(entry->type)->kind == KIND_SIGNED;
    return true;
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

static struct entry *add_hidden(struct profile *profile, const char *name, enum encoder_role role)
{
    struct entry *entry = dictionary_put_hidden(profile->dictionary, name, TYPE_I64, GROUP_APPLICATION);
    entry->application_role = (uint8_t)role;
    return entry;
}

/* Stored memory knows the first channel's value by the role's name, and the others by NAME-CHANNEL. */
static struct entry *add_channel_value(struct profile *profile, enum encoder_role role, uint8_t channel)
{
    char *name =
        channel > 1 ? xasprintf("%s-%u", encoder_role_name(role), channel) : xstrdup(encoder_role_name(role));
    struct entry *entry = add_hidden(profile, dictionary_keep_text(profile->dictionary, name), role);
    entry->sub = channel > 1 ? channel : 0;
    free(name);
    return entry;
}

/* Makes a hidden value start as a DCF says, until "load" takes that back. */
static void configure(struct profile *profile, struct entry *entry, int64_t number)
{
    if (number)
        entry->configured = dictionary_keep(profile->dictionary, &(struct value){.bits = (uint64_t)number},
                                            sizeof(struct value));
}

/* The first channel of a multi-sensor device is calibrated like any encoder; the others keep only a shift. */
static void add_cia406_values(struct profile *profile, const struct bound_roles *bound)
{
    const int64_t *configured = profile->configured_presets;
    if (!bound->encoder[ENCODER_CALIBRATED_PRESET]) {
        const struct entry *offset = dictionary_find(profile->dictionary, INDEX_OFFSET, 0);
        struct entry *preset = add_channel_value(profile, ENCODER_CALIBRATED_PRESET, 1);
        if (offset && offset->application_role == ENCODER_PRESET_OFFSET)
            preset->factory.bits = (uint64_t)type_integer(offset->type, offset->factory.bits);
        configure(profile, preset, configured[1] ? configured[1] : profile->configured_offset);
    }
    if (bound->signed_position)
        configure(profile, add_channel_value(profile, ENCODER_NEGATIVE_PRESET, 1), configured[1] < 0);
    const struct object *presets = dictionary_object(profile->dictionary, INDEX_SENSOR_PRESETS);
    for (size_t i = 0; presets && i < presets->entry_count; i++) {
        const struct entry *preset = &presets->entries[i];
        if (preset->sub < 2 || preset->application_role != ENCODER_PRESET)
            continue;
        configure(profile, add_channel_value(profile, ENCODER_SENSOR_SHIFT, preset->sub),
                  configured[preset->sub]);
        if (bound->signed_position)
            configure(profile, add_channel_value(profile, ENCODER_NEGATIVE_PRESET, preset->sub),
                      configured[preset->sub] < 0);
    }
}

static void add_hidden_values(struct profile *profile, const struct bound_roles *bound)
{
    for (enum role role = ROLE_NODE_ID; role <= ROLE_BITRATE; role++)
        if (!bound->services[role])
            dictionary_put_hidden(profile->dictionary, dictionary_role_name(role), TYPE_U8, GROUP_LSS)->role =
                role;

    enum family family = profile->family;
    if (family != FAMILY_NONE && !bound->encoder[ENCODER_ZERO])
        add_hidden(profile, encoder_role_name(ENCODER_ZERO), ENCODER_ZERO);
    if (family == FAMILY_WV5800M && !bound->encoder[ENCODER_CALIBRATED_PRESET])
        add_hidden(profile, encoder_role_name(ENCODER_CALIBRATED_PRESET), ENCODER_CALIBRATED_PRESET);
    if (family == FAMILY_CIA406)
        add_cia406_values(profile, bound);
}

/* A role that the profile gives outranks one that was guessed from a name. */
static void drop_guessed_role(struct dictionary *dictionary)
{
    struct entry *guessed = NULL;
    bool is_given = false;
    for (const struct object *object = dictionary_next(dictionary, 0); object;
         object = dictionary_next(dictionary, object->index)) {
        for (struct entry *entry = object->entries; entry < object->entries + object->entry_count; entry++) {
            guessed = entry->role_guessed ? entry : guessed;
            is_given |= entry->role == ROLE_NODE_ID && !entry->role_guessed;
        }
    }
    if (guessed && (is_given || guessed->same_as || !type_is_integer(guessed->type))) {
        guessed->role = ROLE_NONE;
        guessed->role_guessed = false;
    }
}

static bool check_whole(const struct profile *profile, struct problem *problem)
{
    const struct traits *traits = &profile->traits;
    if (!traits_bitrate_code(traits, traits->factory_bitrate))
        return problem_set(problem, "the factory bit rate, %u bit/s, is not among the device's bit rates",
                           traits->factory_bitrate);
    if (!profile->channels || profile->channels > traits->highest_id || traits->highest_id > NODE_ID_MAX)
        return problem_set(problem, "a device needs from 1 to %d ids, and at least one for each channel",
                           NODE_ID_MAX);
    if (!dictionary_next(profile->dictionary, 0))
        return problem_set(problem, "this profile has no objects; give it a `base`, or a list of `objects`");
    return profile->family == FAMILY_NONE ||
           profile_check_geometry(profile->resolution, profile->turn_count, problem);
}

bool profile_check_geometry(uint64_t resolution, uint64_t turn_count, struct problem *problem)
{
    const uint64_t most = UINT64_C(1) << 32;
    if (!resolution || !turn_count || resolution > most || turn_count > most ||
        resolution > (UINT64_C(1) << 60) / turn_count)
        return problem_set(problem, "the resolution and the number of turns must each be from 1 to 2^32, and "
                                    "their product at most 2^60");
    return true;
}

bool profile_finish(struct profile *profile, uint32_t *culprit, struct problem *problem)
{
    *culprit = 0;
    if (!check_whole(profile, problem))
        return false;
    if (profile->guarding_needs_objects)
        profile->traits.guarding = dictionary_object(profile->dictionary, INDEX_GUARD_TIME) ||
                                   dictionary_object(profile->dictionary, INDEX_LIFE_TIME_FACTOR);
    drop_guessed_role(profile->dictionary);
    if (profile->family != FAMILY_NONE)
        link_aliases(profile->dictionary);

    struct bound_roles bound = {0};
    for (const struct object *object = dictionary_next(profile->dictionary, 0); object;
         object = dictionary_next(profile->dictionary, object->index)) {
        for (size_t i = 0; i < object->entry_count; i++) {
            struct entry *entry = &object->entries[i];
            if (!bind_entry(profile, object, entry, &bound, problem)) {
                *culprit = ADDRESS(entry->index, entry->sub);
                return false;
            }
        }
    }
    add_hidden_values(profile, &bound);
    return dictionary_finish(profile->dictionary, culprit, problem);
}

bool profile_entry_is_implemented(const struct profile *profile, const struct entry *entry)
{
    return entry->same_as || has_encoder_role(entry) || service_uses(&profile->traits, entry);
}

bool profile_entry_is_computed(const struct profile *profile, const struct entry *entry)
{
    (void)profile;
    return service_computes(entry) || encoder_role_is_computed(entry->application_role);
}

const char *profile_family_name(enum family family)
{
    static const char *const names[FAMILY_COUNT] = {
        [FAMILY_NONE] = "none",   [FAMILY_CIA406] = "cia406", [FAMILY_WV5800M] = "wv5800m",
        [FAMILY_SGH10] = "sgh10", [FAMILY_WV58M] = "wv58m",
    };
    return names[family];
}

const char *profile_speed_unit_name(enum speed_unit unit)
{
    static const char *const names[SPEED_UNITS] = {
        [SPEED_STEPS_PER_SECOND] = "steps/s",
        [SPEED_COUNTS_PER_MILLISECOND] = "counts/ms",
        [SPEED_RPM] = "rpm",
        [SPEED_MM_PER_SECOND] = "mm/s",
    };
    return names[unit];
}

const char *profile_cause_name(enum cause cause)
{
    static const char *const names[CAUSE_COUNT] = {
        [CAUSE_FAULT] = "fault",         [CAUSE_OVERSPEED] = "overspeed",
        [CAUSE_SPEED_LOW] = "speed-low", [CAUSE_SPEED_HIGH] = "speed-high",
        [CAUSE_AREA_1] = "area-1",       [CAUSE_AREA_2] = "area-2",
        [CAUSE_ACK_ERROR] = "ack-error", [CAUSE_FORM_ERROR] = "form-error",
        [CAUSE_CRC_ERROR] = "crc-error", [CAUSE_STUFF_ERROR] = "stuff-error",
    };
    return names[cause];
}

const char *profile_led_name(enum led_kind kind)
{
    static const char *const names[LED_KINDS] = {
        [LED_RUN] = "run",     [LED_ERROR] = "error",   [LED_OVERSPEED] = "overspeed",
        [LED_POWER] = "power", [LED_STATUS] = "status",
    };
    return names[kind];
}
