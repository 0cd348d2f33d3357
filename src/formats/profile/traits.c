/* The group `canopen` of a profile: how the services behave. */
#include <stddef.h>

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
};

static const char *const other_keys[] = {"highest_id",     "bitrates",    "factory_bitrate",     "lss",
                                         "sdo_size_abort", "sdo_timeout", "error_register_bits", "restore"};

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
    return true;
}

bool profile_read_traits(struct profile_reader *reader, const struct cfg_value *group)
{
    static const char *const lss_words[] = {[LSS_NONE] = "none", [LSS_BASIC] = "basic", [LSS_FULL] = "full"};
    static const char *const restore_words[] = {
        [RESTORE_PERMANENT] = "permanent", [RESTORE_ONE_RESET] = "one-reset", [RESTORE_AT_ONCE] = "at-once"};
    struct traits *traits = &reader->profile->traits;
    struct problem *problem = reader->problem;
    const char *keys[COUNT_OF(switches) + COUNT_OF(other_keys) + 1] = {NULL};
    for (size_t i = 0; i + 1 < COUNT_OF(keys); i++)
        keys[i] = i < COUNT_OF(switches) ? switches[i].key : other_keys[i - COUNT_OF(switches)];
    if (!cfg_group(group, keys, problem))
        return false;
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        if (!cfg_bool(cfg_member(group, switches[i].key), (bool *)((char *)traits + switches[i].offset),
                      problem))
            return false;

    uint64_t highest_id = traits->highest_id;
    uint64_t size_abort = traits->sdo_size_abort;
    uint64_t register_bits = traits->error_register_bits;
    size_t lss = traits->lss;
    size_t restore = traits->restore;
    bool good =
        cfg_unsigned(cfg_member(group, "highest_id"), 1, NODE_ID_MAX, &highest_id, problem) &&
        cfg_unsigned(cfg_member(group, "sdo_size_abort"), 1, UINT32_MAX, &size_abort, problem) &&
        cfg_unsigned(cfg_member(group, "error_register_bits"), 0, UINT8_MAX, &register_bits, problem) &&
        cfg_choice(cfg_member(group, "lss"), lss_words, COUNT_OF(lss_words), &lss, problem) &&
        cfg_choice(cfg_member(group, "restore"), restore_words, COUNT_OF(restore_words), &restore, problem) &&
        cfg_duration(cfg_member(group, "sdo_timeout"), &traits->sdo_timeout, problem) &&
        read_bitrates(cfg_member(group, "bitrates"), traits, problem) &&
        read_bitrate(cfg_member(group, "factory_bitrate"), &traits->factory_bitrate, problem);
    traits->highest_id = (uint8_t)highest_id;
    traits->sdo_size_abort = (uint32_t)size_abort;
    traits->error_register_bits = (uint8_t)register_bits;
    traits->lss = (enum lss_support)lss;
    traits->restore = (enum restore_style)restore;
    return good;
}
