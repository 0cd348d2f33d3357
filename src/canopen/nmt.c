/* The NMT state machine: CiA 301 7.3.2. */
#include "canopen/services.h"

void nmt_enter(struct node *node, enum nmt_state state)
{
    if (state == node->state)
        return;
    node->state = state;
    if (state != NMT_OPERATIONAL && state != NMT_PREOPERATIONAL) {
        sdo_close(node);
        outbox_cancel(node, ERRAND_SDO);
        outbox_cancel(node, ERRAND_EMCY);
    }
    tpdo_restart(node);
    rpdo_reset(node);
    srdo_configure(node);
    sync_configure(node);
    node_announce(node, CHANGED_STATE);
}

/* What neither a reset nor a loss of power lets a node remember. */
static void fall_silent(struct node *node, enum nmt_state state)
{
    nmt_enter(node, state);
    heartbeat_stop(node);
    emcy_forget(node);
    node->guarding = (struct guarding){.expires_at = NEVER};
    node->sdo.busy_until = 0;
    node->storage.client = STORE_FOR_NOBODY;
    node->boot_at = NEVER;
}

void nmt_reboot(struct node *node, nanos delay)
{
    fall_silent(node, NMT_INITIALISING);
    if (node->id != NODE_ID_UNCONFIGURED)
        node->boot_at = after(node->now, delay);
}

void nmt_reset(struct node *node, bool full)
{
    full |= node->traits->reset_is_always_full;
    fall_silent(node, NMT_INITIALISING);
    node->lss = (struct lss){0};
    if (!node->traits->history_stored)
        node->emcy.history_count = 0;
    storage_reload(node, full ? GROUP_ALL : GROUP_COMMUNICATION);
    /* CiA 305 lets a new bit rate wait for its own command. */
    if (full || node->traits->lss != LSS_FULL)
        controller_activate_bitrate(node);
    node_configure_services(node);
    nmt_reboot(node, node->boot_time);
}

/* CiA 302: bit 2 of 1F80h keeps a device from starting itself. Many that never do have 0 there. */
static bool starts_itself(const struct node *node)
{
    const uint32_t waits = 1U << 2;
    const struct entry *startup = find_number(node, INDEX_NMT_STARTUP, 0);
    uint32_t value = get_u32(node, startup);
    return startup && !(value & waits) && (value || node_factory_value(node, startup).bits & waits);
}

void nmt_boot(struct node *node)
{
    node->boot_at = NEVER;
    /* Initialisation ends once the boot-up has been sent, which it cannot be while the node is cut off. */
    if (node->controller.cut_off)
        return;
    node_send(node, &(struct frame){.id = COB_HEARTBEAT + node->id, .length = 1}, TRAFFIC_SERVICE);
    nmt_enter(node, NMT_PREOPERATIONAL);
    heartbeat_start(node);
    if (node->autostart || starts_itself(node))
        nmt_enter(node, NMT_OPERATIONAL);
    controller_booted(node);
    emcy_set(node, SOURCE_INJECTED, node->faults.emcy);
    if (node->application)
        node->application->booted(node->application_context, node->now);
}

void node_power(struct node *node, nanos now, bool on)
{
    node->now = now;
    if (on == (node->state != NMT_OFF))
        return;
    if (on) {
        nmt_reset(node, true);
        return;
    }
    fall_silent(node, NMT_OFF);
    node->lss = (struct lss){0};
    node->storage.backlog_count = 0;
    node->controller.recovery_untold = false;
    for (size_t i = 0; i < WIRE_ERROR_KINDS; i++)
        node->controller.wire_errors[i] = 0;
}

void nmt_receive(struct node *node, const struct frame *frame)
{
    if (frame->length < 2) {
        node_refuse(node, "an NMT command of %u bytes is ignored; it needs the command and a node id",
                    frame->length);
        return;
    }
    if (frame->data[1] && frame->data[1] != node->id)
        return;
    if (!node_is_up(node)) {
        if (frame->data[1] || node->state == NMT_INITIALISING)
            node_refuse(node, "NMT command %02Xh is ignored; node %u is %s", frame->data[0], node->id,
                        nmt_state_name(node->state));
        return;
    }
    switch (frame->data[0]) {
    case NMT_START:
        nmt_enter(node, NMT_OPERATIONAL);
        break;
    case NMT_STOP:
        nmt_enter(node, NMT_STOPPED);
        break;
    case NMT_ENTER_PREOPERATIONAL:
        nmt_enter(node, NMT_PREOPERATIONAL);
        break;
    case NMT_RESET_NODE:
    case NMT_RESET_COMMUNICATION:
        nmt_reset(node, frame->data[0] == NMT_RESET_NODE);
        break;
    default:
        node_refuse(node, "%02Xh is no NMT command; they are 01h, 02h, 80h, 81h and 82h", frame->data[0]);
    }
}

/* CiA 301 7.5.2.32. Without 1029h, a communication error ends Operational on a device that reports them. */
void nmt_react_to_error(struct node *node, unsigned behaviour_sub)
{
    enum {
        GO_PREOPERATIONAL = 0,
        GO_STOPPED = 2,
    };
    const struct entry *behaviour = find_number(node, INDEX_ERROR_BEHAVIOUR, behaviour_sub);
    if (!node_is_up(node) ||
        (!behaviour && (behaviour_sub != BEHAVIOUR_COMMUNICATION || !node->traits->guarding_emcy)))
        return;
    if (get_u32(node, behaviour) == GO_STOPPED)
        nmt_enter(node, NMT_STOPPED);
    else if (get_u32(node, behaviour) == GO_PREOPERATIONAL && node->state == NMT_OPERATIONAL)
        nmt_enter(node, NMT_PREOPERATIONAL);
}
