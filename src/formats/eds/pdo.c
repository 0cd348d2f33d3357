/* The PDOs of an EDS: those that it only implies, and flaws in their mappings. */
#include "canopen/protocol.h"
#include "formats/eds/import.h"

enum {
    PDOS_MAX = 512,
    MAPPING_OFFSET = INDEX_TPDO_MAPPING - INDEX_TPDO,
    PDO_BITS = FRAME_BYTES * 8,
};

/* `subs` is CompactPDO: bit 0 stands for sub-index 1. */
static void add_pdo(struct eds_import *import, uint16_t index, uint32_t subs, unsigned mapping_size)
{
    static const char *const names[] = {
        [PDO_COB_ID] = "COB-ID",
        [PDO_TYPE] = "Transmission type",
        [PDO_INHIBIT_TIME] = "Inhibit time",
        [PDO_EVENT_TIMER] = "Event timer",
        [PDO_SYNC_START] = "SYNC start value",
    };
    bool transmits = index >= INDEX_TPDO;
    for (uint8_t sub = PDO_COB_ID; sub <= (uint8_t)(transmits ? PDO_SYNC_START : PDO_EVENT_TIMER); sub++) {
        if (names[sub] && (sub <= PDO_TYPE || subs >> (sub - 1) & 1))
            eds_add(import, transmits ? "TPDO communication parameter" : "RPDO communication parameter",
                    (struct entry){.index = index,
                                   .sub = sub,
                                   .name = names[sub],
                                   .type = eds_standard_type(index, sub),
                                   .access = ACCESS_RW});
    }
    index += MAPPING_OFFSET;
    if (dictionary_object(import->dictionary, index))
        return;
    for (uint8_t sub = 1; sub <= (uint8_t)mapping_size; sub++)
        eds_add(
            import, transmits ? "TPDO mapping parameter" : "RPDO mapping parameter",
            (struct entry){
                .index = index, .sub = sub, .name = "Mapped object", .type = TYPE_U32, .access = ACCESS_RW});
    dictionary_put(import->dictionary, index, 0)->access = ACCESS_RW;
}

/* With CompactPDO, a file need not describe all the PDOs that it counts. */
static void add_implied_pdos(struct eds_import *import, uint16_t first, const char *count_key)
{
    uint32_t described = profile_count_objects(import->profile, first, PDOS_MAX);
    uint32_t declared = eds_key_number(import, import->device_info, count_key, PDOS_MAX, described);
    uint32_t subs = eds_key_number(import, import->device_info, "CompactPDO", UINT8_MAX, 0);
    if (declared > described && !subs)
        ini_warn(&import->ini, import->device_info->line, "%s is %u, but %u are described; only those exist",
                 count_key, declared, described);
    unsigned granularity = import->profile->traits.granularity;
    for (uint16_t index = first; subs && described < declared; index++) {
        if (!dictionary_object(import->dictionary, index)) {
            add_pdo(import, index, subs, granularity ? PDO_BITS / granularity : FRAME_BYTES);
            described++;
        }
    }
}

/* What is wrong with an entry of a mapping, and what the node makes of it; NULL if nothing is. */
static const char *mapping_flaw(struct eds_import *import, uint64_t mapping, unsigned *room)
{
    uint16_t index = (uint16_t)(mapping >> 16);
    uint8_t sub = (uint8_t)(mapping >> 8);
    uint8_t bits = (uint8_t)mapping;
    if (!bits)
        return "is empty; it is left out";
    if (bits > *room)
        return "makes the PDO longer than 8 bytes; it is left out";
    *room -= bits;
    if (type_info(index) && !sub)
        return NULL; /* a dummy */
    if (!dictionary_find(import->dictionary, index, sub))
        return "names an object that has no section; its bits stay unused";
    struct entry *entry = dictionary_put(import->dictionary, index, sub);
    entry->mappable = true;
    const struct type_info *type = type_info(entry->type);
    return type->size && bits > type->size * 8 ? "is longer than its object; its bits stay unused" : NULL;
}

static uint64_t mapped(struct eds_import *import, uint16_t index, unsigned sub)
{
    const struct entry *entry = sub <= UINT8_MAX ? eds_integer(import, index, (uint8_t)sub) : NULL;
    return entry ? entry->factory.bits : 0;
}

static void repair_mapping(struct eds_import *import, uint16_t index)
{
    struct entry *count = eds_integer(import, index, 0);
    if (!count)
        return;
    struct eds_origin origin = eds_origin(import, count);
    if (origin.source == SOURCE_NONE) {
        count->factory.bits = 0;
        while (mapped(import, index, (unsigned)count->factory.bits + 1))
            count->factory.bits++;
    }
    unsigned room = PDO_BITS;
    bool warned = false;
    for (unsigned sub = 1; sub <= (uint8_t)count->factory.bits; sub++) {
        const char *flaw = mapping_flaw(import, mapped(import, index, sub), &room);
        const struct entry *entry = eds_integer(import, index, (uint8_t)sub);
        if (flaw && !warned)
            ini_warn(&import->ini, entry ? eds_origin(import, entry).line : origin.line,
                     "the mapping entry %04Xh:%X %s", index, sub, flaw);
        warned |= flaw != NULL;
    }
}

static void check_sendable(struct eds_import *import, uint16_t index)
{
    const struct entry *cob_id = eds_integer(import, index, PDO_COB_ID);
    const struct entry *count = eds_integer(import, index + MAPPING_OFFSET, 0);
    if (cob_id && !(cob_id->factory.bits & COB_INVALID) &&
        (!count || (!count->factory.bits && !entry_writable(count))))
        ini_warn(&import->ini, eds_origin(import, count ? count : cob_id).line,
                 "TPDO%d can never be sent, since %04Xh:0 is %s", index - INDEX_TPDO + 1,
                 index + MAPPING_OFFSET, count ? "0 and read-only" : "missing");
}

static void repair_pdos(struct eds_import *import, uint16_t first, const char *count_key)
{
    add_implied_pdos(import, first, count_key);
    for (uint16_t index = first; index < (uint16_t)(first + PDOS_MAX); index++) {
        struct entry *type = eds_integer(import, index, PDO_TYPE);
        if (type && eds_origin(import, type).source == SOURCE_NONE)
            type->factory.bits = TRANSMIT_MANUFACTURER_EVENT;
        repair_mapping(import, index + MAPPING_OFFSET);
        if (first == INDEX_TPDO)
            check_sendable(import, index);
    }
}

void eds_repair_pdos(struct eds_import *import)
{
    repair_pdos(import, INDEX_RPDO, "NrOfRXPDO");
    repair_pdos(import, INDEX_TPDO, "NrOfTXPDO");
}
