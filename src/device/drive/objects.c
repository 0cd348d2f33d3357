#include "device/drive/objects.h"

#include <stddef.h>

#include "base/alloc.h"
#include "device/drive/modes.h"

/* Of a motor whose file does not say. */
#define ASSUMED_RESOLUTION 10000
#define INDEX_SPEED_UNIT 0x60A9
/* The notation of CiA 303-2: a power of ten, then revolutions, then minutes. */
#define SI_RPM 0x00B44700
#define SI_TENTHS_OF_RPM 0xFFB44700

const struct drive_profile drive_default_profile = {
    .following_error_is_fault = true,
    .quick_stop_ends = true,
    .reached_after_homing = true,
};

static const char *const speed_units[] = {"counts/s", "steps/s", "counts/ms", "rpm", "0.1rpm", NULL};
static const char *const reset_styles[] = {"edge", "level", NULL};
static const char *const signs[] = {"plus", "minus", NULL};

#define KEY(member, its_kind) \
    .name = #member, .kind = (its_kind), .offset = offsetof(struct drive_profile, member)

const struct class_key drive_keys[DRIVE_KEYS] = {
    {KEY(resolution, CLASS_KEY_NUMBER), .low = 1, .high = UINT32_MAX},
    {KEY(speed_unit, CLASS_KEY_WORD), .words = speed_units},
    {KEY(following_error_is_fault, CLASS_KEY_BOOL)},
    {KEY(quick_stop_ends, CLASS_KEY_BOOL)},
    {KEY(fault_reset, CLASS_KEY_WORD), .words = reset_styles},
    {KEY(home_offset_sign, CLASS_KEY_WORD), .words = signs},
    {KEY(reached_after_homing, CLASS_KEY_BOOL)},
    {KEY(transition_time, CLASS_KEY_DURATION)},
};

#define ROLE_ROW(role, word, index, sub, its_flags, its_label) \
    [DRIVE_##role] = {.name = (word), .flags = (its_flags), .label = (its_label)},
#define BINDING_ROW(role, word, index, sub, flags, label) [DRIVE_##role] = {(index), (sub), DRIVE_##role},

const struct class_role drive_roles[DRIVE_ROLES] = {DRIVE_ROLE_TABLE(ROLE_ROW)};
static const struct class_binding bindings[DRIVE_ROLES] = {DRIVE_ROLE_TABLE(BINDING_ROW)};

/* Vendors' files may have a variable in place of a short record, or a record in place of a variable. */
static int sub_in(const struct object *object, int standard_sub)
{
    if (object->entry_count == 1)
        return standard_sub == 1 && !object->entries[0].sub ? SUB_PLAIN : standard_sub;
    return standard_sub == SUB_PLAIN ? 1 : standard_sub;
}

void drive_bind(const struct profile *profile, const struct object *object, struct entry *entry)
{
    (void)profile;
    for (size_t role = CLASS_ROLE_FIRST; role < DRIVE_ROLES; role++) {
        struct class_binding binding = bindings[role];
        binding.sub = sub_in(object, binding.sub);
        class_bind_standard(&binding, 1, object, entry);
    }
    /* A mode is process data and is never saved, but a DCF's is the one to start in. */
    if (entry->application_role == DRIVE_MODE && entry->configured)
        entry->factory = *entry->configured;
}

static uint64_t delivered_value(const struct entry *entry)
{
    if (!entry || !type_is_integer(entry->type))
        return 0;
    return entry->configured ? entry->configured->bits : entry->factory.bits;
}

/* Returns 0 if a part of the fraction is missing. */
static struct real factor(const struct drive_factors *factors, enum drive_role numerator)
{
    const uint64_t *pair = &factors->values[numerator - DRIVE_INCREMENTS];
    return real_div(real_of_unsigned(pair[0]), real_of_unsigned(pair[1] ? pair[1] : 1));
}

/* A file that scales nothing has 1 in these objects, which would make a count a whole turn. */
static bool scales(struct real factor)
{
    return !real_is_zero(factor) && !real_equal(factor, real_of(1));
}

struct drive_resolution drive_resolution_of(const struct drive_profile *profile,
                                            const struct drive_factors *factors)
{
    if (profile->resolution) {
        struct real counts = real_of_unsigned(profile->resolution);
        return (struct drive_resolution){counts, counts, "from the profile"};
    }
    struct real increments = factor(factors, DRIVE_INCREMENTS);
    struct real gear = factor(factors, DRIVE_GEAR_MOTOR_TURNS);
    struct real feed = factor(factors, DRIVE_FEED);
    struct drive_resolution resolution = {increments, increments,
                                          scales(gear) ? "from 608Fh and 6091h" : "from 608Fh"};
    if (!scales(increments))
        resolution = (struct drive_resolution){real_of(ASSUMED_RESOLUTION), real_of(ASSUMED_RESOLUTION),
                                               "assumed; a profile's `resolution` corrects it"};
    if (scales(feed)) {
        resolution.counts = feed;
        resolution.source = scales(gear) ? "from 6092h and 6091h" : "from 6092h";
    }
    if (scales(gear))
        resolution.counts = real_div(resolution.counts, gear);
    return resolution;
}

bool drive_fits(const struct profile *profile)
{
    return dictionary_object(profile->dictionary, bindings[DRIVE_CONTROLWORD].index) &&
           dictionary_object(profile->dictionary, bindings[DRIVE_STATUSWORD].index);
}

bool drive_adopt(struct profile *profile, struct strbuf *remark, struct problem *problem)
{
    if (!drive_fits(profile))
        return problem_set(problem, "this file is no CiA 402 drive: it lacks the controlword 6040h or the "
                                    "statusword 6041h; use it without the class");
    struct drive_profile *data = profile->class_data;
    uint64_t unit = delivered_value(dictionary_find(profile->dictionary, INDEX_SPEED_UNIT, 0));
    if (unit == SI_RPM || unit == SI_TENTHS_OF_RPM)
        data->speed_unit = unit == SI_RPM ? DRIVE_IN_RPM : DRIVE_IN_TENTHS_OF_RPM;
    strbuf_add(remark, profile->device_class->noun);
    return true;
}

static uint32_t modes_with_targets(const struct profile *profile)
{
    uint32_t modes = 0;
    for (enum drive_mode mode = MODE_NONE; mode < MODE_END; mode++)
        if (drive_mode_rules(mode) && mode &&
            profile_find_role(profile, (uint8_t)drive_mode_rules(mode)->target))
            modes |= drive_mode_bit(mode);
    return modes;
}

/* The remark is written late, since a profile's keys may change the scale. */
static void remark_on_scale(struct profile *profile)
{
    const struct drive_profile *data = profile->class_data;
    struct drive_factors factors;
    for (size_t i = 0; i < COUNT_OF(factors.values); i++)
        factors.values[i] = delivered_value(profile_find_role(profile, (uint8_t)(DRIVE_INCREMENTS + i)));
    struct drive_resolution resolution = drive_resolution_of(data, &factors);
    struct strbuf remark = {0};
    strbuf_addf(&remark, "%s of %.10g counts a turn (%s), with speeds in %s", profile->device_class->noun,
                real_to_double(resolution.counts), resolution.source, speed_units[data->speed_unit]);
    profile->remark = dictionary_keep_text(profile->dictionary, remark.data);
    strbuf_free(&remark);
}

bool drive_finish(struct profile *profile, struct problem *problem)
{
    if (!profile_find_role(profile, DRIVE_CONTROLWORD) || !profile_find_role(profile, DRIVE_STATUSWORD))
        return problem_set(problem, "a drive needs a controlword and a statusword: 6040h and 6041h with an "
                                    "integer type, or two other objects with these roles");
    struct drive_profile *data = profile->class_data;
    const struct entry *supported = profile_find_role(profile, DRIVE_SUPPORTED_MODES);
    data->modes = (uint32_t)delivered_value(supported);
    if (!data->modes) {
        data->modes = modes_with_targets(profile);
        if (supported) {
            struct entry *entry = dictionary_put(profile->dictionary, supported->index, supported->sub);
            entry->configured = NULL;
            entry_set_figure(entry, data->modes);
        }
    }
    if (profile->remark)
        remark_on_scale(profile);
    return true;
}

void drive_list_functions(const struct profile *profile, struct strbuf *out)
{
    const struct drive_profile *data = profile->class_data;
    strbuf_add(out, "state machine, ");
    for (enum drive_mode mode = MODE_NONE; mode < MODE_END; mode++)
        if (drive_mode_rules(mode) && data->modes & drive_mode_bit(mode))
            strbuf_addf(out, "%s, ", drive_mode_name(mode));
}
