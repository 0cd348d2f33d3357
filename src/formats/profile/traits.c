/* The group `canopen` of a profile: how the services behave. */
#include <stddef.h>
#include <string.h>

#include "base/alloc.h"
#include "formats/profile/reader.h"

#define MEMBER(name) .key = #name, .offset = offsetof(struct traits, name)

/* A member with a `high` limit is a uint8_t, and each other one is a bool. */
static const struct {
    const char *key;
    size_t offset;
    uint8_t low;
    uint8_t high;
} members[] = {
    {MEMBER(sdo_segmented)},
    {MEMBER(sdo_block)},
    {MEMBER(sdo_unsized_replies)},
    {MEMBER(sdo_unsized_segments)},
    {MEMBER(sdo_four_byte_replies)},
    {MEMBER(sdo_short_replies)},
    {MEMBER(sdo_short_requests)},
    {MEMBER(sdo_four_byte_writes)},
    {MEMBER(guarding)},
    {MEMBER(guarding_emcy)},
    {MEMBER(reset_is_always_full)},
    {MEMBER(cob_id_changes_directly)},
    {MEMBER(restricted_cob_ids)},
    {MEMBER(pdo_on_change)},
    {MEMBER(pdo_timer_restarts)},
    {MEMBER(rtr_needs_rtr_type)},
    {MEMBER(rtr_samples_at_sync)},
    {MEMBER(history_stored)},
    {MEMBER(history_empty_aborts)},
    {MEMBER(bus_off_resets)},
    {MEMBER(stores_at_once)},
    {MEMBER(sync_producer_needs_period)},
    {MEMBER(emcy_needs_cob_id)},
    {MEMBER(remaps_valid_pdo)},
    {MEMBER(highest_id), .low = 1, .high = NODE_ID_MAX},
    {MEMBER(error_register_bits), .high = UINT8_MAX},
    {MEMBER(granularity), .high = 64},
    {MEMBER(node_id_offset), .high = NODE_ID_MAX},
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
        if (!cfg_one_of(cfg_item(list, i), types, COUNT_OF(types), &type, problem))
            return false;
        *mask |= UINT32_C(1) << type;
    }
    return true;
}

static bool read_tables(const struct cfg_value *group, struct traits *traits, struct problem *problem)
{
    const char *keys[COUNT_OF(members) + COUNT_OF(other_keys) + 1] = {NULL};
    for (size_t i = 0; i < COUNT_OF(members); i++)
        keys[i] = members[i].key;
    memcpy(&keys[COUNT_OF(members)], other_keys, sizeof other_keys);
    if (!cfg_group(group, keys, problem))
        return false;

    for (size_t i = 0; i < COUNT_OF(members); i++) {
        const struct cfg_value *setting = cfg_member(group, members[i].key);
        uint8_t *member = (uint8_t *)traits + members[i].offset;
        uint64_t number = *member;
        if (members[i].high ? !cfg_unsigned(setting, members[i].low, members[i].high, &number, problem)
                            : !cfg_bool(setting, (bool *)member, problem))
            return false;
        if (members[i].high)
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
        cfg_one_of(cfg_member(group, "lss"), lss_words, COUNT_OF(lss_words), &lss, problem) &&
        cfg_one_of(cfg_member(group, "restore"), restore_words, COUNT_OF(restore_words), &restore, problem) &&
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
