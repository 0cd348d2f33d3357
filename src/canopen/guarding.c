#include "canopen/guarding.h"

#include "canopen/node_state.h"

static nanos life_time(const struct node *node)
{
    if (node->heartbeat.period)
        return 0;
    return (uint16_t)values_u32_at(node, INDEX_GUARD_TIME, 0) * MILLISECOND *
           (uint8_t)values_u32_at(node, INDEX_LIFE_TIME_FACTOR, 0);
}

static void watch_until(struct node *node, nanos time)
{
    node->guarding.expires_at = time;
    node->guarding.expired = false;
    emcy_set(node, ERROR_SOURCE_LIFE_GUARD, EMCY_NO_ERROR);
}

void guarding_reset(struct node *node)
{
    node->guarding = (struct guarding){.expires_at = NEVER};
}

void guarding_receive(struct node *node)
{
    if (!node->traits->guarding) {
        node_refuse(node, "a guarding request is ignored: this device has only the heartbeat (1017h)");
        return;
    }
    if (node->heartbeat.period) {
        node_refuse(node, "a guarding request is ignored while the heartbeat (1017h) is on");
        return;
    }
    struct guarding *guarding = &node->guarding;
    uint8_t reply = (uint8_t)(node->state | (guarding->toggle ? 0x80U : 0));
    node_send(node, &(struct frame){.id = COB_HEARTBEAT + node->id, .length = 1, .data = {reply}},
              TRAFFIC_SERVICE);
    if (!faults_use(node, FAULT_BAD_TOGGLE))
        guarding->toggle = !guarding->toggle;
    nanos life = life_time(node);
    watch_until(node, life ? after(node->now, life) : NEVER);
}

void guarding_run(struct node *node)
{
    node->guarding.expires_at = NEVER;
    node->guarding.expired = true;
    if (node->traits->guarding_emcy)
        emcy_set(node, ERROR_SOURCE_LIFE_GUARD, EMCY_LIFE_GUARD);
    node_lose_connection(node, LOST_GUARDING);
    if (node->traits->guarding_emcy)
        nmt_react_to_error(node, BEHAVIOUR_COMMUNICATION);
}

void guarding_written(struct node *node, const struct entry *entry)
{
    (void)entry;
    if (!life_time(node))
        watch_until(node, NEVER);
}
