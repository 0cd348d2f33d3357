/* The rules for what the master writes to a node's objects. */
#include "rig/monitor/checks.h"

/* An EEPROM that takes a million saves wears out within four months at this period. */
#define QUICK_SAVE (10 * SECOND)

enum {
    QUICK_SAVES_MAX = 10,
    INDEX_MANUFACTURER = 0x2000,
    MAPPING_OFFSET = INDEX_TPDO_MAPPING - INDEX_TPDO,
};

/* An expedited write to an entry that the node has. */
struct checked_write {
    struct subject subject;
    const char *name; /* the node's */
    const struct traits *traits;
    uint16_t index;
    uint8_t sub;
    uint32_t value;
    uint32_t old;
};

bool monitor_is_mapping(unsigned index)
{
    return index >= INDEX_RPDO && index < INDEX_PDO_END && (index - INDEX_RPDO) & MAPPING_OFFSET;
}

static bool is_writable(const struct device *device, unsigned index, unsigned sub)
{
    const struct entry *entry = dictionary_find(node_dictionary(device->node), (uint16_t)index, (uint8_t)sub);
    return entry && entry_writable(entry);
}

/* Whether a PDO is valid although the master could make it invalid. */
static bool is_left_valid(const struct device *device, unsigned index)
{
    return is_writable(device, index, PDO_COB_ID) &&
           !(monitor_value(device, index, PDO_COB_ID) & COB_INVALID);
}

/* The master is not blamed for what the device allows, or if the node has refused an earlier step. */
static enum basis basis_of(const struct checked_write *write, bool is_allowed)
{
    const struct node_record *record = monitor_record(write->subject.device);
    bool has_tried =
        record->failure && (record->failed_address >> 8 | MAPPING_OFFSET) == (write->index | MAPPING_OFFSET);
    return is_allowed || has_tried || !monitor_is_up(write->subject.device) ? BY_GUESS : BY_STATE;
}

static void check_mapping(const struct checked_write *write)
{
    const struct device *device = write->subject.device;
    if (is_left_valid(device, write->index - (unsigned)MAPPING_OFFSET))
        monitor_report(write->subject, RULE_REMAP_ORDER, basis_of(write, write->traits->remaps_valid_pdo),
                       "writes %04Xh:%X of node %s while that PDO is valid", write->index, write->sub,
                       write->name);
    else if (write->sub && is_writable(device, write->index, 0) && monitor_value(device, write->index, 0))
        monitor_report(write->subject, RULE_REMAP_ORDER, basis_of(write, false),
                       "writes %04Xh:%X of node %s while the count in %04Xh:0 is not 0", write->index,
                       write->sub, write->name, write->index);
}

static void check_reserved_id(const struct checked_write *write)
{
    bool is_valid = write->index == INDEX_SYNC_COB_ID || !(write->value & COB_INVALID);
    if (is_valid && write->value != write->old &&
        cob_id_is_reserved(write->index, write->value & COB_ID_BITS))
        monitor_report(write->subject, RULE_RESERVED_ID, BY_FORM,
                       "writes the id %03Xh, which CiA 301 reserves, to %04Xh:%X of node %s",
                       write->value & COB_ID_BITS, write->index, write->sub, write->name);
}

static void check_pdo_parameter(const struct checked_write *write)
{
    struct node_record *record = monitor_record(write->subject.device);
    bool transmits = write->index >= INDEX_TPDO;
    bool is_valid = is_left_valid(write->subject.device, write->index);
    if (write->sub == PDO_COB_ID) {
        record->has_set_tpdo_id |= transmits;
        check_reserved_id(write);
        if (is_valid && !(write->value & COB_INVALID) && (write->value ^ write->old) & COB_ID_BITS)
            monitor_report(write->subject, RULE_VALID_PDO_CHANGED,
                           basis_of(write, write->traits->cob_id_changes_directly),
                           "changes the id in %04Xh:1 of node %s while that PDO is valid", write->index,
                           write->name);
    } else if (write->sub == PDO_TYPE) {
        record->has_set_sync_type |= write->value <= TRANSMIT_LAST_SYNC;
        if (write->value > TRANSMIT_LAST_SYNC &&
            write->value < (transmits ? TRANSMIT_SYNC_RTR : TRANSMIT_MANUFACTURER_EVENT))
            monitor_report(write->subject, RULE_PDO_SETTING, BY_FORM,
                           "writes the reserved transmission type %u to %04Xh:2 of node %s", write->value,
                           write->index, write->name);
    } else if (transmits && is_valid && write->value != write->old &&
               (write->sub == PDO_INHIBIT_TIME || write->sub == PDO_SYNC_START)) {
        monitor_report(write->subject, RULE_VALID_PDO_CHANGED, basis_of(write, false),
                       "changes %04Xh:%X of node %s while that PDO is valid", write->index, write->sub,
                       write->name);
    }
}

static void check_consumer(const struct checked_write *write)
{
    const struct device *device = write->subject.device;
    uint8_t producer = monitor_consumer(write->value).producer;
    monitor_record(device)->has_set_consumer = true;
    for (unsigned sub = 1; producer && sub <= monitor_consumer_count(device); sub++)
        if (sub != write->sub &&
            monitor_consumer(monitor_value(device, write->index, sub)).producer == producer)
            monitor_report(write->subject, RULE_CONSUMER_TIME, basis_of(write, false),
                           "tells node %s in 1016h:%X to watch node %u, which 1016h:%X watches already",
                           write->name, write->sub, producer, sub);
}

static void check_store(const struct checked_write *write)
{
    struct node_record *record = monitor_record(write->subject.device);
    nanos now = write->subject.bus->rig->now;
    bool saves = write->index == INDEX_STORE;
    if (write->value != (saves ? SIGNATURE_SAVE : SIGNATURE_LOAD)) {
        monitor_report(write->subject, RULE_STORE, BY_FORM,
                       "writes %08Xh to %04Xh:%X of node %s, not \"%s\" (%08Xh)", write->value, write->index,
                       write->sub, write->name, saves ? "save" : "load",
                       saves ? SIGNATURE_SAVE : SIGNATURE_LOAD);
    } else if (saves) {
        record->quick_saves = now - record->saved_at < QUICK_SAVE ? record->quick_saves + 1 : 1;
        record->saved_at = now;
        if (record->quick_saves == QUICK_SAVES_MAX)
            monitor_report(
                write->subject, RULE_SAVES_TOO_OFTEN, BY_STATE,
                "makes node %s save %d times, with less than %d s between them; that wears out its memory",
                write->name, QUICK_SAVES_MAX, (int)(QUICK_SAVE / SECOND));
    }
}

static void check_value(const struct checked_write *write)
{
    unsigned index = write->index;
    if (monitor_is_mapping(index))
        check_mapping(write);
    else if (index >= INDEX_RPDO && index < INDEX_PDO_END)
        check_pdo_parameter(write);
    else if (index == INDEX_SYNC_COB_ID || index == INDEX_EMCY_COB_ID)
        check_reserved_id(write);
    else if (index == INDEX_HEARTBEAT_CONSUMER && write->sub)
        check_consumer(write);
    else if ((index == INDEX_STORE || index == INDEX_RESTORE) && write->sub)
        check_store(write);
    else if (index == INDEX_SYNC_OVERFLOW && write->value != write->old &&
             monitor_value(write->subject.device, INDEX_SYNC_PERIOD, 0))
        monitor_report(write->subject, RULE_SYNC_OVERFLOW, basis_of(write, false),
                       "changes 1019h of node %s while 1006h is not 0", write->name);
}

/* Many communication objects are optional, or read-only on some devices, so a general master tries them. */
static bool may_be_tried(uint16_t index)
{
    return index < INDEX_MANUFACTURER && index != INDEX_DEVICE_TYPE && index != INDEX_ERROR_REGISTER &&
           index != INDEX_IDENTITY;
}

void monitor_check_write(struct subject subject, uint16_t index, uint8_t sub, uint32_t size,
                         const uint32_t *value)
{
    const struct device *device = subject.device;
    struct node_record *record = monitor_record(device);
    const struct traits *traits = &device->profile->traits;
    const char *name = device_name(device);
    const struct entry *entry = dictionary_find(node_dictionary(device->node), index, sub);
    record->sdo.entry_exists = entry;
    if (!entry || !entry_writable(entry)) {
        monitor_report(subject, RULE_WRITE_FITS, may_be_tried(index) ? BY_GUESS : BY_FORM,
                       "writes to %04Xh:%X of node %s, which %s", index, sub, name,
                       entry ? "is read-only" : "does not exist");
        return;
    }
    if (index < INDEX_MANUFACTURER || entry->same_as) {
        record->configured_at = subject.bus->rig->now;
        subject.bus->monitor.has_uses = false;
    }
    unsigned own = entry_holds_bytes(entry) ? 0 : type_info(entry->type)->size;
    if (own && size && size != own && !(traits->sdo_four_byte_writes && size == 4 && own < size))
        monitor_report(subject, RULE_WRITE_FITS, BY_FORM,
                       "writes %u byte%s to %04Xh:%X of node %s, which has %u", size, size == 1 ? "" : "s",
                       index, sub, name, own);
    else if (value && type_is_integer(entry->type))
        check_value(&(struct checked_write){subject, name, traits, index, sub,
                                            (uint32_t)(*value & type_mask(entry->type)),
                                            (uint32_t)node_get(device->node, entry)});
}
