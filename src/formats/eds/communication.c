/* What CiA 301 defines for the communication objects, for files that leave it out or get it wrong. */
#include <stdio.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "formats/eds/import.h"

enum {
    PREDEFINED_PDOS = 4,
    STORES_ON_COMMAND = 1, /* the bits that 1010h reads */
    STORES_BY_ITSELF = 2,
};

static bool is_mapping(uint16_t index)
{
    return (index >= INDEX_RPDO_MAPPING && index < INDEX_TPDO) ||
           (index >= INDEX_TPDO_MAPPING && index < INDEX_PDO_END);
}

static bool is_sdo_server(uint16_t index)
{
    return index >= INDEX_SDO_SERVER && index <= INDEX_SDO_SERVER_LAST;
}

static bool is_pdo(uint16_t index)
{
    return index >= INDEX_RPDO && index < INDEX_PDO_END && !is_mapping(index);
}

bool eds_counts_used_entries(uint16_t index)
{
    return index == INDEX_ERROR_HISTORY || is_mapping(index) ||
           (index >= INDEX_SRDO_MAPPING && index < INDEX_SRDO_VALID);
}

enum data_type eds_standard_type(uint16_t index, uint8_t sub)
{
    static const enum data_type pdo[] = {TYPE_U8, TYPE_U32, TYPE_U8, TYPE_U16, 0, TYPE_U16, TYPE_U8};
    if (is_pdo(index))
        return sub < COUNT_OF(pdo) ? pdo[sub] : 0;
    if (is_mapping(index))
        return sub ? TYPE_U32 : TYPE_U8;
    if (is_sdo_server(index))
        return sub == SDO_REQUEST_COB_ID || sub == SDO_REPLY_COB_ID ? TYPE_U32 : TYPE_U8;
    switch (index) {
    case INDEX_DEVICE_TYPE:
    case INDEX_SYNC_COB_ID:
    case INDEX_SYNC_PERIOD:
    case INDEX_EMCY_COB_ID:
        return sub ? 0 : TYPE_U32;
    case INDEX_GUARD_TIME:
    case INDEX_EMCY_INHIBIT:
    case INDEX_HEARTBEAT_TIME:
        return sub ? 0 : TYPE_U16;
    case INDEX_ERROR_REGISTER:
    case INDEX_LIFE_TIME_FACTOR:
    case INDEX_SYNC_OVERFLOW:
    case INDEX_ERROR_BEHAVIOUR:
        return TYPE_U8;
    case INDEX_STORE:
    case INDEX_RESTORE:
    case INDEX_HEARTBEAT_CONSUMER:
    case INDEX_IDENTITY:
        return sub ? TYPE_U32 : TYPE_U8;
    default:
        return 0;
    }
}

static bool is_empty(const struct eds_import *import, const struct entry *entry)
{
    return entry && eds_origin(import, entry).source == SOURCE_NONE;
}

static void require(struct eds_import *import, const char *object_name, struct entry model)
{
    if (dictionary_find(import->dictionary, model.index, model.sub))
        return;
    ini_warn(&import->ini, 0, "the mandatory entry %04Xh:%X is missing; it is added", model.index, model.sub);
    model.type = eds_standard_type(model.index, model.sub);
    eds_add(import, object_name, model);
}

/* [DeviceInfo] often has what the objects leave empty. */
static void repair_identity(struct eds_import *import)
{
    static const struct {
        const char *name;
        const char *key;
    } parts[] = {
        [IDENTITY_VENDOR] = {"Vendor-ID", "VendorNumber"},
        [IDENTITY_PRODUCT] = {"Product code", "ProductNumber"},
        [IDENTITY_REVISION] = {"Revision number", "RevisionNumber"},
        [IDENTITY_SERIAL] = {"Serial number", "LSS_SerialNumber"},
    };
    /* LSS addresses a node by all four. */
    uint8_t needed = import->profile->traits.lss == LSS_NONE ? IDENTITY_VENDOR : IDENTITY_SERIAL;
    bool absent = !dictionary_object(import->dictionary, INDEX_IDENTITY);
    for (uint8_t sub = IDENTITY_VENDOR; sub <= (uint8_t)IDENTITY_SERIAL; sub++) {
        struct entry model = {.index = INDEX_IDENTITY, .sub = sub, .name = parts[sub].name, .type = TYPE_U32};
        if (absent && sub > IDENTITY_VENDOR)
            eds_add(import, "Identity object", model);
        else if (sub <= needed)
            require(import, "Identity object", model);
        struct entry *entry = eds_integer(import, INDEX_IDENTITY, sub);
        const struct ini_section *section =
            sub == IDENTITY_SERIAL ? import->commissioning : import->device_info;
        if (is_empty(import, entry))
            entry->factory.bits = eds_key_number(import, section, parts[sub].key, UINT32_MAX, 0);
    }
    struct entry *serial = eds_integer(import, INDEX_IDENTITY, IDENTITY_SERIAL);
    if (serial && !serial->factory.bits)
        serial->id_factor = 1;
}

static void repair_device_name(struct eds_import *import)
{
    const struct entry *name = dictionary_find(import->dictionary, INDEX_DEVICE_NAME, 0);
    const struct ini_key *product = ini_key(&import->ini, import->device_info, "ProductName");
    if (!product || !is_empty(import, name) || name->type != TYPE_VISIBLE_STRING)
        return;
    const char *text = eds_keep_name(import, product->value);
    dictionary_put(import->dictionary, INDEX_DEVICE_NAME, 0)->factory =
        (struct value){.bytes = (const uint8_t *)text, .size = strlen(text)};
}

/* The id that the pre-defined connection set gives an entry for node 0, or 0 if it gives none. */
static uint32_t predefined_id(const struct entry *entry)
{
    if (entry->index == INDEX_EMCY_COB_ID)
        return COB_EMCY;
    if (entry->index == INDEX_SDO_SERVER)
        return entry->sub == 1 ? COB_SDO_REQUEST : COB_SDO_REPLY;
    if (!is_pdo(entry->index))
        return 0;
    bool transmits = entry->index >= INDEX_TPDO;
    uint32_t number = entry->index - (uint32_t)(transmits ? INDEX_TPDO : INDEX_RPDO);
    return number < PREDEFINED_PDOS ? (transmits ? 0x180 : 0x200) + 0x100 * number : 0;
}

/* Returns the node id, from 0 on, for which a fixed COB-ID is the pre-defined one; or -1 if there is none. */
static int owner_of(const struct entry *entry)
{
    if (!entry || entry->id_factor || !predefined_id(entry))
        return -1;
    uint64_t id = (entry->factory.bits & COB_ID_BITS) - predefined_id(entry);
    return id <= NODE_ID_MAX ? (int)id : -1;
}

/* The node that a file with fixed COB-IDs was written for, or 0. */
static int written_for_id(struct eds_import *import)
{
    if (import->has_node_id)
        return import->profile->default_id;
    const struct entry *server = eds_integer(import, INDEX_SDO_SERVER, 1);
    if (owner_of(server) > 0)
        return owner_of(server);
    /*
     * A ParameterValue may be another node's COB-ID, so only a DefaultValue shows which node the file is for.
     */
    const struct entry *others[] = {eds_integer(import, INDEX_EMCY_COB_ID, 0),
                                    eds_integer(import, INDEX_TPDO, PDO_COB_ID)};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        if (owner_of(others[i]) > 0 && eds_origin(import, others[i]).source == SOURCE_DEFAULT)
            return owner_of(others[i]);
    }
    return 0;
}

/* The node uses such a COB-ID as the file has it, as the real device presumably does. */
static void check_cob_id(struct eds_import *import, const struct entry *entry)
{
    bool is_sync = entry->index == INDEX_SYNC_COB_ID;
    unsigned line = eds_origin(import, entry).line;
    for (unsigned id = 1; entry->index != INDEX_SDO_SERVER && id <= NODE_ID_MAX; id++) {
        uint32_t cob_id = (uint32_t)(entry->factory.bits + entry->id_factor * id);
        uint32_t bits = cob_id & COB_ID_BITS;
        bool is_too_wide = !(bits & COB_EXTENDED) && bits > FRAME_STANDARD_MASK;
        bool in_use = is_sync || !(cob_id & COB_INVALID);
        if (!is_too_wide && !(in_use && cob_id_is_reserved(entry->index, bits)))
            continue;
        char whose[32] = "";
        if (entry->id_factor)
            snprintf(whose, sizeof whose, " for node %u", id);
        if (is_too_wide)
            ini_warn(
                &import->ini, line,
                "the COB-ID %04Xh:%X is %Xh%s, which is too wide: it has more than 11 bits, but bit 29 is "
                "clear; the node uses %03Xh",
                entry->index, entry->sub, bits, whose, cob_frame_id(cob_id));
        else
            ini_warn(
                &import->ini, line,
                "the COB-ID %04Xh:%X is %03Xh%s, which CiA 301 has reserved; the node uses it all the same",
                entry->index, entry->sub, bits, whose);
        return;
    }
}

static void repair_cob_id(struct eds_import *import, struct entry *entry, int file_id)
{
    if (!entry)
        return;
    /* Limits that span only the ids would keep a master from switching it off. */
    if (entry->range_count == 1 && entry->ranges->high < COB_INVALID)
        entry->range_count = 0;
    struct eds_origin origin = eds_origin(import, entry);
    uint32_t base = predefined_id(entry);
    bool unset = origin.source == SOURCE_NONE || !entry->factory.bits;
    if (unset || entry->index == INDEX_SDO_SERVER) {
        entry->factory.bits = base ? base : COB_INVALID;
        entry->id_factor = base != 0;
    } else if (owner_of(entry) == 0 || owner_of(entry) == file_id) {
        if (origin.source == SOURCE_DEFAULT)
            ini_warn(&import->ini, origin.line, "%04Xh:%X lacks $NODEID; it follows the node id all the same",
                     entry->index, entry->sub);
        entry->factory.bits -= (uint64_t)owner_of(entry);
        entry->id_factor = 1;
    }
    check_cob_id(import, entry);
}

static void repair_cob_ids(struct eds_import *import)
{
    int file_id = written_for_id(import);
    repair_cob_id(import, eds_integer(import, INDEX_EMCY_COB_ID, 0), file_id);
    for (uint16_t index = INDEX_SDO_SERVER; is_sdo_server(index); index++) {
        repair_cob_id(import, eds_integer(import, index, SDO_REQUEST_COB_ID), file_id);
        repair_cob_id(import, eds_integer(import, index, SDO_REPLY_COB_ID), file_id);
    }
    for (uint16_t index = INDEX_RPDO; index < (uint16_t)INDEX_TPDO_MAPPING; index++) {
        if (is_pdo(index))
            repair_cob_id(import, eds_integer(import, index, PDO_COB_ID), file_id);
    }
    struct entry *sync = eds_integer(import, INDEX_SYNC_COB_ID, 0);
    if (sync && (is_empty(import, sync) || !sync->factory.bits))
        sync->factory.bits = COB_SYNC;
    if (sync)
        check_cob_id(import, sync);
}

/*
 * What is written to 1010h and 1011h is a signature, whatever the limits say. What is read is a capability,
 * for which editors leave 0 and some files give the signature.
 */
static void repair_storage(struct eds_import *import, uint16_t index)
{
    const struct object *object = dictionary_object(import->dictionary, index);
    bool is_variable = object && object->code < OBJECT_ARRAY;
    for (unsigned sub = is_variable ? 0 : 1; sub <= UINT8_MAX; sub++) {
        struct entry *entry = eds_integer(import, index, (uint8_t)sub);
        if (!entry)
            continue;
        entry->range_count = 0;
        bool is_capability =
            entry->factory.bits && entry->factory.bits <= (STORES_ON_COMMAND | STORES_BY_ITSELF);
        if (is_empty(import, entry) || (entry_writable(entry) && !is_capability))
            entry->factory.bits = STORES_ON_COMMAND;
    }
}

void eds_repair_communication(struct eds_import *import)
{
    require(import, NULL, (struct entry){.index = INDEX_DEVICE_TYPE, .name = "Device type"});
    require(import, NULL, (struct entry){.index = INDEX_ERROR_REGISTER, .name = "Error register"});
    repair_identity(import);
    repair_device_name(import);
    repair_cob_ids(import);
    repair_storage(import, INDEX_STORE);
    repair_storage(import, INDEX_RESTORE);
    const struct entry *save_all = eds_integer(import, INDEX_STORE, 1);
    /* A device that claims both ways stores only a few values of its own choice by itself. */
    import->profile->traits.stores_at_once = save_all && save_all->factory.bits == STORES_BY_ITSELF;
}
