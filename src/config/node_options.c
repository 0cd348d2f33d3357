#include "config/node_options.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

/* A member's type follows from the kind of its key. */
union node_value {
    bool on;
    uint32_t number;
    nanos duration;
    struct real real; /* a ratio, or a distance in turns */
};

/* With no value, it returns the key's preset value. */
static union node_value node_value_of(enum key key, const struct option_value *given, struct real lead)
{
    struct option_value preset = {0};
    struct problem ignored;
    if (!given && key_info(key)->preset)
        option_value_parse(key, key_info(key)->preset, &preset, &ignored);
    given = given ? given : &preset;
    switch (key_info(key)->kind) {
    case TAKES_SWITCH:
        return (union node_value){.on = given->on};
    case TAKES_DURATION:
        return (union node_value){.duration = given->duration};
    case TAKES_RATIO:
        return (union node_value){.real = given->ratio};
    case TAKES_DISTANCE:
        return (union node_value){.real = quantity_turns(given->distance, lead)};
    default:
        assert(key_info(key)->node_size == sizeof(uint32_t));
        return (union node_value){.number = (uint32_t)given->number};
    }
}

static union node_value value_of_device(enum key key, const struct device_plan *device)
{
    union node_value value = {0};
    memcpy(&value, (const char *)device + key_info(key)->node_offset, key_info(key)->node_size);
    return value;
}

static bool is_equal(enum key key, union node_value a, union node_value b)
{
    bool is_real = key_info(key)->kind == TAKES_RATIO || key_info(key)->kind == TAKES_DISTANCE;
    return is_real ? real_equal(a.real, b.real) : memcmp(&a, &b, key_info(key)->node_size) == 0;
}

void node_options_fill(struct device_plan *device, const struct options *options,
                       const struct section *section, struct real lead)
{
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const struct key_info *info = key_info(key);
        if (!info->node_size)
            continue;
        union node_value value = node_value_of(
            key, info->is_own ? section_get(section, key) : options_get(options, section, key), lead);
        memcpy((char *)device + info->node_offset, &value, info->node_size);
    }
}

bool node_options_equal(const struct device_plan *a, const struct device_plan *b)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_info(key)->node_size && !is_equal(key, value_of_device(key, a), value_of_device(key, b)))
            return false;
    return true;
}

static void describe(const struct key_info *info, union node_value value, struct strbuf *out)
{
    const char *label = info->label ? info->label : info->name;
    if (info->kind == TAKES_SWITCH)
        strbuf_addf(out, ", %s%s", value.on ? "" : "no ", label);
    else if (info->kind == TAKES_DURATION)
        strbuf_addf(out, ", %s %g ms", label, (double)value.duration / MILLISECOND);
    else if (info->kind == TAKES_RATIO || info->kind == TAKES_DISTANCE)
        strbuf_addf(out, ", %s %g%s", label, real_to_double(value.real),
                    info->kind == TAKES_DISTANCE ? " rev" : "");
    else if (info->kind == TAKES_BITRATE)
        strbuf_addf(out, ", %g kbit/s", value.number / 1e3);
    else
        strbuf_addf(out, ", %s %" PRIu32, label, value.number);
}

void node_options_describe(const struct device_plan *device, struct strbuf *out)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_info(key)->node_size && !is_equal(key, value_of_device(key, device),
                                                  node_value_of(key, NULL, real_of(SHAFT_DEFAULT_LEAD))))
            describe(key_info(key), value_of_device(key, device), out);
}
