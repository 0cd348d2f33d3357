#include "canopen/sync.h"

#include "canopen/node_state.h"

/* A SYNC and one PDO take about this long at 1 Mbit/s. */
#define SHORTEST_PERIOD (100 * MICROSECOND)

void sync_configure(struct node *node)
{
    struct sync *sync = &node->sync;
    const struct entry *entry = values_find_integer(node, INDEX_SYNC_COB_ID, 0);
    uint32_t cob_id = entry ? values_u32(node, entry) : COB_SYNC;
    nanos period = cob_id & COB_SYNC_PRODUCER ? values_u32_at(node, INDEX_SYNC_PERIOD, 0) * MICROSECOND : 0;
    if (period)
        period = later(period, SHORTEST_PERIOD);

    if (!period || (node->state != NMT_OPERATIONAL && node->state != NMT_PREOPERATIONAL)) {
        sync->at = NEVER;
    } else if (sync->at == NEVER || period != sync->period) {
        sync->at = after(node->now, period);
        sync->counter = 0;
    }
    if (!node_is_up(node))
        sync->last_at = NEVER;
    sync->period = period;
    sync->frame_id = cob_frame_id(cob_id);
    sync->overflow = (uint8_t)values_u32_at(node, INDEX_SYNC_OVERFLOW, 0);
}

void sync_receive(struct node *node, const struct frame *frame)
{
    if (node->state == NMT_STOPPED)
        return;
    bool lacks_counter = node->sync.overflow && frame->length != 1;
    emcy_set(node, ERROR_SOURCE_SYNC_LENGTH, lacks_counter ? EMCY_SYNC_LENGTH : EMCY_NO_ERROR);
    if (lacks_counter) {
        node_refuse(node, "a SYNC of %u bytes is ignored: 1019h asks for a counter of 1 byte", frame->length);
        return;
    }
    node->sync.last_at = node->now;
    if (node->state == NMT_OPERATIONAL) {
        tpdo_sync(node, node->sync.overflow ? frame->data[0] : 0);
        rpdo_sync(node);
        if (node->application->sync)
            node->application->sync(node->application_context, node->now);
    }
}

bool sync_window_closed(const struct node *node)
{
    nanos window = values_u32_at(node, INDEX_SYNC_WINDOW, 0) * MICROSECOND;
    return window && node->now > after(node->sync.last_at, window);
}

void sync_run(struct node *node)
{
    struct sync *sync = &node->sync;
    sync->at = after(sync->at, sync->period);
    sync->counter = sync->counter >= sync->overflow ? 1 : sync->counter + 1;
    struct frame frame = {.id = sync->frame_id};
    if (sync->overflow)
        frame = (struct frame){.id = sync->frame_id, .length = 1, .data = {sync->counter}};
    node_send(node, &frame, TRAFFIC_CYCLIC);
    sync_receive(node, &frame);
}

uint64_t sync_skip(struct node *node, nanos now)
{
    return node_skip_periods(&node->sync.at, node->sync.period, now);
}

void sync_written(struct node *node, const struct entry *entry)
{
    (void)entry;
    sync_configure(node);
}

abort_code sync_check_overflow(const struct node *node, const struct write *write, struct problem *why)
{
    if (!write->is_setting && write->bits != write->old_bits && values_u32_at(node, INDEX_SYNC_PERIOD, 0))
        return access_refuse(why, ABORT_STATE, "1019h can change only while 1006h is 0");
    if (write->bits == 1 || write->bits > TRANSMIT_LAST_SYNC)
        return access_refuse(why, ABORT_RANGE, "1019h takes 0, or 2 to 240");
    return ABORT_NONE;
}

abort_code sync_check_cob_id(const struct node *node, const struct write *write, struct problem *why)
{
    if (write->bits & COB_SYNC_PRODUCER && node->traits->sync_producer_needs_period &&
        !values_find_integer(node, INDEX_SYNC_PERIOD, 0))
        return access_refuse(
            why, ABORT_RANGE,
            "bit 30 of 1005h must be 0: this device has no 1006h, so it cannot produce SYNC");
    bool goes_on_producing = write->bits & write->old_bits & COB_SYNC_PRODUCER;
    if (goes_on_producing && (write->bits ^ write->old_bits) & COB_ID_BITS && !write->is_setting &&
        !node->traits->cob_id_changes_directly)
        return access_refuse(why, ABORT_RANGE, "the id in 1005h can change only while bit 30 is 0");
    return access_check_cob_id_form(node, write, true, why);
}
