/* What may be written to a COB-ID. */
#include "canopen/services.h"

/* CiA 301 7.3.5 */
static bool is_restricted(uint32_t id)
{
    return id <= 0x07F || (id >= 0x101 && id <= 0x180) || (id >= 0x581 && id <= 0x5FF) ||
           (id >= 0x601 && id <= 0x67F) || (id >= 0x6E0 && id <= 0x6FF) || (id >= 0x701 && id <= 0x7FF);
}

abort_code cob_id_check_form(const struct node *node, const struct write *write, bool in_use,
                             struct problem *why)
{
    const struct entry *entry = write->entry;
    uint32_t id = (uint32_t)write->bits & COB_ID_BITS;
    if (!(id & COB_EXTENDED) && id > FRAME_STANDARD_MASK)
        return refusal(why, ABORT_RANGE, "%04Xh:%X: the id %Xh has more than 11 bits, so bit 29 must be set",
                       entry->index, entry->sub, id);
    if (in_use && node->traits->restricted_cob_ids && is_restricted(id) && write->bits != write->old_bits)
        return refusal(why, ABORT_RANGE, "%04Xh:%X: CiA 301 reserves the id %03Xh", entry->index, entry->sub,
                       id);
    return ABORT_NONE;
}

abort_code cob_id_check(const struct node *node, const struct write *write, struct problem *why)
{
    bool stays_valid = !((write->bits | write->old_bits) & COB_INVALID);
    bool moves = (write->bits ^ write->old_bits) & COB_ID_BITS;
    if (stays_valid && moves && !write->is_setting && !node->traits->cob_id_changes_directly)
        return refusal(why, ABORT_RANGE,
                       "%04Xh:%X cannot go from one valid id straight to another; write %08Xh first",
                       write->entry->index, write->entry->sub, (uint32_t)write->old_bits | COB_INVALID);
    return cob_id_check_form(node, write, !(write->bits & COB_INVALID), why);
}
