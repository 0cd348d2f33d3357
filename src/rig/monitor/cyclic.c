/* The rules for PDOs, SYNC, heartbeat and guarding, and for such frames that do not come. */
#include "rig/monitor/checks.h"

/* An RPDO with no other on its id for this long before and after it is a single command. */
#define SINGLE_FRAME_GAP SECOND
/* The time in which a master must begin its cyclic frames after NMT Start, or react to a silent node. */
#define GRACE_TIME (2 * SECOND)

enum {
    IGNORED_GUARDINGS_MAX = 3, /* Lely asks once while it boots a node */
};

static double milliseconds(nanos time)
{
    return (double)time / MILLISECOND;
}

bool monitor_was_held_up(const struct bus *bus, nanos since)
{
    return bus->rig->is_live && bus->rig->hold_ups.until >= since;
}

/*
 * Whether the last frame of a use is too long ago at `time`. A node begins to watch at the first frame after
 * it was configured. Each gap is reported once.
 */
static bool is_overdue(struct id_use *use, nanos time)
{
    const struct bus *bus = use->device->bus;
    if (!use->limit ||
        !(use->kind == USE_HEARTBEAT ? monitor_is_up(use->device) : monitor_is_running(use->device)))
        return false;
    struct seen_frame last = monitor_last_frame(bus, use->frame_id);
    if (!last.serial || time - last.time <= use->limit || last.time == use->reported_for ||
        last.time <= monitor_record(use->device)->configured_at || monitor_was_held_up(bus, last.time))
        return false;
    use->reported_for = last.time;
    return true;
}

static void report_gap(struct subject subject, const struct id_use *use)
{
    const char *name = device_name(use->device);
    if (use->kind == USE_HEARTBEAT)
        monitor_report(subject, RULE_KEEP_ALIVE, BY_TIME,
                       "sends no heartbeat within the %g ms that node %s waits for it",
                       milliseconds(use->limit), name);
    else if (use->kind == USE_SYNC)
        monitor_report(subject, RULE_SYNC_GAP, BY_TIME,
                       "sends no SYNC within %g ms, which is 1.5 times 1006h of node %s",
                       milliseconds(use->limit), name);
    else /* A master that never sends the RPDO again may have stopped on purpose. */
        monitor_report(subject, RULE_RPDO_DEADLINE, subject.frame ? BY_TIME : BY_GUESS,
                       "sends no RPDO%u to node %s within its deadline of %g ms", use->number, name,
                       milliseconds(use->limit));
}

static void check_rpdo(struct subject subject, const struct id_use *use)
{
    const struct frame *frame = subject.frame;
    nanos now = subject.bus->rig->now;
    if (monitor_is_running(use->device)) {
        if (frame->length != use->length)
            monitor_report(subject, RULE_RPDO_LENGTH, frame->length < use->length ? BY_STATE : BY_GUESS,
                           "sends node %s an RPDO%u of length %u, but %u bytes are mapped",
                           device_name(use->device), use->number, frame->length, use->length);
        return;
    }
    struct seen_frame last = monitor_last_frame(subject.bus, frame->id);
    struct node_record *record = monitor_record(use->device);
    if (!last.serial || now - last.time > SINGLE_FRAME_GAP) {
        record->has_lost_rpdo = true;
        record->lost_rpdo = *frame;
        record->lost_rpdo_at = now;
    }
}

/* Returns whether it has reported the frame. The master's own 1019h is unknown, so it may send a counter. */
static bool check_sync(struct subject subject, const struct id_use *use)
{
    const struct frame *frame = subject.frame;
    bool is_counter = frame->length == 1 && frame->data[0] && frame->data[0] <= TRANSMIT_LAST_SYNC;
    if (frame->length && !is_counter) {
        monitor_report(subject, RULE_SYNC_LENGTH, BY_STATE,
                       "sends a SYNC whose data is no counter of 1 byte from 1 to 240");
        return true;
    }
    if (frame->length == use->length || !monitor_is_running(use->device))
        return false;
    bool has_object = dictionary_object(node_dictionary(use->device->node), INDEX_SYNC_OVERFLOW);
    monitor_report(subject, RULE_SYNC_LENGTH, has_object ? BY_STATE : BY_GUESS,
                   "sends a SYNC %s a counter, but 1019h of node %s is %s",
                   frame->length ? "with" : "without", device_name(use->device),
                   use->length ? "set" : "not set");
    return has_object;
}

void monitor_check_data(struct bus *bus, const struct frame *frame)
{
    bool is_reported = false; /* one frame counts once, however many nodes it concerns */
    for (struct id_use *use = monitor_first_use(bus, frame->id); use; use = monitor_next_use(bus, use)) {
        struct subject subject = {bus, use->device, frame};
        if (use->kind == USE_RPDO)
            use->reported_for = NEVER;
        if (is_overdue(use, bus->rig->now))
            report_gap(subject, use);
        if (use->kind == USE_RPDO) {
            check_rpdo(subject, use);
        } else if (use->kind == USE_SYNC) {
            is_reported = is_reported || check_sync(subject, use);
        } else if (!is_reported &&
                   (use->kind == USE_TPDO ? monitor_is_running(use->device)
                                          : use->kind == USE_PRODUCED && monitor_is_up(use->device))) {
            monitor_report(subject, RULE_ID_IN_USE, BY_STATE, "sends on the id %03Xh, which node %s sends on",
                           frame->id & FRAME_EXTENDED_MASK, device_name(use->device));
            is_reported = true;
        }
    }
}

static void check_life_time(struct subject subject, struct node_record *record, nanos time)
{
    const struct device *device = subject.device;
    if (record->guarded_at <= record->configured_at || !node_misses_partner(device->node))
        return;
    nanos life = monitor_value(device, INDEX_GUARD_TIME, 0) * MILLISECOND *
                 (uint8_t)monitor_value(device, INDEX_LIFE_TIME_FACTOR, 0);
    if (!life || time - record->guarded_at <= life || monitor_was_held_up(subject.bus, record->guarded_at))
        return;
    monitor_report(subject, RULE_KEEP_ALIVE, BY_TIME, "does not guard node %s within its life time of %g ms",
                   device_name(device), milliseconds(life));
    record->guarded_at = record->configured_at;
}

void monitor_check_guarding(struct subject subject)
{
    struct node_record *record = monitor_record(subject.device);
    record->is_asked_for = true;
    if (!monitor_is_up(subject.device))
        return;
    if (!monitor_value(subject.device, INDEX_HEARTBEAT_TIME, 0)) {
        check_life_time(subject, record, subject.bus->rig->now);
        record->guarded_at = subject.bus->rig->now;
        record->ignored_guardings = 0;
    } else if (++record->ignored_guardings >= IGNORED_GUARDINGS_MAX) {
        monitor_report(subject, RULE_GUARDING_AND_HEARTBEAT, BY_STATE,
                       "guards node %s, whose heartbeat (1017h) is on", device_name(subject.device));
    }
}

static bool has_come_since(const struct bus *bus, uint32_t frame_id, nanos time)
{
    struct seen_frame last = monitor_last_frame(bus, frame_id);
    return last.serial && last.time > time;
}

static void review_started_node(struct subject subject, const struct node_record *record)
{
    const struct device *device = subject.device;
    bool has_sync = false;
    bool needs_sync = false;
    bool is_watched = monitor_value(device, INDEX_HEARTBEAT_TIME, 0) ||
                      record->guarded_at > record->started_at || record->sdo.sent_at > record->started_at;
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device->node, &cursor, &channel);) {
        bool has_come = has_come_since(subject.bus, channel.frame_id, record->started_at);
        has_sync |= channel.kind == CHANNEL_SYNC && has_come;
        is_watched |= channel.transmits && channel.kind != CHANNEL_EMCY && has_come;
        if (channel.kind == CHANNEL_TPDO && channel.length)
            needs_sync |=
                monitor_value(device, INDEX_TPDO + channel.number - 1, PDO_TYPE) <= TRANSMIT_LAST_SYNC;
    }
    if (record->has_set_sync_type && needs_sync && !has_sync)
        monitor_report(subject, RULE_SYNC_MISSING, BY_STATE,
                       "has set up a synchronous PDO of node %s, but sends no SYNC", device_name(device));
    if (!is_watched)
        monitor_report(subject, RULE_NODE_WATCHED, BY_STATE,
                       "has started node %s, but gets no heartbeat, guarding reply, PDO or SDO reply from it",
                       device_name(device));
}

/* Only a node with a heartbeat, or one that is off, is certainly silent. */
static void review_silence(struct subject subject, struct node_record *record)
{
    const struct device *device = subject.device;
    const struct monitor *monitor = &subject.bus->monitor;
    nanos period = monitor_value(device, INDEX_HEARTBEAT_TIME, 0) * MILLISECOND;
    struct seen_frame beat = monitor_last_frame(subject.bus, COB_HEARTBEAT + node_id(device->node));
    if (node_state(device->node) != NMT_OFF)
        record->alive_at = period ? later(beat.time, record->started_at) : subject.bus->rig->now;
    if (monitor->last_sent - record->alive_at < GRACE_TIME + 3 * period)
        return;
    record->is_silence_noted = true;
    if (monitor->last_change <= record->alive_at)
        monitor_report(subject, RULE_REACT_TO_SILENCE, BY_STATE,
                       "sends the same frames as before, although node %s has fallen silent",
                       device_name(device));
}

static void review_node(struct subject subject)
{
    struct node_record *record = monitor_record(subject.device);
    nanos now = subject.bus->rig->now;
    check_life_time(subject, record, subject.bus->monitor.last_working);
    if (record->has_lost_rpdo && now - record->lost_rpdo_at > SINGLE_FRAME_GAP) {
        record->has_lost_rpdo = false;
        if (monitor_last_frame(subject.bus, record->lost_rpdo.id).time <= record->lost_rpdo_at)
            monitor_report((struct subject){subject.bus, subject.device, &record->lost_rpdo}, RULE_NODE_STATE,
                           BY_STATE, "has sent a single RPDO to node %s while the node was not Operational",
                           device_name(subject.device));
    }
    if (!record->is_started)
        return;
    if (!record->is_reviewed && now - record->started_at >= GRACE_TIME &&
        monitor_is_running(subject.device)) {
        record->is_reviewed = true;
        review_started_node(subject, record);
    }
    if (!record->is_silence_noted && subject.bus->monitor.has_had_fault)
        review_silence(subject, record);
    else
        record->alive_at = now;
}

void monitor_review(struct bus *bus)
{
    monitor_list_uses(bus);
    /* A master that has ended, or only stops its nodes, is not blamed for the frames that are missing. */
    for (size_t i = 0; i < bus->monitor.use_count; i++) {
        struct id_use *use = &bus->monitor.uses[i];
        if (use->limit && is_overdue(use, bus->monitor.last_working))
            report_gap((struct subject){bus, use->device, NULL}, use);
    }
    for (size_t i = 0; i < bus->nodes.count; i++)
        review_node((struct subject){bus, bus->nodes.devices[i], NULL});
}
