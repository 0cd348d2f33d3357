/* Which values stand where in a PDO or SRDO, and the rules for changing that: CiA 301 7.5.2.36 and 7.5.2.38.
 */
#include "base/alloc.h"
#include "canopen/services.h"

enum {
    FRAME_BITS = 8 * FRAME_BYTES,
};

static bool is_rpdo_mapping(unsigned index)
{
    return index >= INDEX_RPDO_MAPPING && index < INDEX_TPDO;
}

/* With `by_master`, the object must also be marked as mappable; what a device is delivered with need not be.
 */
static abort_code resolve(const struct node *node, unsigned mapping_index, uint32_t mapping, bool by_master,
                          struct field *field, struct problem *why)
{
    uint16_t index = (uint16_t)(mapping >> 16);
    uint8_t sub = (uint8_t)(mapping >> 8);
    bool receives = is_rpdo_mapping(mapping_index);
    *field = (struct field){.bits = (uint8_t)mapping};
    bool dummy = type_info(index) && type_info(index)->size && !sub && (receives || !by_master);
    if (dummy && field->bits && field->bits <= 8 * type_info(index)->size)
        return ABORT_NONE;

    const struct entry *entry = dictionary_find(node->dictionary, index, sub);
    if (!entry)
        return refusal(why, type_info(index) ? ABORT_NOT_MAPPABLE : ABORT_NO_OBJECT,
                       "%04Xh:%X cannot be mapped: this device has no such object", index, sub);
    if ((by_master && !entry->mappable) || (receives ? !entry_writable(entry) : entry->access == ACCESS_WO))
        return refusal(why, ABORT_NOT_MAPPABLE, "%04Xh:%X cannot be mapped into %s", index, sub,
                       receives ? "an RPDO" : "a TPDO");
    const struct type_info *type = type_info(entry->type);
    unsigned most = type->kind == KIND_BYTES ? FRAME_BITS : 8U * type->size;
    if (!field->bits || field->bits > most || (type->kind == KIND_BYTES && field->bits % 8))
        return refusal(why, ABORT_NOT_MAPPABLE, "%04Xh:%X is %s and cannot be mapped with %u bits", index,
                       sub, type->standard, field->bits);
    field->entry = entry;
    return ABORT_NONE;
}

void layout_build(const struct node *node, struct layout *layout, unsigned index, unsigned first,
                  unsigned step)
{
    unsigned count = (uint8_t)number_at(node, index, 0);
    unsigned bits = 0;
    layout->count = 0;
    for (unsigned sub = first; sub <= count; sub += step) {
        struct field field;
        struct problem why;
        /* A data sheet may map what it does not describe: that goes as zeros, so that the rest keeps its
         * place. */
        if (resolve(node, index, number_at(node, index, sub), false, &field, &why))
            field.entry = NULL;
        if (!field.bits)
            continue;
        if (bits + field.bits > FRAME_BITS)
            break;
        bits += field.bits;
        *ARRAY_APPEND(layout->fields, layout->count) = field;
    }
    layout->length = (uint8_t)((bits + 7) / 8);
}

uint64_t layout_pack(struct node *node, const struct layout *layout)
{
    uint64_t data = 0;
    unsigned shift = 0;
    for (size_t i = 0; i < layout->count; i++) {
        const struct field *field = &layout->fields[i];
        if (field->entry)
            data |= (access_read_bits(node, field->entry) & field_mask(field)) << shift;
        shift += field->bits;
    }
    return data;
}

static abort_code check_count(const struct node *node, const struct write *write, struct problem *why)
{
    unsigned index = write->entry->index;
    unsigned bits = 0;
    for (unsigned sub = 1; sub <= write->bits; sub++) {
        const struct entry *entry = find_number(node, index, sub);
        if (!entry)
            return refusal(why, ABORT_PDO_LENGTH, "%04Xh has only %u entries", index, sub - 1);
        /* Settings come in any order, and what is still missing then is left out. */
        if (write->is_setting && !get_u32(node, entry))
            continue;
        struct field field;
        bool delivered = get_u32(node, entry) == node_factory_value(node, entry).bits;
        abort_code code = resolve(node, index, get_u32(node, entry), !delivered, &field, why);
        if (code)
            return code;
        bits += field.bits;
    }
    if (bits > FRAME_BITS)
        return refusal(why, ABORT_PDO_LENGTH, "%04Xh would map %u bits, and a PDO has 64", index, bits);
    return ABORT_NONE;
}

abort_code mapping_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    unsigned parameters = entry->index - (unsigned)(INDEX_TPDO_MAPPING - INDEX_TPDO);
    const struct entry *cob_id = find_number(node, parameters, PDO_COB_ID);
    const struct entry *count = find_number(node, entry->index, 0);
    if (!write->is_setting && cob_id && entry_writable(cob_id) && !(get_u32(node, cob_id) & COB_INVALID))
        return refusal(why, ABORT_ACCESS,
                       "%04Xh can change only while its PDO is invalid; set bit 31 of %04Xh:1 first",
                       entry->index, parameters);
    if (!entry->sub)
        return check_count(node, write, why);
    if (!write->is_setting && count && entry_writable(count) && get_u32(node, count))
        return refusal(why, ABORT_ACCESS, "%04Xh:%X can change only while %04Xh:0 is 0", entry->index,
                       entry->sub, entry->index);
    struct field field;
    bool delivered = write->bits == node_factory_value(node, entry).bits;
    return write->bits ? resolve(node, entry->index, (uint32_t)write->bits, !delivered, &field, why)
                       : ABORT_NONE;
}
