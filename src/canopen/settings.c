/* Applies a rig's initial configuration to a node before it is first switched on. */
#include "canopen/node_state.h"
#include "canopen/service_table.h"

static void save_setting(struct node *node, const struct entry *entry)
{
    struct value value = values_get(node, entry);
    values_set_saved(node, entry, &value, ORIGIN_SETTING);
}

/* A write's side effects are saved with it. */
static void save_side_effects(struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++) {
        struct value value = values_get(node, slots[i].entry);
        struct value saved = node_saved_value(node, slots[i].entry);
        if (slots[i].stored && !value_equal(slots[i].entry->type, &value, &saved))
            save_setting(node, slots[i].entry);
    }
}

bool node_apply_setting(struct node *node, uint16_t index, uint8_t sub, const struct value *value,
                        struct problem *problem)
{
    const struct entry *entry = dictionary_find(node->dictionary, index, sub);
    if (!entry)
        return !access_find(node, index, sub, true, &entry, problem);
    bool is_signature = value->bits == SIGNATURE_SAVE || value->bits == SIGNATURE_LOAD;
    if (service_computes(entry) || (service_is_command(entry) && is_signature))
        return problem_set(problem, "%04Xh:%X holds no value that could be set", index, sub);
    /* A setting of 1010h or 1011h corrects what the entry reads. */
    if (service_is_command(entry)) {
        values_set_factory(node, entry, value);
        values_put(node, entry, value);
        return true;
    }

    const struct slot *slot = &dictionary_slots(node->dictionary)[entry->slot];
    bool parameter = entry_writable(entry) || entry_writable(slot->entry);
    if (!parameter && values_follows_id(entry))
        return problem_set(problem, "%04Xh:%X is read-only and follows the node id", index, sub);

    struct write write = {.entry = entry, .bits = value->bits, .is_setting = true};
    if (access_apply(node, &write, value, problem))
        return false;
    if (!parameter)
        values_set_factory(node, entry, value);
    else if (slot->stored || !entry->application_role)
        save_setting(node, entry);
    else
        node_put_factory(node, entry, entry->access == ACCESS_WO ? 0 : write.bits);
    save_side_effects(node);
    return true;
}

void node_preview_memory(struct node *node)
{
    storage_reload(node, GROUP_ALL);
}

bool node_put_setting(struct node *node, const struct entry *entry, uint64_t bits)
{
    node_put(node, entry, bits);
    if (node_saved_value(node, entry).bits == bits)
        return false;
    bool overrules = values_saved_origin(node, entry) == ORIGIN_MASTER;
    save_setting(node, entry);
    return overrules;
}
