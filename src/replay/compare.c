#include "replay/compare.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/predefined.h"
#include "replay/cycles.h"
#include "replay/replies.h"
#include "rig/bus.h"

/* A frame on a node's heartbeat id is the reply to a guarding request only if it comes this soon after. */
#define GUARDING_TIMEOUT (100 * MILLISECOND)

enum {
    SDO_SERVERS_MAX = INDEX_SDO_SERVER_LAST - INDEX_SDO_SERVER + 1,
};

struct compared_node {
    struct device *device;
    struct suggestions *suggestions;
    struct replies *sdo;
    struct replies **further_sdo; /* by the server's number; NULL if the node has only the default server */
    struct replies *guarding;
    struct cycles *cycles;

    bool was_heard;        /* the real device has sent a frame */
    bool state_is_known;   /* from a boot-up, an NMT command, or the device's own frames */
    bool has_booted;       /* the node has booted, and the real device has not yet */
    bool awaits_node_boot; /* the real device has booted, and the node has not yet */
    nanos guarded_at;      /* the time of the open guarding request in the capture, or NEVER */
};

struct comparison {
    struct rig *rig;
    uint64_t generation;
    struct tap tap;
    struct findings findings;
    struct compared_node *nodes;
    size_t node_count;
    struct replies *lss[RIG_BUSES_MAX]; /* in the rig's order */

    unsigned line; /* of the latest frame of the capture; 0 before the first */
    bool is_untimed;
    bool has_foreign_frames;
    bool has_lss_replies;
    bool has_ended;
};

/* After `rig reload`, the pointers to the devices may be invalid. */
static bool is_stale(const struct comparison *comparison)
{
    return rig_generation(comparison->rig) != comparison->generation;
}

static struct compared_node *node_of(const struct comparison *comparison, const struct device *device)
{
    for (size_t i = 0; device && i < comparison->node_count; i++) {
        if (comparison->nodes[i].device == device)
            return &comparison->nodes[i];
    }
    return NULL;
}

/* Gives the node whose id the frame's id ends in. */
static struct compared_node *node_by_id(const struct comparison *comparison, const struct bus *bus,
                                        uint32_t id)
{
    return id & FRAME_EXTENDED ? NULL : node_of(comparison, bus_device_with_id(bus, id & COB_NODE_BITS));
}

static struct replies *lss_of(const struct comparison *comparison, const struct bus *bus)
{
    size_t number = 0;
    while (rig_bus(comparison->rig, number) != bus)
        number++;
    return comparison->lss[number];
}

/* Gives the replies of the node's further SDO server that has this id for requests or replies, or NULL. */
static struct replies *further_sdo_on(struct comparison *comparison, const struct compared_node *node,
                                      enum channel_kind kind, uint32_t id)
{
    struct channel channel;
    for (size_t cursor = 0;
         node->further_sdo && node_next_channel(device_node(node->device), &cursor, &channel);) {
        if (channel.kind != kind || channel.frame_id != id)
            continue;
        struct replies **replies = &node->further_sdo[channel.number - 1];
        if (!*replies)
            *replies = replies_new(REPLIES_SDO, node->device, node->suggestions, &comparison->findings);
        return *replies;
    }
    return NULL;
}

/* Gives the replies that a frame asks for, or NULL if it is no request to the nodes. */
static struct replies *replies_to(struct comparison *comparison, const struct bus *bus, uint32_t id)
{
    uint32_t base = id & ~(uint32_t)COB_NODE_BITS;
    if (id == COB_LSS_REQUEST)
        return lss_of(comparison, bus);
    const struct compared_node *node = node_by_id(comparison, bus, id);
    if (node && (base == COB_SDO_REQUEST || base == (COB_HEARTBEAT | FRAME_REMOTE)))
        return base == COB_SDO_REQUEST ? node->sdo : node->guarding;
    struct replies *replies = NULL;
    for (node = comparison->nodes; !replies && node < comparison->nodes + comparison->node_count; node++) {
        if (device_bus(node->device) == bus)
            replies = further_sdo_on(comparison, node, CHANNEL_SDO_REQUEST, id);
    }
    return replies;
}

static void note_simulated_frame(struct comparison *comparison, const struct bus_event *event)
{
    struct compared_node *node = node_of(comparison, event->sender);
    const struct frame *frame = event->frame;
    uint32_t base = frame->id - node_id(device_node(node->device));
    struct replies *sdo =
        base == COB_SDO_REPLY ? node->sdo : further_sdo_on(comparison, node, CHANNEL_SDO_REPLY, frame->id);
    if (frame->id == COB_LSS_REPLY) {
        replies_note_reply(lss_of(comparison, event->bus), SIDE_SIMULATED, frame, 0);
    } else if (sdo) {
        replies_note_reply(sdo, SIDE_SIMULATED, frame, 0);
    } else if (base == COB_HEARTBEAT && frame->data[0] == NMT_INITIALISING) {
        node->has_booted = !node->awaits_node_boot;
        node->awaits_node_boot = false;
    } else if (base == COB_HEARTBEAT && event->traffic == TRAFFIC_SERVICE) {
        replies_note_reply(node->guarding, SIDE_SIMULATED, frame, 0);
    } else if (!comparison->has_ended &&
               (base == COB_HEARTBEAT ||
                cycles_find_pdo(device_node(node->device), frame->id, &(struct channel){0}))) {
        cycles_note(node->cycles, SIDE_SIMULATED, frame, comparison->is_untimed ? NEVER : event->time,
                    comparison->line);
    }
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct comparison *comparison = context;
    if (!comparison->line || is_stale(comparison))
        return;
    struct replies *replies = event->sender ? NULL : replies_to(comparison, event->bus, event->frame->id);
    if (replies)
        replies_note_delivery(replies);
    else if (event->sender)
        note_simulated_frame(comparison, event);
}

static const struct planned_node *plan_of(const struct plan *plan, const struct assembly *assembly,
                                          const struct device *device)
{
    const struct planned_node *node = plan->nodes;
    while (assembly_bus(assembly, node->bus) != device_bus(device) ||
           node->device.id != device_start_id(device) ||
           (node->name && strcmp(node->name, device_name(device)) != 0))
        node++;
    return node;
}

/* An LSS reply does not say who sent it, so it tells a node's values only if that node is alone on its bus.
 */
static struct replies *new_lss(struct comparison *comparison, const struct bus *bus)
{
    const struct compared_node *only = NULL;
    size_t count = 0;
    for (size_t i = 0; i < comparison->node_count; i++) {
        if (device_bus(comparison->nodes[i].device) == bus)
            only = count++ ? NULL : &comparison->nodes[i];
    }
    return replies_new(REPLIES_LSS, only ? only->device : NULL, only ? only->suggestions : NULL,
                       &comparison->findings);
}

struct comparison *compare_new(const struct plan *plan, struct assembly *assembly, const char *file,
                               struct writer *output)
{
    struct comparison *comparison = xcalloc(1, sizeof *comparison);
    struct rig *rig = comparison->rig = assembly_rig(assembly);
    struct findings *findings = &comparison->findings;
    *findings = (struct findings){.output = output, .file = file};
    comparison->generation = rig_generation(rig);
    comparison->node_count = rig_device_count(rig);
    comparison->nodes = xcalloc(comparison->node_count, sizeof *comparison->nodes);
    for (size_t i = 0; i < comparison->node_count; i++) {
        struct device *device = rig_device(rig, i);
        struct suggestions *suggestions = suggestions_new(plan, plan_of(plan, assembly, device), device);
        comparison->nodes[i] = (struct compared_node){
            .device = device,
            .suggestions = suggestions,
            .sdo = replies_new(REPLIES_SDO, device, suggestions, findings),
            .guarding = replies_new(REPLIES_GUARDING, device, suggestions, findings),
            .cycles = cycles_new(device, suggestions, findings),
            .guarded_at = NEVER,
        };
        const struct object *next = dictionary_next(node_dictionary(device_node(device)), INDEX_SDO_SERVER);
        if (next && next->index <= INDEX_SDO_SERVER_LAST)
            comparison->nodes[i].further_sdo = xcalloc(SDO_SERVERS_MAX, sizeof(struct replies *));
    }
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        comparison->lss[i] = new_lss(comparison, rig_bus(rig, i));
    comparison->tap = (struct tap){.frame = on_frame, .context = comparison};
    rig_add_tap(rig, &comparison->tap);
    return comparison;
}

void compare_free(struct comparison *comparison)
{
    if (!comparison)
        return;
    rig_remove_tap(comparison->rig, &comparison->tap);
    for (struct compared_node *node = comparison->nodes; node < comparison->nodes + comparison->node_count;
         node++) {
        for (size_t i = 0; node->further_sdo && i < SDO_SERVERS_MAX; i++)
            replies_free(node->further_sdo[i]);
        free(node->further_sdo);
        replies_free(node->sdo);
        replies_free(node->guarding);
        cycles_free(node->cycles);
        suggestions_free(node->suggestions);
    }
    for (size_t i = 0; i < RIG_BUSES_MAX; i++)
        replies_free(comparison->lss[i]);
    free(comparison->nodes);
    free(comparison);
}

/* A capture may begin after the master has started the device. The node then has to catch up. */
static void adopt_state(const struct comparison *comparison, struct compared_node *node, uint8_t state)
{
    const struct node *simulated = device_node(node->device);
    bool was_known = node->state_is_known;
    node->state_is_known = true;
    if (was_known || state == node_state(simulated) || (state != NMT_OPERATIONAL && state != NMT_STOPPED))
        return;
    report(
        rig_reporter(comparison->rig), SEVERITY_INFO,
        "node %s: the device is already %s when the capture begins, so the node is put into that state too",
        device_name(node->device), nmt_state_name(state));
    struct frame command = {COB_NMT, 2, {state == NMT_STOPPED ? NMT_STOP : NMT_START, node_id(simulated)}};
    bus_receive(device_bus(node->device), rig_now(comparison->rig), &command, comparison);
}

/* A boot-up that no command explains means that the device was switched off and on. */
static void note_boot_up(const struct comparison *comparison, struct compared_node *node)
{
    bool is_fresh = !comparison->has_foreign_frames && !node->was_heard;
    if (!is_fresh && !node->has_booted && node_state(device_node(node->device)) != NMT_INITIALISING) {
        device_power(node->device, rig_now(comparison->rig), false);
        device_power(node->device, rig_now(comparison->rig), true);
    }
    node->has_booted = false;
    node->awaits_node_boot = node_state(device_node(node->device)) == NMT_INITIALISING;
    replies_note_boot(node->guarding);
    node->state_is_known = true;
    node->guarded_at = NEVER;
}

/* Takes a frame on the device's heartbeat id that is no boot-up. */
static void note_error_control(const struct comparison *comparison, struct compared_node *node,
                               const struct capture_record *record)
{
    uint8_t byte = record->frame.data[0];
    bool is_asked = node->guarded_at != NEVER && record->time - node->guarded_at <= GUARDING_TIMEOUT;
    /* A device that sends heartbeats ignores guarding, and its next heartbeat may just follow a request. */
    if (byte & GUARDING_TOGGLE || (is_asked && !cycles_has_heartbeat(node->cycles))) {
        node->guarded_at = NEVER;
        replies_note_reply(node->guarding, SIDE_REAL, &record->frame, record->line);
    } else {
        cycles_note(node->cycles, SIDE_REAL, &record->frame, comparison->is_untimed ? NEVER : record->time,
                    record->line);
    }
    adopt_state(comparison, node, byte & (uint8_t)~GUARDING_TOGGLE);
}

/* Takes a frame of a real device, and gives when the node will have caught up with it. */
static nanos note_real_frame(struct comparison *comparison, struct compared_node *node,
                             const struct capture_record *record, bool is_pdo)
{
    const struct frame *frame = &record->frame;
    bool is_boot_up = !is_pdo && cob_is_boot_up(frame);
    bool is_sdo = !is_pdo && frame->id < COB_HEARTBEAT;
    if (is_pdo) {
        adopt_state(comparison, node, NMT_OPERATIONAL);
        cycles_note(node->cycles, SIDE_REAL, frame, comparison->is_untimed ? NEVER : record->time,
                    record->line);
    } else if (is_sdo) {
        replies_note_reply(node->sdo, SIDE_REAL, frame, record->line);
    } else if (is_boot_up) {
        note_boot_up(comparison, node);
    } else {
        note_error_control(comparison, node, record);
    }
    node->was_heard = true;
    return is_sdo || is_boot_up ? node_busy_until(device_node(node->device)) : 0;
}

static void note_foreign_frame(struct comparison *comparison, const struct bus *bus,
                               const struct capture_record *record)
{
    const struct frame *frame = &record->frame;
    struct replies *replies = replies_to(comparison, bus, frame->id);
    struct compared_node *guarded =
        replies && frame->id & FRAME_REMOTE ? node_by_id(comparison, bus, frame->id) : NULL;
    if (replies)
        replies_note_request(replies, frame, record->line, guarded && !guarded->state_is_known);
    if (guarded)
        guarded->guarded_at = record->time;
    for (size_t i = 0; frame->id == COB_NMT && i < comparison->node_count; i++) {
        struct compared_node *node = &comparison->nodes[i];
        if (device_bus(node->device) == bus &&
            (!frame->data[1] || frame->data[1] == node_id(device_node(node->device))))
            node->state_is_known = true;
    }
    comparison->has_foreign_frames = true;
}

nanos compare_frame(struct comparison *comparison, struct bus *bus, const struct device *sender,
                    const struct capture_record *record)
{
    if (is_stale(comparison))
        return 0;
    uint32_t id = record->frame.id;
    uint32_t base = id & ~(uint32_t)COB_NODE_BITS;
    comparison->line = record->line;
    comparison->is_untimed = record->clock == CAPTURE_UNTIMED;
    struct compared_node *owner = node_by_id(comparison, bus, id);
    struct replies *further =
        sender ? further_sdo_on(comparison, node_of(comparison, sender), CHANNEL_SDO_REPLY, id) : NULL;
    if (id == COB_LSS_REPLY) {
        comparison->has_lss_replies = true;
        replies_note_reply(lss_of(comparison, bus), SIDE_REAL, &record->frame, record->line);
    } else if (owner && (base == COB_SDO_REPLY || base == COB_HEARTBEAT)) {
        return note_real_frame(comparison, owner, record, false);
    } else if (further) {
        node_of(comparison, sender)->was_heard = true;
        replies_note_reply(further, SIDE_REAL, &record->frame, record->line);
        return node_busy_until(device_node(sender));
    } else if (sender && cycles_find_pdo(device_node(sender), id, &(struct channel){0})) {
        return note_real_frame(comparison, node_of(comparison, sender), record, true);
    } else if (!sender && owner && base >= COB_TPDO1 && base <= COB_TPDO4 &&
               (base - COB_TPDO1) % 0x100 == 0) {
        /* This is the default id of a TPDO that the node does not send. */
        return note_real_frame(comparison, owner, record, true);
    } else if (!sender) {
        note_foreign_frame(comparison, bus, record);
    }
    return 0;
}

void compare_capture_has_ended(struct comparison *comparison)
{
    comparison->has_ended = true;
    for (size_t i = 0; i < comparison->node_count && !is_stale(comparison); i++)
        cycles_finish(comparison->nodes[i].cycles);
}

int compare_finish(struct comparison *comparison)
{
    const struct reporter *reporter = rig_reporter(comparison->rig);
    struct compared_node *end = comparison->nodes + comparison->node_count;
    if (is_stale(comparison)) {
        report(reporter, SEVERITY_ERROR, "--compare cannot go on after a command has rebuilt the rig");
        return STATUS_BAD_INPUT;
    }
    bool has_both_sides = comparison->has_lss_replies;
    for (struct compared_node *node = comparison->nodes; node < end; node++) {
        for (size_t i = 0; node->further_sdo && i < SDO_SERVERS_MAX; i++)
            replies_finish(node->further_sdo[i], comparison->line);
        replies_finish(node->sdo, comparison->line);
        replies_finish(node->guarding, comparison->line);
        has_both_sides |= node->was_heard;
    }
    for (size_t i = 0; i < rig_bus_count(comparison->rig); i++)
        replies_finish(comparison->lss[i], comparison->line);
    for (struct compared_node *node = comparison->nodes; node < end; node++) {
        if (node->was_heard || comparison->has_lss_replies)
            suggestions_print(node->suggestions, &comparison->findings, reporter);
        else
            report(
                reporter, has_both_sides ? SEVERITY_NOTICE : SEVERITY_ERROR,
                "%s has no frame from node %s; --compare needs both sides, and the real device's id, as in "
                "wv5800m:5",
                comparison->findings.file, device_name(node->device));
    }
    const struct findings *findings = &comparison->findings;
    bool has_compared = findings->replies || findings->has_compared_cycles || findings->differences;
    if (has_both_sides && !has_compared)
        report(reporter, SEVERITY_ERROR,
               "%s has nothing to compare: no reply, no PDO, and too few heartbeats with times to tell a "
               "period; "
               "encsim-read-node makes a capture that covers every object",
               findings->file);
    char summary[64];
    snprintf(summary, sizeof summary, "%" PRIu64 " of %" PRIu64 " replies match", findings->matching_replies,
             findings->replies);
    findings_print(&comparison->findings, summary);
    return findings->differences || !has_both_sides || !has_compared ? STATUS_FAILED : STATUS_DONE;
}
