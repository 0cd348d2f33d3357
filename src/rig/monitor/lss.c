/* The rules for LSS. */
#include "rig/monitor/checks.h"

static size_t count_configuring(const struct bus *bus)
{
    size_t count = 0;
    for (size_t i = 0; i < bus->nodes.count; i++)
        count += node_in_lss_configuration(bus->nodes.devices[i]->node);
    return count;
}

static void check_setting(struct subject subject)
{
    const struct bus *bus = subject.bus;
    const uint8_t *request = subject.frame->data;
    size_t count = count_configuring(bus);
    bool sets_id = request[0] == LSS_CONFIGURE_ID;
    if (sets_id && (!request[1] || (request[1] > NODE_ID_MAX && request[1] != NODE_ID_UNCONFIGURED)))
        monitor_report(subject, RULE_LSS_SETTING, BY_FORM,
                       "gives out the node id %u by LSS; an id is 1 to 127, or 255", request[1]);
    else if (sets_id && count > 1)
        monitor_report(subject, RULE_LSS_SETTING, BY_STATE,
                       "gives the node id %u to %zu nodes at once by LSS", request[1], count);
    else if (!count && !bus->monitor.has_switched_all)
        /* On a real wire, the setting may be meant for a device that is not simulated. */
        monitor_report(subject, RULE_LSS_SETTING, bus->has_real_wire ? BY_GUESS : BY_STATE,
                       "sends the LSS setting %02Xh while no node is in the configuration state", request[0]);
}

void monitor_check_lss(struct bus *bus, const struct wire_frame *sent)
{
    struct monitor *monitor = &bus->monitor;
    const struct frame *frame = &sent->frame;
    struct subject subject = {bus, NULL, frame};
    if (sent->since < monitor->silent_until)
        monitor_report(subject, RULE_LSS_SILENCE, BY_TIME,
                       "sends a frame before twice the delay for the new bit rate has passed");
    monitor->silent_until = 0;
    if (frame->id != COB_LSS_REQUEST)
        return;
    if (frame->length != FRAME_BYTES) {
        monitor_report(subject, RULE_REQUEST_LENGTH, BY_FORM, "sends an LSS request of length %u, not 8",
                       frame->length);
        return;
    }
    uint8_t command = frame->data[0];
    if (command == LSS_SWITCH_GLOBAL)
        monitor->has_switched_all = frame->data[1] == 1;
    if (command >= LSS_CONFIGURE_ID && command <= LSS_STORE)
        check_setting(subject);
    if (command != LSS_ACTIVATE_BIT_TIMING)
        return;
    /* A real clock may show this frame late, so there only the first half of the pause is checked. */
    monitor->silent_until =
        sent->since + (bus->rig->is_live ? 1 : 2) * (nanos)le_get(frame->data + 1, 2) * MILLISECOND;
    for (size_t i = 0; i < bus->nodes.count; i++)
        monitor_record(bus->nodes.devices[i])->awaits_boot_up |=
            node_in_lss_configuration(bus->nodes.devices[i]->node);
}
