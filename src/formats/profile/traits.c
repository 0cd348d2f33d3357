/* The group `canopen` of a profile: how the services behave. */
#include <stddef.h>
#include <string.h>

#include "base/alloc.h"
#include "formats/profile/reader.h"

#define SWITCH(member)                           \
    {                                            \
#member, offsetof(struct traits, member) \
    }

static const struct {
    const char *key;
    size_t offset;
} switches[] = {
    SWITCH(sdo_segmented),
    SWITCH(sdo_block),
    SWITCH(sdo_unsized_replies),
    SWITCH(sdo_unsized_segments),
    SWITCH(sdo_four_byte_replies),
    SWITCH(sdo_short_replies),
    SWITCH(sdo_short_requests),
    SWITCH(sdo_four_byte_writes),
    SWITCH(guarding),
    SWITCH(guarding_emcy),
    SWITCH(reset_is_always_full),
    SWITCH(cob_id_changes_directly),
    SWITCH(restricted_cob_ids),
    SWITCH(pdo_on_change),
    SWITCH(pdo_timer_restarts),
    SWITCH(rtr_needs_rtr_type),
    SWITCH(rtr_samples_at_sync),
    SWITCH(history_stored),
    SWITCH(history_empty_aborts),
    SWITCH(bus_off_resets),
    SWITCH(stores_at_once),
    SWITCH(sync_producer_needs_period),
    SWITCH(emcy_needs_cob_id),
    SWITCH(remaps_valid_pdo),
};

#define NUMBER(member, low, high)                           \
    {                                                       \
#member, offsetof(struct traits, member), low, high \
    }

/* Each of these members is a uint8_t. */
static const struct {
    const char *key;
    size_t offset;
    uint8_t low;
    uint8_t high;
} numbers[] = {
    NUMBER(highest_id, 1, NODE_ID_MAX),
    NUMBER(error_register_bits, 0, UINT8_MAX),
    NUMBER(granularity, 0, 64),
    NUMBER(node_id_offset, 0, NODE_ID_MAX),
};

static const char *const other_keys[] = {"bitrates", "bitrate_codes",  "factory_bitrate",
                                         "lss",      "sdo_size_abort", "sdo_timeout",
                                         "restore",  "rpdo_dummies",   "tpdo_dummies"};

static bool read_bitrate(const struct cfg_value *setting, uint32_t *bitrate, struct problem *problem)
{
    const char *text = NULL;
    return cfg_text(setting, &text, problem) &&
           (!text || number_parse_bitrate(text, bitrate, problem) || cfg_locate(setting, problem));
}

static bool read_bitrates(const struct cfg_value *list, struct traits *traits, struct problem *problem)
{
    if (!list)
        return true;
    size_t count = cfg_item_count(list);
    if (!count || count > BITRATES_MAX)
        return cfg_fail(list, problem, "bitrates: list from 1 to %d rates", BITRATES_MAX);
    for (size_t i = 0; i < count; i++) {
        if (!read_bitrate(cfg_item(list, i), &traits->bitrates[i], problem))
            return false;
        if (i && traits->bitrates[i] <= traits->bitrates[i - 1])
            return cfg_fail(list, problem, "bitrates: list each rate once, from the lowest to the highest");
    }
    traits->bitrate_count = (uint8_t)count;
    traits->bitrate_code_count = 0;
    return true;
}

/* Keeps the rates in ascending order, each once. Returns false if there is no room for another. */
static bool add_bitrate(struct traits *traits, uint32_t bitrate)
{
    size_t place = 0;
    while (place < traits->bitrate_count && traits->bitrates[place] < bitrate)
        place++;
    if (place < traits->bitrate_count && traits->bitrates[place] == bitrate)
        return true;
    if (traits->bitrate_count == BITRATES_MAX)
        return false;
    memmove(&traits->bitrates[place + 1], &traits->bitrates[place],
            (traits->bitrate_count++ - place) * sizeof bitrate);
    traits->bitrates[place] = bitrate;
    return true;
}

/* The table also says which rates the device has. An unused code is "-". */
static bool read_bitrate_codes(const struct cfg_value *group, struct traits *traits, struct problem *problem)
{
    const struct cfg_value *list = cfg_member(group, "bitrate_codes");
    if (!list)
        return true;
    if (cfg_member(group, "bitrates"))
        return cfg_fail(list, problem,
                        "bitrate_codes already names the device's rates; leave `bitrates` out");
    size_t count = cfg_item_count(list);
    bool fits = count <= BITRATE_CODES_MAX;
    traits->bitrate_count = 0;
    for (size_t i = 0; fits && i < count; i++) {
        const char *text = "";
        uint32_t *bitrate = &traits->bitrate_codes[i];
        *bitrate = 0;
        if (!cfg_text(cfg_item(list, i), &text, problem))
            return false;
        if (strcmp(text, "-") == 0)
            continue;
        if (!read_bitrate(cfg_item(list, i), bitrate, problem))
            return false;
        fits = add_bitrate(traits, *bitrate);
    }
    if (!fits || !traits->bitrate_count)
        return cfg_fail(
            list, problem,
            "bitrate_codes: list the rate of each code from 0 on, with \"-\" for an unused one; the "
            "limits are %d codes and %d different rates",
            BITRATE_CODES_MAX, BITRATES_MAX);
    traits->bitrate_code_count = (uint8_t)count;
    return true;
}

/* Reads a list of type names, such as ["u8", "u16"], into a mask of their indices. */
static bool read_dummies(const struct cfg_value *list, uint32_t *mask, struct problem *problem)
{
    const char *types[TYPE_U32 + 1] = {NULL};
    for (unsigned type = TYPE_BOOLEAN; type <= TYPE_U32; type++)
        types[type] = type_info(type)->name;
    if (list)
        *mask = 0;
    for (size_t i = 0, type = 0; i < cfg_item_count(list); i++) {
        if (!cfg_choice(cfg_item(list, i), types, COUNT_OF(types), &type, problem))
            return false;
        *mask |= UINT32_C(1) << type;
    }
    return true;
}

static bool read_tables(const struct cfg_value *group, struct traits *traits, struct problem *problem)
{
    const char *keys[COUNT_OF(switches) + COUNT_OF(numbers) + COUNT_OF(other_keys) + 1] = {NULL};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        keys[count++] = switches[i].key;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        keys[count++] = numbers[i].key;
    memcpy(&keys[count], other_keys, sizeof other_keys);
    if (!cfg_group(group, keys, problem))
        return false;
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        if (!cfg_bool(cfg_member(group, switches[i].key), (bool *)((char *)traits + switches[i].offset),
                      problem))
            return false;
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        uint8_t *member = (uint8_t *)traits + numbers[i].offset;
        uint64_t number = *member;
        if (!cfg_unsigned(cfg_member(group, numbers[i].key), numbers[i].low, numbers[i].high, &number,
                          problem))
            return false;
        *member = (uint8_t)number;
    }
    return true;
}

bool profile_read_traits(struct profile_reader *reader, const struct cfg_value *group)
{
    static const char *const lss_words[] = {[LSS_NONE] = "none", [LSS_BASIC] = "basic", [LSS_FULL] = "full"};
    static const char *const restore_words[] = {
        [RESTORE_PERMANENT] = "permanent", [RESTORE_ONE_RESET] = "one-reset", [RESTORE_AT_ONCE] = "at-once"};
    struct traits *traits = &reader->profile->traits;
    struct problem *problem = reader->problem;
    uint64_t size_abort = traits->sdo_size_abort;
    size_t lss = traits->lss;
    size_t restore = traits->restore;
    bool good =
        read_tables(group, traits, problem) &&
        cfg_unsigned(cfg_member(group, "sdo_size_abort"), 1, UINT32_MAX, &size_abort, problem) &&
        cfg_choice(cfg_member(group, "lss"), lss_words, COUNT_OF(lss_words), &lss, problem) &&
        cfg_choice(cfg_member(group, "restore"), restore_words, COUNT_OF(restore_words), &restore, problem) &&
        cfg_duration(cfg_member(group, "sdo_timeout"), &traits->sdo_timeout, problem) &&
        read_dummies(cfg_member(group, "rpdo_dummies"), &traits->rpdo_dummies, problem) &&
        read_dummies(cfg_member(group, "tpdo_dummies"), &traits->tpdo_dummies, problem) &&
        read_bitrates(cfg_member(group, "bitrates"), traits, problem) &&
        read_bitrate_codes(group, traits, problem) &&
        read_bitrate(cfg_member(group, "factory_bitrate"), &traits->factory_bitrate, problem);
    if (good && cfg_member(group, "guarding"))
        reader->profile->guarding_needs_objects = false;
    traits->sdo_size_abort = (uint32_t)size_abort;
    traits->lss = (enum lss_support)lss;
    traits->restore = (enum restore_style)restore;
    return good;
}
