/* Finds out which service and node a frame belongs to, and describes those of network management. */
#include "trace/trace.h"

#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "canopen/predefined.h"
#include "rig/bus.h"
#include "rig/signals.h"
#include "trace/emcy.h"
#include "trace/lss.h"
#include "trace/pdo.h"
#include "trace/sdo.h"

struct further_transfer {
    uint8_t id;
    unsigned server; /* 2 for 1201h */
    struct trace_transfer transfer;
};

struct bus_transfers {
    const struct bus *bus;
    struct trace_transfer by_id[NODE_ID_MAX + 1];
    struct further_transfer *further; /* of the SDO servers other than the default one */
    size_t further_count;
};

struct trace {
    struct rig *rig;
    struct bus_transfers *buses;
    size_t bus_count;
};

struct trace *trace_new(struct rig *rig)
{
    struct trace *trace = xcalloc(1, sizeof *trace);
    trace->rig = rig;
    return trace;
}

static void forget_buses(struct trace *trace)
{
    while (trace->bus_count)
        free(trace->buses[--trace->bus_count].further);
}

void trace_free(struct trace *trace)
{
    if (!trace)
        return;
    forget_buses(trace);
    free(trace->buses);
    free(trace);
}

static struct bus_transfers *transfers_on(struct trace *trace, const struct bus *bus)
{
    for (size_t i = 0; i < trace->bus_count; i++)
        if (trace->buses[i].bus == bus)
            return &trace->buses[i];
    /* The list can overflow only with buses that reloads have removed, so it is emptied. */
    if (trace->bus_count == RIG_BUSES_MAX)
        forget_buses(trace);
    struct bus_transfers *added = ARRAY_APPEND(trace->buses, trace->bus_count);
    added->bus = bus;
    return added;
}

static struct trace_transfer *transfer_of(struct trace *trace, const struct bus *bus, uint8_t id)
{
    assert(id <= NODE_ID_MAX);
    return &transfers_on(trace, bus)->by_id[id];
}

static void describe_further_sdo(struct trace *trace, const struct trace_subject *subject,
                                 const struct channel *channel, const struct bus_event *event,
                                 struct strbuf *out)
{
    struct bus_transfers *transfers = transfers_on(trace, event->bus);
    size_t i = 0;
    while (i < transfers->further_count &&
           (transfers->further[i].id != subject->id || transfers->further[i].server != channel->number))
        i++;
    if (i == transfers->further_count)
        *ARRAY_APPEND(transfers->further, transfers->further_count) =
            (struct further_transfer){.id = subject->id, .server = channel->number};
    trace_sdo(subject, &transfers->further[i].transfer, event->frame, !channel->transmits, out);
    strbuf_addf(out, " (server %u)", channel->number);
}

/* An event's sender is const, but reading its sensor changes it, so this finds the rig's own pointer. */
static struct device *sender_of(const struct trace *trace, const struct bus_event *event)
{
    if (!event->sender)
        return NULL;
    struct device *device = bus_device_with_id(event->bus, node_id(device_node(event->sender)));
    for (size_t i = 0; device != event->sender && i < rig_device_count(trace->rig); i++)
        device = rig_device(trace->rig, i);
    return device;
}

static struct trace_subject subject_of(struct device *device, nanos time)
{
    return (struct trace_subject){.device = device, .id = node_id(device_node(device)), .time = time};
}

static const char *nmt_command_name(uint8_t command)
{
    switch (command) {
    case NMT_START:
        return "start";
    case NMT_STOP:
        return "stop";
    case NMT_ENTER_PREOPERATIONAL:
        return "enter Pre-operational";
    case NMT_RESET_NODE:
        return "reset node";
    case NMT_RESET_COMMUNICATION:
        return "reset communication";
    default:
        return NULL;
    }
}

static void describe_nmt(const struct bus_event *event, struct strbuf *out)
{
    const struct frame *frame = event->frame;
    if (frame->length != 2) {
        strbuf_addf(out, "NMT of the wrong length: %u, not 2", frame->length);
        return;
    }
    uint8_t id = frame->data[1];
    if (id)
        trace_node(&(struct trace_subject){.device = bus_device_with_id(event->bus, id), .id = id}, out);
    else
        strbuf_add(out, "all nodes");
    const char *name = nmt_command_name(frame->data[0]);
    if (name)
        strbuf_addf(out, " NMT %s", name);
    else
        strbuf_addf(out, " NMT unknown command %02Xh", frame->data[0]);
}

static void describe_sync(const struct frame *frame, struct strbuf *out)
{
    strbuf_add(out, "SYNC");
    if (frame->length == 1)
        strbuf_addf(out, ", counter %u", frame->data[0]);
    else if (frame->length)
        strbuf_addf(out, " of the wrong length: %u, not 0 or 1", frame->length);
}

static void describe_state(uint8_t state, struct strbuf *out)
{
    if (state == NMT_STOPPED || state == NMT_OPERATIONAL || state == NMT_PREOPERATIONAL)
        strbuf_add(out, nmt_state_name((enum nmt_state)state));
    else
        strbuf_addf(out, "unknown state %02Xh", state);
}

static void describe_error_control(struct trace *trace, const struct trace_subject *subject,
                                   const struct bus_event *event, struct strbuf *out)
{
    const struct frame *frame = event->frame;
    uint8_t state = frame->data[0];
    trace_node(subject, out);
    if (frame->id & FRAME_REMOTE) {
        strbuf_add(out, " guarding request");
    } else if (frame->length != 1) {
        strbuf_addf(out, " heartbeat of the wrong length: %u, not 1", frame->length);
    } else if (state == NMT_INITIALISING) {
        strbuf_add(out, " boot-up");
        *transfer_of(trace, event->bus, subject->id) = (struct trace_transfer){0};
    } else if (state & GUARDING_TOGGLE || event->traffic == TRAFFIC_SERVICE) {
        strbuf_add(out, " guarding reply: ");
        describe_state(state & (uint8_t)~GUARDING_TOGGLE, out);
        strbuf_addf(out, ", toggle %d", state >= GUARDING_TOGGLE);
    } else {
        strbuf_add(out, " heartbeat: ");
        describe_state(state, out);
    }
}

/* Describes SDO and error control, whose frame ids are always a base plus the node id. */
static bool describe_by_node_id(struct trace *trace, const struct bus_event *event, struct device *sender,
                                struct strbuf *out)
{
    const struct frame *frame = event->frame;
    uint32_t base = frame->id & ~(uint32_t)COB_NODE_BITS;
    struct trace_subject subject = {.id = frame->id & COB_NODE_BITS, .time = event->time};
    bool is_sdo = base == COB_SDO_REQUEST || base == COB_SDO_REPLY;
    if (!subject.id || (!is_sdo && (base & ~FRAME_REMOTE) != COB_HEARTBEAT))
        return false;
    subject.device = sender ? sender : bus_device_with_id(event->bus, subject.id);
    if (is_sdo)
        trace_sdo(&subject, transfer_of(trace, event->bus, subject.id), frame, base == COB_SDO_REQUEST, out);
    else
        describe_error_control(trace, &subject, event, out);
    return true;
}

static bool describe_fixed_id(struct trace *trace, const struct bus_event *event, struct device *sender,
                              struct strbuf *out)
{
    switch (event->frame->id) {
    case COB_NMT:
        describe_nmt(event, out);
        return true;
    case COB_LSS_REQUEST:
        trace_lss_request(event->frame, out);
        return true;
    case COB_LSS_REPLY:
        if (sender) {
            struct trace_subject subject = subject_of(sender, event->time);
            trace_node(&subject, out);
            strbuf_add(out, " ");
        }
        trace_lss_reply(event->frame, out);
        return true;
    default:
        return describe_by_node_id(trace, event, sender, out);
    }
}

/* False if the device has no channel with the frame's id, in the direction given by `transmits`. */
static bool describe_channel(struct trace *trace, struct device *device, bool transmits,
                             const struct bus_event *event, struct strbuf *out)
{
    const struct frame *frame = event->frame;
    struct trace_subject subject = subject_of(device, event->time);
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device_node(device), &cursor, &channel);) {
        bool is_sdo = channel.kind == CHANNEL_SDO_REQUEST || channel.kind == CHANNEL_SDO_REPLY;
        bool is_pdo = !is_sdo && channel.kind != CHANNEL_SYNC && channel.kind != CHANNEL_EMCY;
        if (channel.frame_id != (frame->id & ~FRAME_REMOTE) || channel.transmits != transmits ||
            (frame->id & FRAME_REMOTE && !is_pdo))
            continue;
        if (is_pdo)
            trace_pdo(&subject, &channel, frame, out);
        else if (is_sdo)
            describe_further_sdo(trace, &subject, &channel, event, out);
        else if (channel.kind == CHANNEL_EMCY)
            trace_emcy(&subject, frame, out);
        else
            describe_sync(frame, out);
        return true;
    }
    return false;
}

/* Describes a frame from outside that one of the rig's nodes receives, or a remote request to one. */
static bool describe_received(struct trace *trace, const struct bus_event *event, struct strbuf *out)
{
    bool asks = event->frame->id & FRAME_REMOTE;
    for (size_t i = 0; i < rig_device_count(trace->rig); i++) {
        struct device *device = rig_device(trace->rig, i);
        if (device_bus(device) == event->bus && describe_channel(trace, device, asks, event, out))
            return true;
    }
    return false;
}

/* No node of the rig uses the id, so this goes by CiA 301's pre-defined connection set. */
static void describe_unknown(const struct bus_event *event, struct strbuf *out)
{
    const struct frame *frame = event->frame;
    uint32_t id = frame->id & ~FRAME_REMOTE;
    struct trace_subject subject = {.id = id & COB_NODE_BITS};
    if (frame->id == COB_SYNC) {
        describe_sync(frame, out);
    } else if (frame->id == COB_TIME) {
        strbuf_add(out, "TIME stamp");
    } else if (frame->id == COB_EMCY + (uint32_t)subject.id) {
        trace_emcy(&subject, frame, out);
    } else {
        strbuf_addf(out, "unknown %s%s", id & FRAME_EXTENDED ? "29-bit " : "",
                    frame->id & FRAME_REMOTE ? "remote request" : "frame");
        /* TPDO1, RPDO1, TPDO2 and so on lie 80h apart. */
        unsigned place = (id - COB_TPDO1) / (COB_NODE_BITS + 1);
        if (subject.id && id > COB_TPDO1 && id < COB_SDO_REPLY)
            strbuf_addf(out, ", on the default id of node %u's %cPDO%u", subject.id, place % 2 ? 'R' : 'T',
                        place / 2 + 1);
    }
}

/* A node's further SDO server often takes the default id of a node that does not exist. */
static bool is_spare_sdo_id(const struct bus_event *event)
{
    uint32_t id = event->frame->id;
    return id > COB_SDO_REPLY && id < COB_HEARTBEAT && !bus_device_with_id(event->bus, id & COB_NODE_BITS);
}

void trace_describe(struct trace *trace, const struct bus_event *event, struct strbuf *out)
{
    if (!event->sender && event->source == trace->rig)
        strbuf_add(out, "sent by the rig: ");
    struct device *sender = sender_of(trace, event);
    bool is_known = (sender && describe_channel(trace, sender, true, event, out)) ||
                    (is_spare_sdo_id(event) && describe_received(trace, event, out)) ||
                    describe_fixed_id(trace, event, sender, out) || describe_received(trace, event, out);
    /* What the scenario makes of a frame says more than "unknown frame". */
    struct strbuf uses = {0};
    signals_describe_frame(trace->rig, event, &uses);
    if (uses.length)
        strbuf_addf(out, "%s%s", is_known ? "; " : "", uses.data);
    else if (!is_known)
        describe_unknown(event, out);
    strbuf_free(&uses);
}
