#include "device/encoder/keys.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"

#define MEMBER(name) offsetof(struct encoder_profile, name)

static const char *const families[FAMILY_COUNT + 1] = {
    [FAMILY_NONE] = "none",   [FAMILY_CIA406] = "cia406", [FAMILY_WV5800M] = "wv5800m",
    [FAMILY_SGH10] = "sgh10", [FAMILY_WV58M] = "wv58m",
};

static const char *const speed_units[SPEED_UNITS + 1] = {
    [SPEED_STEPS_PER_SECOND] = "steps/s",
    [SPEED_COUNTS_PER_MILLISECOND] = "counts/ms",
    [SPEED_RPM] = "rpm",
    [SPEED_MM_PER_SECOND] = "mm/s",
};

static const char *const sensor_ends[] = {[SENSOR_END_JUMP] = "jump", [SENSOR_END_ENDLESS] = "endless", NULL};

const struct class_key encoder_keys[ENCODER_KEYS] = {
    [ENCODER_KEY_FAMILY] = {"family", CLASS_KEY_WORD, MEMBER(family), .words = families},
    [ENCODER_KEY_SPEED_UNIT] = {"speed_unit", CLASS_KEY_WORD, MEMBER(speed_unit), .words = speed_units},
    [ENCODER_KEY_SENSOR_END] = {"sensor_end", CLASS_KEY_WORD, MEMBER(sensor_end), .words = sensor_ends},
    [ENCODER_KEY_RESOLUTION] = {"resolution", CLASS_KEY_NUMBER, MEMBER(resolution), 1,
                                .high = UINT64_C(1) << 32},
    [ENCODER_KEY_TURNS] = {"turns", CLASS_KEY_NUMBER, MEMBER(turn_count), 1, .high = UINT64_C(1) << 32},
    [ENCODER_KEY_STEP_LENGTH] = {"step_length", CLASS_KEY_NUMBER, MEMBER(step_length), .high = UINT32_MAX},
    [ENCODER_KEY_OVERSPEED] = {"overspeed_rpm", CLASS_KEY_NUMBER, MEMBER(overspeed_rpm), .high = UINT32_MAX},
    [ENCODER_KEY_PRESET_AT_ONCE] = {"preset_acts_at_once", CLASS_KEY_BOOL,
                                    .offset = MEMBER(preset_acts_at_once)},
};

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
    const struct encoder_profile *model = encoder_profile(profile);
    if (model->step_length) {
        resize_entry(profile, 0x6005, 1, model->step_length);
        resize_entry(profile, 0x6501, 0, model->step_length);
        return;
    }
    resize_entry(profile, 0x6001, 0, model->resolution);
    resize_entry(profile, 0x6002, 0, model->resolution * model->turn_count);
    resize_entry(profile, 0x6501, 0, model->resolution);
    resize_entry(profile, 0x6502, 0, model->turn_count);
}

/* A profile that resizes an EDS replaces the remark on where the size came from. */
static void renew_remark(struct profile *profile)
{
    const struct encoder_profile *model = encoder_profile(profile);
    char *remark = model->family == FAMILY_NONE ? xstrdup("a plain CANopen node, not an encoder")
                   : model->step_length
                       ? xasprintf("a linear encoder of %" PRIu64 " steps of %" PRIu64 " nm",
                                   model->resolution, model->step_length)
                       : xasprintf("a rotary encoder of %" PRIu64 " steps by %" PRIu64 " turns",
                                   model->resolution, model->turn_count);
    profile->remark = dictionary_keep_text(profile->dictionary, remark);
    free(remark);
}

static bool is_given(uint32_t given, enum encoder_key key)
{
    return given >> key & 1;
}

bool encoder_keys_read(struct profile *profile, uint32_t given, size_t *culprit, struct problem *problem)
{
    struct encoder_profile *model = encoder_profile(profile);
    if (model->step_length)
        model->turn_count = 1;
    enum encoder_key size = is_given(given, ENCODER_KEY_TURNS) ? ENCODER_KEY_TURNS : ENCODER_KEY_RESOLUTION;
    *culprit = size;
    if (is_given(given, size) && !encoder_check_geometry(model->resolution, model->turn_count, problem))
        return false;
    bool is_resized = is_given(given, size) || is_given(given, ENCODER_KEY_STEP_LENGTH);
    if (is_resized)
        resize_objects(profile);
    if (profile->remark && (is_resized || is_given(given, ENCODER_KEY_FAMILY)))
        renew_remark(profile);
    return true;
}
