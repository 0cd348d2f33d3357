#include "device/profile.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "canopen/service_table.h"
#include "device/class.h"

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
    };
    profile_set_class(profile, class_default());
    return profile;
}

void profile_free(struct profile *profile)
{
    if (!profile)
        return;
    dictionary_free(profile->dictionary);
    free(profile->class_data);
    free(profile);
}

static bool has_class_role(const struct entry *entry)
{
    return entry->application_role >= CLASS_ROLE_FIRST;
}

void profile_set_class(struct profile *profile, const struct device_class *device_class)
{
    free(profile->class_data);
    profile->device_class = device_class;
    profile->class_data =
        device_class->data_size ? xmemdup(device_class->default_data, device_class->data_size) : NULL;
    PROFILE_FOR_EACH_ENTRY (entry, profile)
        if (has_class_role(entry))
            entry->application_role = CLASS_ROLE_NONE;
}

bool profile_adopt(struct profile *profile, const struct device_class *device_class, struct problem *problem)
{
    if (device_class == profile->device_class)
        return true;
    const struct device_class *recognised = class_recognise(profile);
    if (recognised && recognised != device_class && device_class->fits &&
        (recognised == profile->device_class || !device_class->fits(profile)))
        return problem_set(problem, "this is %s, not %s; its class is \"%s\"", recognised->noun,
                           device_class->noun, recognised->name);
    profile_set_class(profile, device_class);
    if (!profile->remark)
        return true;
    struct strbuf remark = {0};
    bool good = !device_class->adopt || device_class->adopt(profile, &remark, problem);
    profile->remark =
        remark.length ? dictionary_keep_text(profile->dictionary, remark.data) : device_class->noun;
    strbuf_free(&remark);
    return good;
}

const struct entry *profile_find_role(const struct profile *profile, uint8_t role)
{
    PROFILE_FOR_EACH_ENTRY (entry, profile)
        if (entry->application_role == role && !entry->same_as)
            return entry;
    return NULL;
}

unsigned profile_count_objects(const struct profile *profile, uint16_t first, unsigned count)
{
    unsigned found = 0;
    while (count--)
        found += dictionary_object(profile->dictionary, first++) != NULL;
    return found;
}

const struct entry *profile_original(const struct profile *profile, const struct entry *entry)
{
    return dictionary_slots(profile->dictionary)[entry->slot].entry;
}

static bool bind_entry(const struct profile *profile, const struct object *object, struct entry *entry,
                       bool bound[ROLE_COUNT], struct problem *problem)
{
    if (profile->device_class->bind)
        profile->device_class->bind(profile, object, entry);
    if (entry->same_as)
        return true;
    if (has_class_role(entry) && service_needs_number(entry))
        return problem_set(problem,
                           "%04Xh:%X belongs to the communication services and can have no other role",
                           entry->index, entry->sub);
    if ((has_class_role(entry) || entry->role) && !type_is_integer(entry->type))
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
    if (class_role_of(profile, entry)->flags & ROLE_IS_PROCESS_DATA) {
        entry->process_data = true;
        entry->stored = false;
        entry->configured = NULL;
    }
    entry->is_pattern = class_role_of(profile, entry)->flags & ROLE_IS_HEX;
    entry->inert = profile->remark && !profile_entry_is_implemented(profile, entry);
    bound[entry->role] = true;
    return true;
}

static bool bind_entries(struct profile *profile, uint32_t *culprit, struct problem *problem)
{
    bool bound[ROLE_COUNT] = {false};
    PROFILE_FOR_EACH_OBJECT (object, profile) {
        for (size_t i = 0; i < object->entry_count; i++) {
            struct entry *entry = &object->entries[i];
            if (!bind_entry(profile, object, entry, bound, problem)) {
                *culprit = ADDRESS(entry->index, entry->sub);
                return false;
            }
        }
    }
    for (enum role role = ROLE_NODE_ID; role <= ROLE_BITRATE; role++)
        if (!bound[role])
            dictionary_put_hidden(profile->dictionary, dictionary_role_name(role), TYPE_U8, GROUP_LSS)->role =
                role;
    return true;
}

/* A role that the profile gives replaces one that was guessed from a name. */
static void drop_guessed_role(struct profile *profile)
{
    struct entry *guessed = NULL;
    bool is_given = false;
    PROFILE_FOR_EACH_ENTRY (entry, profile) {
        guessed = entry->role_guessed ? entry : guessed;
        is_given |= entry->role == ROLE_NODE_ID && !entry->role_guessed;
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
    return dictionary_next(profile->dictionary, 0) ||
           problem_set(problem, "this profile has no objects; give it a `base`, or a list of `objects`");
}

bool profile_finish(struct profile *profile, uint32_t *culprit, struct problem *problem)
{
    *culprit = 0;
    if (!check_whole(profile, problem))
        return false;
    if (profile->guarding_needs_objects)
        profile->traits.guarding = dictionary_object(profile->dictionary, INDEX_GUARD_TIME) ||
                                   dictionary_object(profile->dictionary, INDEX_LIFE_TIME_FACTOR);
    drop_guessed_role(profile);
    /* Preparing may change the class. */
    return (!profile->device_class->prepare || profile->device_class->prepare(profile, culprit, problem)) &&
           bind_entries(profile, culprit, problem) &&
           (!profile->device_class->finish || profile->device_class->finish(profile, problem)) &&
           dictionary_finish(profile->dictionary, culprit, problem);
}

bool profile_entry_is_implemented(const struct profile *profile, const struct entry *entry)
{
    return entry->same_as || has_class_role(entry) || service_uses(&profile->traits, entry);
}

bool profile_entry_is_computed(const struct profile *profile, const struct entry *entry)
{
    return service_computes(entry) || class_role_of(profile, entry)->flags & ROLE_IS_COMPUTED;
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
