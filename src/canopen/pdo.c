/* The communication parameters that TPDOs and RPDOs share: CiA 301 7.5.2.35 and 7.5.2.37. */
#include "canopen/services.h"

void pdo_load(const struct node *node, struct pdo *pdo)
{
    const struct entry *cob_id = find_number(node, pdo->index, PDO_COB_ID);
    const struct entry *type = find_number(node, pdo->index, PDO_TYPE);
    pdo->cob_id = cob_id ? get_u32(node, cob_id) : COB_INVALID;
    pdo->type = type ? (uint8_t)get_u32(node, type) : TRANSMIT_MANUFACTURER_EVENT;
    pdo->period = number_at(node, pdo->index, PDO_EVENT_TIMER) * MILLISECOND;
    layout_build(node, &pdo->layout, pdo->index + (unsigned)(INDEX_TPDO_MAPPING - INDEX_TPDO), 1, 1);
}

bool pdo_is_live(const struct node *node, const struct pdo *pdo)
{
    return node->state == NMT_OPERATIONAL && !(pdo->cob_id & COB_INVALID) && pdo->layout.length;
}

bool pdo_is_described_by(const struct pdo *pdo, const struct entry *entry)
{
    return entry->index == pdo->index || entry->index == pdo->index + (INDEX_TPDO_MAPPING - INDEX_TPDO);
}

abort_code pdo_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    bool transmits = entry->index >= INDEX_TPDO;
    if (entry->index >= (transmits ? INDEX_TPDO_MAPPING : INDEX_RPDO_MAPPING))
        return mapping_check(node, write, why);
    if (entry->sub == PDO_COB_ID)
        return cob_id_check(node, write, why);
    if (entry->sub == PDO_TYPE && write->bits > TRANSMIT_LAST_SYNC &&
        write->bits < (transmits ? TRANSMIT_SYNC_RTR : TRANSMIT_MANUFACTURER_EVENT))
        return refusal(why, ABORT_RANGE, "%04Xh:2: transmission type %u is reserved", entry->index,
                       (unsigned)write->bits);
    if (!transmits || (entry->sub != PDO_INHIBIT_TIME && entry->sub != PDO_SYNC_START))
        return ABORT_NONE;
    if (entry->sub == PDO_SYNC_START && write->bits > TRANSMIT_LAST_SYNC)
        return refusal(why, ABORT_RANGE, "%04Xh:6 takes 0 to 240", entry->index);
    const struct entry *cob_id = find_number(node, entry->index, PDO_COB_ID);
    if (!write->is_setting && write->bits != write->old_bits && cob_id && entry_writable(cob_id) &&
        !(get_u32(node, cob_id) & COB_INVALID))
        return refusal(why, ABORT_RANGE,
                       "%04Xh:%X can change only while the PDO is invalid; set bit 31 of %04Xh:1 first",
                       entry->index, entry->sub, entry->index);
    return ABORT_NONE;
}
