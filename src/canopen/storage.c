#include "canopen/storage.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/node_state.h"
#include "canopen/service_table.h"

enum {
    BACKLOG_MAX = 32,
};

/*
 * Returns whether "load" applies to the slot. It leaves out an id and a bit rate that LSS has stored since.
 */
static bool is_restored(const struct slot *slot, unsigned groups, unsigned restored)
{
    return slot->stored && slot->groups & groups & restored && !(slot->groups & GROUP_LSS & ~restored);
}

static struct value value_after_reset(const struct node *node, const struct slot *slot, unsigned groups)
{
    bool restored = is_restored(slot, groups, node->storage.restored_groups);
    struct value value =
        restored ? node_factory_value(node, slot->entry) : node_saved_value(node, slot->entry);
    value.bits |= slot->entry->reset_bits;
    return value;
}

static void reload_slot(struct node *node, const struct slot *slot, unsigned groups)
{
    struct value value = value_after_reset(node, slot, groups);
    values_put(node, slot->entry, &value);
}

/* Commands such as "calibrate" and the emptying of 1003h are written, but leave nothing to lose. */
static bool is_parameter(const struct node *node, const struct slot *slot)
{
    const struct entry *entry = slot->entry;
    if (entry->role == ROLE_NODE_ID || entry->role == ROLE_BITRATE)
        return true;
    if (slot->stored)
        return entry_writable(entry);
    return entry->access == ACCESS_RW && !entry->process_data && !service_computes(entry) &&
           !(entry->application_role && dictionary_object(node->dictionary, INDEX_STORE));
}

size_t node_unsaved_count(const struct node *node)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    size_t count = 0;
    bool application_parameter = false;
    bool side_effect = false;
    for (size_t i = 0; node->state != NMT_OFF && i < dictionary_slot_count(node->dictionary); i++) {
        const struct entry *entry = slots[i].entry;
        struct value value = values_get(node, entry);
        struct value reloaded = value_after_reset(node, &slots[i], GROUP_ALL);
        if (value_equal(entry->type, &value, &reloaded))
            continue;
        if (is_parameter(node, &slots[i])) {
            count++;
            application_parameter |= entry->application_role != 0;
        } else {
            side_effect |= slots[i].stored && entry->application_role;
        }
    }
    /*
     * A write may also change a stored value that is no parameter, such as a calibration's offset. Such
     * changes add 1 only if no parameter of the application has been counted, so that one write counts once.
     */
    return count + (side_effect && !application_parameter);
}

void storage_reload(struct node *node, unsigned groups)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    /* The id comes first: COB-IDs follow it. */
    const struct slot *id = &slots[node->roles[ROLE_NODE_ID]->slot];
    if (id->groups & groups)
        reload_slot(node, id, groups);
    nmt_activate_id(node);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++)
        if (slots[i].groups & groups)
            reload_slot(node, &slots[i], groups);
    node->storage.restored_groups &= (uint8_t)~groups;
    if (node->application->reloaded)
        node->application->reloaded(node->application_context, node->now);
}

static void end_save(struct node *node, bool durable)
{
    values_end_save(node, durable);
    node->storage.awaited = 0;
    if (durable || !node->traits->stores_at_once)
        return;

    /* A device that stores at once holds only stored values, so the failed write is undone. */
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++) {
        struct value value = node_saved_value(node, slots[i].entry);
        if (slots[i].stored && !slots[i].entry->reset_bits)
            values_put(node, slots[i].entry, &value);
    }
    if (node->application->reloaded)
        node->application->reloaded(node->application_context, node->now);
    node_configure_services(node);
}

static abort_code commit_save(struct node *node, struct problem *why)
{
    struct storage *storage = &node->storage;
    enum store_result result = node->ports.store(node->ports.context, ++storage->tickets);
    if (result == STORE_PENDING)
        storage->awaited = storage->tickets;
    else
        end_save(node, result == STORE_DONE);
    if (result == STORE_FAILED)
        return access_refuse(why, ABORT_NOT_STORED, "its memory could not be written to the state directory");
    return ABORT_NONE;
}

/* 1020h holds the date and time of the configuration that a master has loaded: CiA 301 7.5.2.23. */
static void clear_verification(struct node *node)
{
    const struct entry *entry;
    for (unsigned sub = 1; (entry = values_find_integer(node, INDEX_VERIFY, sub)); sub++)
        node_put(node, entry, 0);
}

/*
 * If a write has cleared 1020h, a save of any group clears the saved 1020h too. Otherwise the old date would
 * stay in memory beside the new values.
 */
static void save_cleared_verification(struct node *node)
{
    const struct entry *entry;
    for (unsigned sub = 1; (entry = values_find_integer(node, INDEX_VERIFY, sub)); sub++)
        if (entry->stored && !node_get(node, entry) && node_saved_value(node, entry).bits)
            values_set_saved(node, entry, &(struct value){0}, ORIGIN_MASTER);
}

static abort_code store_groups(struct node *node, unsigned groups, unsigned as_delivered, struct problem *why)
{
    if (faults_use(node, FAULT_STORE_FAIL))
        return access_refuse(why, ABORT_NOT_STORED,
                             "nothing can be stored while the fault store-fail is set");
    values_begin_save(node);
    const struct slot *slots = dictionary_slots(node->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++) {
        const struct entry *entry = slots[i].entry;
        /* The application saves read-only values too, such as an offset. The serial number is never saved. */
        bool changeable = entry_writable(entry) || entry->application_role || entry->role;
        if (!slots[i].stored || !changeable || !(slots[i].groups & groups))
            continue;
        struct value value = is_restored(&slots[i], GROUP_ALL, as_delivered) ? node_factory_value(node, entry)
                                                                             : values_get(node, entry);
        values_set_saved(node, entry, &value, ORIGIN_MASTER);
    }
    if (groups != GROUP_LSS)
        save_cleared_verification(node);
    return commit_save(node, why);
}

abort_code storage_save(struct node *node, unsigned groups, struct problem *why)
{
    if (groups == GROUP_LSS)
        node->storage.restored_groups &= (uint8_t)~GROUP_LSS;
    return store_groups(node, groups, node->storage.restored_groups, why);
}

/* The application's values depend on each other, so they are stored together. */
static abort_code save_write(struct node *node, const struct entry *written, struct problem *why)
{
    const struct slot *slots = dictionary_slots(node->dictionary);
    bool changed = false;
    for (size_t i = 0; i < dictionary_slot_count(node->dictionary); i++) {
        const struct entry *entry = slots[i].entry;
        struct value value = values_get(node, entry);
        struct value saved = node_saved_value(node, entry);
        bool is_written = i == written->slot || (written->application_role && entry->application_role);
        bool is_saved = value_equal(entry->type, &value, &saved) &&
                        (!is_written || values_saved_origin(node, entry) == ORIGIN_MASTER);
        if (!slots[i].stored || is_saved)
            continue;
        values_begin_save(node);
        values_set_saved(node, entry, &value, ORIGIN_MASTER);
        changed = true;
    }
    return changed ? commit_save(node, why) : ABORT_NONE;
}

abort_code storage_written(struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    /* An RPDO carries process data, unless it sets a parameter of the application, such as a preset. */
    bool sets_parameter = !entry->process_data && (!write->by_pdo || entry->application_role);
    if (sets_parameter && entry->index != INDEX_VERIFY && entry->index != INDEX_ERROR_HISTORY)
        clear_verification(node);
    return node->traits->stores_at_once ? save_write(node, entry, why) : ABORT_NONE;
}

void storage_save_history(struct node *node)
{
    /* No master waits for this, so only the host reports a failure. */
    if (node->traits->history_stored && !faults_find(node, FAULT_STORE_FAIL, 0))
        node->ports.store(node->ports.context, ++node->storage.tickets);
}

static abort_code restore(struct node *node, unsigned groups, struct problem *why)
{
    /* An id and bit rate that are objects go with the manufacturer's group. */
    unsigned covered = groups & GROUP_MANUFACTURER ? groups | GROUP_LSS : groups;
    clear_verification(node);
    if (node->traits->restore == RESTORE_ONE_RESET) {
        node->storage.restored_groups |= (uint8_t)covered;
        return ABORT_NONE;
    }
    abort_code code = store_groups(node, groups, covered, why);
    if (code || node->traits->restore == RESTORE_PERMANENT)
        return code;
    storage_reload(node, groups);
    node_configure_services(node);
    return ABORT_NONE;
}

abort_code storage_command(struct node *node, const struct write *write, struct problem *why)
{
    static const uint8_t by_sub[] = {0, GROUP_COMMUNICATION | GROUP_APPLICATION | GROUP_MANUFACTURER,
                                     GROUP_COMMUNICATION, GROUP_APPLICATION};
    const struct entry *entry = write->entry;
    unsigned groups =
        entry->sub < COUNT_OF(by_sub) ? by_sub[entry->sub ? entry->sub : 1] : GROUP_MANUFACTURER;
    if (entry->role == ROLE_SAVE)
        groups = GROUP_LSS;
    bool saving = entry->index != INDEX_RESTORE;
    uint32_t signature = saving ? SIGNATURE_SAVE : SIGNATURE_LOAD;
    if (write->bits != signature)
        return access_refuse(why, ABORT_NOT_STORED,
                             "%04Xh:%X takes only \"%s\" in lower case, which is %08Xh", entry->index,
                             entry->sub, saving ? "save" : "load", signature);
    return saving ? storage_save(node, groups, why) : restore(node, groups, why);
}

bool storage_await(struct node *node, enum store_client client)
{
    if (node->storage.awaited)
        node->storage.client = client;
    return node->storage.awaited;
}

void storage_reset(struct node *node)
{
    node->storage.client = STORE_FOR_NOBODY;
    if (node->state == NMT_OFF)
        node->storage.backlog_count = 0;
}

bool storage_defers(struct node *node, const struct frame *frame)
{
    struct storage *storage = &node->storage;
    if (!storage->awaited)
        return false;
    const struct sdo_server *server = sdo_find_server(node, frame->id);
    if (server)
        sdo_deferred(server, frame);
    else if (frame->id != COB_NMT && frame->id != COB_LSS_REQUEST)
        return false;
    if (frame->id == COB_NMT && frame->data[1] && frame->data[1] != node->id)
        return true;
    if (storage->backlog_count < BACKLOG_MAX)
        *ARRAY_APPEND(storage->backlog, storage->backlog_count) = *frame;
    else
        node_refuse(node, "a request is ignored: %d are already waiting for a save to reach the disk",
                    BACKLOG_MAX);
    return true;
}

void node_stored(struct node *node, nanos now, uint64_t ticket, bool durable)
{
    struct storage *storage = &node->storage;
    node_begin_event(node, now);
    if (!storage->awaited || ticket < storage->awaited)
        return;
    end_save(node, durable);
    /* The save failed. Images queued since then hold its values, so queue the restored ones after them. */
    if (!durable && storage->tickets > ticket)
        storage_save_history(node);

    enum store_client client = storage->client;
    storage->client = STORE_FOR_NOBODY;
    if (client == STORE_FOR_SDO)
        sdo_stored(node, durable);
    else if (client == STORE_FOR_LSS)
        lss_stored(node, durable);

    struct frame *backlog = storage->backlog;
    size_t count = storage->backlog_count;
    storage->backlog = NULL;
    storage->backlog_count = 0;
    for (size_t i = 0; i < count; i++)
        node_receive(node, now, &backlog[i]);
    free(backlog);
}
