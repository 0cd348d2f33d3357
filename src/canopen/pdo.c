#include "canopen/pdo.h"

#include "base/alloc.h"
#include "canopen/node_state.h"

enum {
    FRAME_BITS = 8 * FRAME_BYTES,
};

static bool is_rpdo_mapping(unsigned index)
{
    return index >= INDEX_RPDO_MAPPING && index < INDEX_TPDO;
}

/* Finds what a mapping entry names. Only a master's own choice (`by_master`) must be marked as mappable. */
static abort_code resolve(const struct node *node, unsigned mapping_index, uint32_t mapping, bool by_master,
                          struct mapping_field *field, struct problem *why)
{
    uint16_t index = (uint16_t)(mapping >> 16);
    uint8_t sub = (uint8_t)(mapping >> 8);
    bool receives = is_rpdo_mapping(mapping_index);
    *field = (struct mapping_field){.bits = (uint8_t)mapping};
    uint8_t granularity = node->traits->granularity;
    uint32_t dummies = receives ? node->traits->rpdo_dummies : node->traits->tpdo_dummies;
    bool dummy = type_info(index) && type_info(index)->size && !sub;
    if (by_master && dummy && !(dummies >> index & 1))
        return access_refuse(why, ABORT_NOT_MAPPABLE,
                             "this device takes no dummy of the type %s (%04Xh) in %s",
                             type_info(index)->standard, index, receives ? "an RPDO" : "a TPDO");
    const struct entry *entry = dictionary_find(node->dictionary, index, sub);
    if (by_master && (dummy || entry) && granularity && field->bits % granularity)
        return access_refuse(
            why, ABORT_NOT_MAPPABLE,
            "%04Xh:%X cannot be mapped with %u bits (%02Xh): this device's granularity is %u bits", index,
            sub, field->bits, field->bits, granularity);
    if (dummy && field->bits && field->bits <= 8 * type_info(index)->size)
        return ABORT_NONE;

    if (!entry)
        return access_refuse(why, type_info(index) ? ABORT_NOT_MAPPABLE : ABORT_NO_OBJECT,
                             "%04Xh:%X cannot be mapped: this device has no such object", index, sub);
    if ((by_master && !entry->mappable) || (receives ? !entry_writable(entry) : entry->access == ACCESS_WO))
        return access_refuse(why, ABORT_NOT_MAPPABLE, "%04Xh:%X cannot be mapped into %s", index, sub,
                             receives ? "an RPDO" : "a TPDO");
    const struct type_info *type = type_info(entry->type);
    unsigned most = type->kind == KIND_BYTES ? FRAME_BITS : 8U * type->size;
    if (!field->bits || field->bits > most || (type->kind == KIND_BYTES && field->bits % 8))
        return access_refuse(why, ABORT_NOT_MAPPABLE, "%04Xh:%X is %s and cannot be mapped with %u bits",
                             index, sub, type->standard, field->bits);
    field->entry = entry;
    return ABORT_NONE;
}

void mapping_load(const struct node *node, struct mapping *mapping, unsigned index, unsigned first,
                  unsigned step)
{
    unsigned count = (uint8_t)values_u32_at(node, index, 0);
    unsigned bits = 0;
    mapping->count = 0;
    for (unsigned sub = first; sub <= count; sub += step) {
        struct mapping_field field;
        struct problem why;
        /* A data sheet may map an object that it lacks. That becomes zeros, and the rest keeps its place. */
        if (resolve(node, index, values_u32_at(node, index, sub), false, &field, &why))
            field.entry = NULL;
        if (!field.bits)
            continue;
        if (bits + field.bits > FRAME_BITS)
            break;
        field.mask = UINT64_MAX >> (FRAME_BITS - field.bits);
        field.offset = (uint8_t)bits;
        field.is_computed = field.entry && access_is_computed(node, field.entry);
        bits += field.bits;
        *ARRAY_APPEND(mapping->fields, mapping->count) = field;
    }
    mapping->length = (uint8_t)((bits + 7) / 8);
}

uint64_t mapping_pack(struct node *node, const struct mapping *mapping)
{
    uint64_t data = 0;
    for (size_t i = 0; i < mapping->count; i++) {
        const struct mapping_field *field = &mapping->fields[i];
        uint64_t bits = 0;
        if (field->is_computed)
            bits = node->application->read(node->application_context, field->entry, node->now);
        else if (field->entry)
            bits = access_read_bits(node, field->entry);
        data |= (bits & field->mask) << field->offset;
    }
    return data;
}

/* A device accepts its own default entry, even one that its data sheet should not have. */
static abort_code check_entry(const struct node *node, const struct entry *entry, uint32_t mapping,
                              struct problem *why)
{
    struct mapping_field field;
    return mapping && values_is_delivered(node, entry, mapping)
               ? ABORT_NONE
               : resolve(node, entry->index, mapping, true, &field, why);
}

/* Whether this count makes the whole mapping the default one. */
static bool restores_default(const struct node *node, const struct write *count)
{
    for (unsigned sub = 1; sub <= count->bits; sub++) {
        const struct entry *entry = values_find_integer(node, count->entry->index, sub);
        if (entry && !values_is_delivered(node, entry, values_u32(node, entry)))
            return false;
    }
    return values_is_delivered(node, count->entry, count->bits);
}

static abort_code check_count(const struct node *node, const struct write *write, struct problem *why)
{
    unsigned index = write->entry->index;
    unsigned bits = 0;
    for (unsigned sub = 1; sub <= write->bits; sub++) {
        const struct entry *entry = values_find_integer(node, index, sub);
        if (!entry)
            return access_refuse(why, ABORT_PDO_LENGTH, "%04Xh has only %u entries", index, sub - 1);
        /* Settings come in any order, and what is still missing then is left out. */
        if (write->is_setting && !values_u32(node, entry))
            continue;
        abort_code code = check_entry(node, entry, values_u32(node, entry), why);
        if (code)
            return code;
        bits += (uint8_t)values_u32(node, entry);
    }
    if (bits > FRAME_BITS)
        return access_refuse(why, ABORT_PDO_LENGTH, "%04Xh would map %u bits, and a PDO has 64", index, bits);
    return ABORT_NONE;
}

abort_code mapping_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    unsigned parameters = entry->index - (unsigned)(INDEX_TPDO_MAPPING - INDEX_TPDO);
    const struct entry *cob_id = values_find_integer(node, parameters, PDO_COB_ID);
    const struct entry *count = values_find_integer(node, entry->index, 0);
    if (!write->is_setting && !node->traits->remaps_valid_pdo && cob_id && entry_writable(cob_id) &&
        !(values_u32(node, cob_id) & COB_INVALID))
        return access_refuse(
            why, ABORT_ACCESS,
            "%04Xh can change only while its PDO is invalid; set bit 31 of %04Xh:1 first. If the real device "
            "allows this, put `canopen = { remaps_valid_pdo = true; };` into a profile",
            entry->index, parameters);
    if (!entry->sub)
        return restores_default(node, write) ? ABORT_NONE : check_count(node, write, why);
    if (!write->is_setting && count && entry_writable(count) && values_u32(node, count))
        return access_refuse(why, ABORT_ACCESS, "%04Xh:%X can change only while %04Xh:0 is 0", entry->index,
                             entry->sub, entry->index);
    return write->bits ? check_entry(node, entry, (uint32_t)write->bits, why) : ABORT_NONE;
}

void pdo_load(const struct node *node, struct pdo *pdo)
{
    const struct entry *cob_id = values_find_integer(node, pdo->index, PDO_COB_ID);
    const struct entry *type = values_find_integer(node, pdo->index, PDO_TYPE);
    pdo->cob_id = cob_id ? values_u32(node, cob_id) : COB_INVALID;
    pdo->type = type ? (uint8_t)values_u32(node, type) : TRANSMIT_MANUFACTURER_EVENT;
    pdo->period = values_u32_at(node, pdo->index, PDO_EVENT_TIMER) * MILLISECOND;
    mapping_load(node, &pdo->mapping, pdo->index + (unsigned)(INDEX_TPDO_MAPPING - INDEX_TPDO), 1, 1);
}

bool pdo_is_live(const struct node *node, const struct pdo *pdo)
{
    return node->state == NMT_OPERATIONAL && !(pdo->cob_id & COB_INVALID) && pdo->mapping.length;
}

bool pdo_is_described_by(const struct pdo *pdo, const struct entry *entry)
{
    return entry->index == pdo->index || entry->index == pdo->index + (INDEX_TPDO_MAPPING - INDEX_TPDO);
}

abort_code pdo_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    bool transmits = entry->index >= INDEX_TPDO;
    if (entry->sub == PDO_COB_ID)
        return access_check_cob_id(node, write, why);
    if (entry->sub == PDO_TYPE && write->bits > TRANSMIT_LAST_SYNC &&
        write->bits < (transmits ? TRANSMIT_SYNC_RTR : TRANSMIT_MANUFACTURER_EVENT))
        return access_refuse(why, ABORT_RANGE, "%04Xh:2: transmission type %u is reserved", entry->index,
                             (unsigned)write->bits);
    if (!transmits || (entry->sub != PDO_INHIBIT_TIME && entry->sub != PDO_SYNC_START))
        return ABORT_NONE;
    if (entry->sub == PDO_SYNC_START && write->bits > TRANSMIT_LAST_SYNC)
        return access_refuse(why, ABORT_RANGE, "%04Xh:6 takes 0 to 240", entry->index);
    const struct entry *cob_id = values_find_integer(node, entry->index, PDO_COB_ID);
    if (!write->is_setting && write->bits != write->old_bits && cob_id && entry_writable(cob_id) &&
        !(values_u32(node, cob_id) & COB_INVALID))
        return access_refuse(why, ABORT_RANGE,
                             "%04Xh:%X can change only while the PDO is invalid; set bit 31 of %04Xh:1 first",
                             entry->index, entry->sub, entry->index);
    return ABORT_NONE;
}
