#include "links/local/filter.h"

#include "base/minmax.h"

static bool matches(struct can_filter filter, canid_t id)
{
    canid_t mask = filter.can_mask;
    /* A filter with this bit in its mask is for error frames, and those match no other. */
    if ((mask | id) & CAN_ERR_FLAG)
        return (mask & id & CAN_ERR_FLAG) && (mask & id & CAN_ERR_MASK);
    if ((mask & CAN_EFF_FLAG) && !(filter.can_id & CAN_EFF_FLAG))
        mask &= CAN_SFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG;
    bool is_inverted = filter.can_id & CAN_INV_FILTER;
    return ((id & mask) == (filter.can_id & mask)) != is_inverted;
}

bool local_filters_pass(const struct local_slot *slot, canid_t id)
{
    const struct local_filters *filters = &slot->filters[slot->filters_in_use & 1];
    size_t count = min_size(filters->count, LOCAL_FILTERS_MAX);
    size_t needed = slot->options & LOCAL_JOIN_FILTERS ? max_size(count, 1) : 1;
    size_t matched = (id & CAN_ERR_FLAG) && (id & slot->error_mask & CAN_ERR_MASK);
    for (size_t i = 0; i < count && matched < needed; i++)
        matched += matches(filters->items[i], id);
    return matched >= needed;
}
