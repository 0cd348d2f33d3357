#include "canopen/heartbeat.h"

#include "base/alloc.h"
#include "canopen/node_state.h"

static uint8_t producer_of(uint64_t setting)
{
    uint8_t id = (uint8_t)(setting >> 16);
    return (uint16_t)setting && id <= NODE_ID_MAX ? id : 0;
}

uint8_t heartbeat_producer_id(const struct node *node, const struct heartbeat_consumer *consumer)
{
    return producer_of(node_get(node, consumer->entry));
}

void heartbeat_init(struct node *node)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    const struct entry *entry;
    for (unsigned sub = 1; (entry = values_find_integer(node, INDEX_HEARTBEAT_CONSUMER, sub)); sub++)
        ARRAY_APPEND(heartbeat->consumers, heartbeat->consumer_count)->entry = entry;
    heartbeat_stop(node);
}

void heartbeat_stop(struct node *node)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    heartbeat->at = NEVER;
    heartbeat->first_overdue_at = NEVER;
    for (size_t i = 0; i < heartbeat->consumer_count; i++) {
        heartbeat->consumers[i].overdue_at = NEVER;
        heartbeat->consumers[i].missing = false;
    }
}

void heartbeat_start(struct node *node)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    heartbeat->period = values_u32_at(node, INDEX_HEARTBEAT_TIME, 0) * MILLISECOND;
    heartbeat->at = heartbeat->period && node_is_up(node) ? after(node->now, heartbeat->period) : NEVER;
}

static void review_consumers(struct node *node)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    bool missing = false;
    heartbeat->first_overdue_at = NEVER;
    for (size_t i = 0; i < heartbeat->consumer_count; i++) {
        missing |= heartbeat->consumers[i].missing;
        heartbeat->first_overdue_at =
            earlier(heartbeat->first_overdue_at, heartbeat->consumers[i].overdue_at);
    }
    emcy_set(node, ERROR_SOURCE_HEARTBEAT, missing ? EMCY_LIFE_GUARD : EMCY_NO_ERROR);
}

static void notice_overdue(struct node *node)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    for (size_t i = 0; i < heartbeat->consumer_count; i++) {
        struct heartbeat_consumer *consumer = &heartbeat->consumers[i];
        if (consumer->overdue_at <= node->now) {
            consumer->overdue_at = NEVER;
            consumer->missing = true;
            /* Each producer that goes missing is an error of its own. */
            emcy_set_silently(node, ERROR_SOURCE_HEARTBEAT, EMCY_NO_ERROR);
            review_consumers(node);
        }
    }
    node_lose_connection(node, LOST_HEARTBEAT);
    nmt_react_to_error(node, BEHAVIOUR_COMMUNICATION);
}

void heartbeat_run(struct node *node)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    if (heartbeat->first_overdue_at <= node->now)
        notice_overdue(node);
    if (heartbeat->at > node->now)
        return;
    heartbeat->at = after(heartbeat->at, heartbeat->period);
    if (!faults_use(node, FAULT_NO_HEARTBEAT))
        node_send(
            node,
            &(struct frame){.id = COB_HEARTBEAT + node->id, .length = 1, .data = {(uint8_t)node->state}},
            TRAFFIC_CYCLIC);
}

uint64_t heartbeat_skip(struct node *node, nanos now)
{
    return node_skip_periods(&node->heartbeat.at, node->heartbeat.period, now);
}

void heartbeat_receive(struct node *node, const struct frame *frame)
{
    struct heartbeat *heartbeat = &node->heartbeat;
    /* Watching begins with the first heartbeat, and a boot-up message does not count as one. */
    if (frame->length != 1 || frame->data[0] == NMT_INITIALISING)
        return;
    for (size_t i = 0; i < heartbeat->consumer_count; i++) {
        struct heartbeat_consumer *consumer = &heartbeat->consumers[i];
        uint8_t producer = heartbeat_producer_id(node, consumer);
        if (producer && frame->id == COB_HEARTBEAT + (uint32_t)producer) {
            consumer->overdue_at = after(node->now, (uint16_t)node_get(node, consumer->entry) * MILLISECOND);
            consumer->missing = false;
            review_consumers(node);
        }
    }
}

abort_code heartbeat_check(const struct node *node, const struct write *write, struct problem *why)
{
    uint8_t producer = producer_of(write->bits);
    for (size_t i = 0; producer && i < node->heartbeat.consumer_count; i++) {
        const struct heartbeat_consumer *other = &node->heartbeat.consumers[i];
        if (other->entry != write->entry && heartbeat_producer_id(node, other) == producer)
            return access_refuse(why, ABORT_INCOMPATIBLE, "1016h:%X already watches node %u",
                                 other->entry->sub, producer);
    }
    return ABORT_NONE;
}

void heartbeat_written(struct node *node, const struct entry *entry)
{
    if (entry->index == INDEX_HEARTBEAT_TIME) {
        heartbeat_start(node);
        guarding_written(node, entry);
        return;
    }
    for (size_t i = 0; i < node->heartbeat.consumer_count; i++)
        if (node->heartbeat.consumers[i].entry == entry)
            node->heartbeat.consumers[i] = (struct heartbeat_consumer){.entry = entry, .overdue_at = NEVER};
    review_consumers(node);
}
