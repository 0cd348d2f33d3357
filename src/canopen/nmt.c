#include "canopen/nmt.h"

#include "canopen/node_state.h"

static void enter(struct node *node, enum nmt_state state)
{
    if (state == node->state)
        return;
    node->state = state;
    if (state != NMT_OPERATIONAL && state != NMT_PREOPERATIONAL) {
        sdo_stop(node);
        emcy_cancel(node);
    }
    tpdo_restart(node);
    rpdo_reset(node);
    srdo_configure(node);
    sync_configure(node);
    if (node->application->state_changed)
        node->application->state_changed(node->application_context, node->now, state);
    node_announce(node, CHANGED_STATE);
}

/* Stops the services, as every reset and a loss of power do. */
static void stop_services(struct node *node, enum nmt_state state)
{
    enter(node, state);
    heartbeat_stop(node);
    emcy_reset(node);
    guarding_reset(node);
    sdo_reset(node);
    storage_reset(node);
    node->not_ready_until = 0;
    node->boot_at = NEVER;
}

uint64_t nmt_pending_id(const struct node *node)
{
    const struct entry *entry = node->roles[ROLE_NODE_ID];
    return (node_get(node, entry) + node->traits->node_id_offset) & type_mask(entry->type);
}

bool nmt_takes_id(const struct node *node, uint64_t id)
{
    return (id >= 1 && id <= node->traits->highest_id) ||
           (id == NODE_ID_UNCONFIGURED && node->traits->lss == LSS_FULL);
}

void nmt_activate_id(struct node *node)
{
    uint64_t id = nmt_pending_id(node);
    node->id = nmt_takes_id(node, id) ? (uint8_t)id : node->start_id;
}

void nmt_reboot(struct node *node, nanos delay)
{
    stop_services(node, NMT_INITIALISING);
    if (node->id != NODE_ID_UNCONFIGURED)
        node->boot_at = after(node->now, delay);
}

void nmt_reset(struct node *node, bool full)
{
    full |= node->traits->reset_is_always_full;
    stop_services(node, NMT_INITIALISING);
    lss_reset(node);
    if (!node->traits->history_stored)
        emcy_clear_history(node);
    storage_reload(node, full ? GROUP_ALL : GROUP_COMMUNICATION);
    if (node->application->reset)
        node->application->reset(node->application_context, node->now, full);
    /* CiA 305 lets a new bit rate wait for its own command. */
    if (full || node->traits->lss != LSS_FULL)
        controller_activate_bitrate(node);
    node_configure_services(node);
    nmt_reboot(node, node->boot_time);
}

/*
 * CiA 302: bit 2 of 1F80h keeps a device from starting itself. Many devices that never do so have 0 there, so
 * a factory value of 0 does not count.
 */
static bool starts_itself(const struct node *node)
{
    const uint32_t waits = 1U << 2;
    const struct entry *startup = values_find_integer(node, INDEX_NMT_STARTUP, 0);
    uint32_t value = values_u32(node, startup);
    return startup && !(value & waits) && (value || node_factory_value(node, startup).bits & waits);
}

void nmt_boot(struct node *node)
{
    node->boot_at = NEVER;
    /* Initialisation ends once the boot-up has been sent, which it cannot be while the node is cut off. */
    if (node->controller.cut_off)
        return;
    node_send(node, &(struct frame){.id = COB_HEARTBEAT + node->id, .length = 1}, TRAFFIC_SERVICE);
    enter(node, NMT_PREOPERATIONAL);
    heartbeat_start(node);
    if (node->autostart || starts_itself(node))
        enter(node, NMT_OPERATIONAL);
    controller_report_state(node);
    emcy_inject(node);
    struct node_fault *not_ready = faults_find(node, FAULT_NOT_READY, 0);
    if (not_ready) {
        node->not_ready_until = after(node->now, not_ready->amount);
        faults_count(node, not_ready);
    }
    node_announce(node, CHANGED_BOOTED);
    if (node->application->booted)
        node->application->booted(node->application_context, node->now);
}

void nmt_retry_boot(struct node *node)
{
    if (node->state == NMT_INITIALISING && node->boot_at == NEVER && node->id != NODE_ID_UNCONFIGURED)
        node->boot_at = node->now;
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
    stop_services(node, NMT_OFF);
    lss_reset(node);
    controller_power_off(node);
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
        enter(node, NMT_OPERATIONAL);
        break;
    case NMT_STOP:
        enter(node, NMT_STOPPED);
        break;
    case NMT_ENTER_PREOPERATIONAL:
        enter(node, NMT_PREOPERATIONAL);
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
void nmt_react_to_error(struct node *node, enum error_class error_class)
{
    enum {
        GO_PREOPERATIONAL = 0,
        GO_STOPPED = 2,
    };
    const struct entry *behaviour = values_find_integer(node, INDEX_ERROR_BEHAVIOUR, error_class);
    if (!node_is_up(node) ||
        (!behaviour && (error_class != BEHAVIOUR_COMMUNICATION || !node->traits->guarding_emcy)))
        return;
    if (values_u32(node, behaviour) == GO_STOPPED)
        enter(node, NMT_STOPPED);
    else if (values_u32(node, behaviour) == GO_PREOPERATIONAL && node->state == NMT_OPERATIONAL)
        enter(node, NMT_PREOPERATIONAL);
}

abort_code nmt_check_node_id(const struct node *node, const struct write *write, struct problem *why)
{
    const struct traits *traits = node->traits;
    uint64_t id = write->bits + traits->node_id_offset;
    if (write->bits <= traits->highest_id && id >= 1 && id <= traits->highest_id)
        return ABORT_NONE;
    if (!traits->node_id_offset)
        return access_refuse(why, ABORT_RANGE, "a node id is from 1 to %u", traits->highest_id);
    return access_refuse(why, ABORT_RANGE,
                         "a node id is from 1 to %u, and this device adds %u to the value of %04Xh:%X",
                         traits->highest_id, traits->node_id_offset, write->entry->index, write->entry->sub);
}

abort_code nmt_check_behaviour(const struct node *node, const struct write *write, struct problem *why)
{
    (void)node;
    if (write->bits > 2 && write->bits < 0x80)
        return access_refuse(why, ABORT_RANGE,
                             "1029h takes 0 (Pre-operational), 1 (no change) or 2 (Stopped)");
    return ABORT_NONE;
}
