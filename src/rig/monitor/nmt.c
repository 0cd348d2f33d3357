/* The rules for NMT commands, and what must be in order when the master starts a node. */
#include <stddef.h>
#include <string.h>

#include "rig/monitor/checks.h"
#include "rig/program_faults.h"

/* A master that resets a node later than this after a save may have given up on the reply. */
#define SAVE_TIMEOUT (100 * MILLISECOND)

static bool is_addressed(const struct frame *command, const struct device *device)
{
    return !command->data[1] || command->data[1] == node_id(device->node);
}

static void check_form(struct subject subject)
{
    const struct frame *frame = subject.frame;
    uint8_t command = frame->data[0];
    if (frame->length != 2)
        monitor_report(subject, RULE_NMT_FORM, BY_FORM, "sends an NMT frame of length %u, not 2",
                       frame->length);
    else if (command != NMT_START && command != NMT_STOP &&
             (command < NMT_ENTER_PREOPERATIONAL || command > NMT_RESET_COMMUNICATION))
        monitor_report(subject, RULE_NMT_FORM, BY_FORM, "sends %02Xh, which is no NMT command", command);
    else if (frame->data[1] > NODE_ID_MAX)
        monitor_report(subject, RULE_NMT_FORM, BY_FORM,
                       "sends an NMT command to the id %u, which is above 127", frame->data[1]);
}

static bool will_run(const struct frame *start, const struct device *device)
{
    return monitor_is_running(device) || (is_addressed(start, device) && monitor_is_up(device));
}

static bool is_started_by(const struct frame *start, const struct device *device)
{
    return will_run(start, device) && !monitor_is_running(device);
}

/* A violation that depends on the state of two nodes counts only if neither is disturbed. */
static enum basis basis_with(const struct device *other)
{
    return monitor_record(other)->is_disturbed ? BY_GUESS : BY_STATE;
}

static void check_tpdo_ids(struct bus *bus, const struct frame *start)
{
    monitor_list_uses(bus);
    for (size_t i = 0; i < bus->monitor.use_count; i++) {
        struct id_use *use = &bus->monitor.uses[i];
        if (use->kind != USE_TPDO || !will_run(start, use->device))
            continue;
        for (struct id_use *other = use; (other = monitor_next_use(bus, other));) {
            if (other->kind == USE_TPDO && will_run(start, other->device) &&
                (is_started_by(start, use->device) || is_started_by(start, other->device)) &&
                (monitor_record(use->device)->has_set_tpdo_id ||
                 monitor_record(other->device)->has_set_tpdo_id)) {
                monitor_report((struct subject){bus, use->device, start}, RULE_SHARED_TPDO_ID,
                               basis_with(other->device),
                               "runs TPDO%u of node %s and TPDO%u of node %s with the same id %03Xh",
                               use->number, device_name(use->device), other->number,
                               device_name(other->device), use->frame_id & FRAME_EXTENDED_MASK);
                break;
            }
        }
    }
}

static void check_consumers(struct subject subject)
{
    const struct device *device = subject.device;
    for (unsigned sub = 1; sub <= monitor_consumer_count(device); sub++) {
        struct consumer_entry consumer =
            monitor_consumer(monitor_value(device, INDEX_HEARTBEAT_CONSUMER, sub));
        const struct device *producer =
            consumer.producer ? bus_device_with_id(subject.bus, consumer.producer) : NULL;
        uint32_t period = producer ? monitor_value(producer, INDEX_HEARTBEAT_TIME, 0) : 0;
        if (period * MILLISECOND >= consumer.time && producer && will_run(subject.frame, producer) &&
            (is_started_by(subject.frame, device) || is_started_by(subject.frame, producer)))
            monitor_report(subject, RULE_CONSUMER_TIME, basis_with(producer),
                           "lets node %s wait %u ms for the heartbeat of node %s, whose period is %u ms",
                           device_name(device), (unsigned)(consumer.time / MILLISECOND),
                           device_name(producer), period);
    }
}

static void check_start(struct subject subject, struct node_record *record)
{
    static const char *const failures[] = {[WRITE_REFUSED] = "was refused",
                                           [WRITE_UNANSWERED] = "got no reply",
                                           [WRITE_LOST_IN_BOOT] = "came before the boot-up frame"};
    const char *name = device_name(subject.device);
    if (record->failure)
        monitor_report(
            subject, record->failure == WRITE_LOST_IN_BOOT ? RULE_WAIT_FOR_BOOT_UP : RULE_START_AFTER_FAILURE,
            BY_STATE, "starts node %s although its write to %04Xh:%X %s", name, record->failed_address >> 8,
            record->failed_address & 0xFF, failures[record->failure]);
    if (record->lost_settings)
        monitor_report(
            subject, RULE_CONFIGURE_AFTER_BOOT_UP, BY_STATE,
            "starts node %s, which has restarted and lost its settings, and does not configure it again",
            name);
    if (record->has_wrong_identity)
        monitor_report(subject, RULE_WRONG_DEVICE, BY_STATE,
                       "starts node %s, which has reported another type, vendor or product", name);
    if (record->has_loaded_defaults)
        monitor_report(subject, RULE_STORE, BY_STATE,
                       "starts node %s after \"load\" with no reset, so the defaults do not apply yet", name);
    record->failure = WRITE_SUCCEEDED;
    record->lost_settings = record->has_wrong_identity = record->has_loaded_defaults = false;
    record->is_started = true;
    record->started_at = subject.bus->rig->now;
}

static bool has_active_fault(const struct device *device)
{
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        if (program_has_fault(device->rig, fault))
            return true;
    return device->faults;
}

static void check_reset(struct subject subject, struct node_record *record, const struct wire_frame *sent)
{
    const struct sdo_record *sdo = &record->sdo;
    if (sdo->is_save && !sdo->was_ignored && monitor_overtakes_reply(subject.device, sent))
        monitor_report(subject, RULE_STORE, sent->since - sdo->sent_at < SAVE_TIMEOUT ? BY_STATE : BY_GUESS,
                       "resets node %s before the node has confirmed a save", device_name(subject.device));
    /*
     * A command that has waited in the master's adapter is stale, and so are the frames behind it. If a frame
     * fault acts on this command, that disturbs the node again.
     */
    const struct monitor *monitor = &subject.bus->monitor;
    record->is_disturbed =
        has_active_fault(subject.device) || (monitor->is_disturbed && sent->since <= monitor->disturbed_at);
    record->awaits_boot_up = true;
    record->failure = WRITE_SUCCEEDED;
    record->sdo = (struct sdo_record){0};
}

static void check_node(struct subject subject, const struct wire_frame *sent)
{
    struct node_record *record = monitor_record(subject.device);
    uint8_t command = subject.frame->data[0];
    if (!monitor_is_up(subject.device)) {
        if (command == NMT_START && !subject.frame->data[1] && record->is_asked_for &&
            node_state(subject.device->node) == NMT_OFF)
            monitor_report(subject, RULE_MISSING_NODE, BY_STATE,
                           "starts all nodes although node %s is missing", device_name(subject.device));
        return;
    }
    if (command == NMT_START && monitor_is_running(subject.device))
        return;
    record->configured_at = subject.bus->rig->now;
    if (command == NMT_RESET_NODE || command == NMT_RESET_COMMUNICATION) {
        check_reset(subject, record, sent);
    } else if (command == NMT_START) {
        if (record->sdo.is_open && sent->since > record->sdo.sent_at + SAVE_TIMEOUT)
            monitor_close_request(record);
        check_start(subject, record);
    } else {
        record->is_started = false;
    }
}

void monitor_check_nmt(struct bus *bus, const struct wire_frame *sent)
{
    const struct frame *frame = &sent->frame;
    check_form((struct subject){bus, NULL, frame});
    if (frame->length != 2)
        return;
    bool starts_any = false;
    for (size_t i = 0; i < bus->nodes.count; i++) {
        const struct device *device = bus->nodes.devices[i];
        starts_any |= frame->data[0] == NMT_START && is_started_by(frame, device);
        if (is_addressed(frame, device))
            check_node((struct subject){bus, device, frame}, sent);
    }
    if (!starts_any)
        return;
    check_tpdo_ids(bus, frame);
    for (size_t i = 0; i < bus->nodes.count; i++) {
        const struct device *device = bus->nodes.devices[i];
        if (monitor_record(device)->has_set_consumer && will_run(frame, device))
            check_consumers((struct subject){bus, device, frame});
    }
}

void monitor_note_boot_up(const struct device *device)
{
    struct node_record *record = monitor_record(device);
    bool is_unasked = record->has_booted && !record->awaits_boot_up;
    if (is_unasked)
        monitor_disturb(device->bus, device);
    record->lost_settings = record->has_unsaved_writes ? is_unasked : record->lost_settings;
    record->has_booted = true;
    record->awaits_boot_up = false;
    if (record->sdo.is_open)
        monitor_close_request(record);
    /* The rest of a block may still come, and must not be taken for requests. */
    struct sdo_record rest = {.request = record->sdo.request,
                              .block = record->sdo.block ? BLOCK_ABORTED : BLOCK_NONE};
    memset(&record->sdo, 0, sizeof *record - offsetof(struct node_record, sdo));
    record->sdo = rest;
    record->configured_at = device->rig->now;
    device->bus->monitor.has_uses = false;
}
