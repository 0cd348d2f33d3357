/* Creates a node, and passes each frame and each deadline to the service that it is for. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "base/prefetch.h"
#include "canopen/node_state.h"

struct node *node_new(const struct node_setup *setup)
{
    static const struct application no_application = {0};
    struct node *node = xcalloc(1, sizeof *node);
    *node = (struct node){
        .dictionary = setup->dictionary,
        .traits = setup->traits,
        .ports = setup->ports,
        .application = &no_application,
        .state = NMT_OFF,
        .id = setup->id,
        .start_id = setup->id,
        .boot_time = setup->boot_time,
        .boot_at = NEVER,
        .advice = setup->advice,
        .autostart = setup->autostart,
        .random_state = setup->seed,
        .controller.bitrate =
            traits_value_to_bitrate(setup->traits, traits_bitrate_to_value(setup->traits, setup->bitrate)),
    };
    values_init(node, setup);
    emcy_init(node);
    guarding_reset(node);
    sdo_init(node);
    sync_configure(node);
    heartbeat_init(node);
    tpdo_init(node);
    rpdo_init(node);
    srdo_init(node);
    return node;
}

void node_free(struct node *node)
{
    if (!node)
        return;
    for (size_t i = 0; i < node->tpdo_count; i++)
        free(node->tpdos[i].pdo.mapping.fields);
    for (size_t i = 0; i < node->rpdo_count; i++)
        free(node->rpdos[i].pdo.mapping.fields);
    for (size_t i = 0; i < node->srdo_count; i++) {
        free(node->srdos[i].mappings[0].fields);
        free(node->srdos[i].mappings[1].fields);
    }
    free(node->tpdos);
    free(node->rpdos);
    free(node->srdos);
    free(node->heartbeat.consumers);
    free(node->emcy.history);
    free(node->emcy.held);
    free(node->remarked);
    free(node->send_queue.frames);
    for (size_t i = 0; i < node->sdo.server_count; i++)
        strbuf_free(&node->sdo.servers[i].data);
    free(node->sdo.servers);
    free(node->storage.backlog);
    values_free(node);
    free(node);
}

void node_attach(struct node *node, const struct application *application, void *context)
{
    node->application = application;
    node->application_context = context;
}

void node_refuse(struct node *node, const char *format, ...)
{
    char reason[sizeof(struct problem)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    node->refusal_count += !node->refusal_counted;
    node->refusal_counted = true;
    node->ports.refuse(node->ports.context, reason);
}

void node_announce(struct node *node, enum node_change change)
{
    node->ports.changed(node->ports.context, change);
}

void node_lose_connection(struct node *node, enum connection_loss loss)
{
    if (node->application->connection_lost && node_is_up(node))
        node->application->connection_lost(node->application_context, node->now, loss);
}

void node_configure_services(struct node *node)
{
    sdo_configure(node);
    tpdo_reset(node);
    rpdo_reset(node);
    srdo_configure(node);
    sync_configure(node);
    heartbeat_start(node);
    node_announce(node, CHANGED_CHANNELS);
}

void node_list_listened(const struct node *node, void (*add)(void *context, uint32_t frame_id), void *context)
{
    add(context, COB_NMT);
    add(context, COB_LSS_REQUEST);
    if (node->id == NODE_ID_UNCONFIGURED)
        return;
    for (size_t i = 0; i < node->sdo.server_count; i++)
        if (node->sdo.servers[i].valid)
            add(context, node->sdo.servers[i].request_id);
    add(context, (COB_HEARTBEAT + node->id) | FRAME_REMOTE);
    add(context, node->sync.frame_id);
    for (size_t i = 0; i < node->tpdo_count; i++)
        add(context, cob_frame_id(node->tpdos[i].pdo.cob_id) | FRAME_REMOTE);
    for (size_t i = 0; i < node->rpdo_count; i++)
        if (!(node->rpdos[i].pdo.cob_id & COB_INVALID))
            add(context, cob_frame_id(node->rpdos[i].pdo.cob_id));
    for (size_t i = 0; i < node->heartbeat.consumer_count; i++) {
        uint8_t producer = heartbeat_producer_id(node, &node->heartbeat.consumers[i]);
        if (producer)
            add(context, COB_HEARTBEAT + producer);
    }
}

/* Reports a refusal only for the requests that a master expects this node to act on. */
static void ignore_while_not_ready(struct node *node, const struct frame *frame)
{
    bool is_command = frame->id == COB_NMT && (!frame->data[1] || frame->data[1] == node->id);
    if (is_command || sdo_find_server(node, frame->id))
        node_refuse(node, "%s is ignored: after its boot-up the node has the fault not-ready",
                    is_command ? "an NMT command" : "an SDO request");
}

void node_receive(struct node *node, nanos now, const struct frame *frame)
{
    assert(frame->length <= FRAME_BYTES);
    node_begin_event(node, now);
    if (node->controller.cut_off || now < node->lss.silent_until || storage_defers(node, frame))
        return;
    struct sdo_server *server = sdo_find_server(node, frame->id);
    if (now < node->not_ready_until) {
        ignore_while_not_ready(node, frame);
    } else if (frame->id == COB_NMT) {
        nmt_receive(node, frame);
    } else if (frame->id == COB_LSS_REQUEST) {
        lss_receive(node, frame);
    } else if (server) {
        sdo_receive(server, frame);
    } else if (!node_is_up(node)) {
        return;
    } else if (frame->id == ((COB_HEARTBEAT + node->id) | FRAME_REMOTE)) {
        guarding_receive(node);
    } else if (frame->id & FRAME_REMOTE) {
        tpdo_receive_rtr(node, frame);
    } else if (frame->id == node->sync.frame_id) {
        sync_receive(node, frame);
    } else {
        heartbeat_receive(node, frame);
        rpdo_receive(node, frame);
    }
}

/* Within one instant, the services run in the order in which their default ids would win the bus. */
void node_run(struct node *node, nanos now)
{
    node_begin_event(node, now);
    if (node->boot_at <= now)
        nmt_boot(node);
    if (node->sync.at <= now)
        sync_run(node);
    if (node->guarding.expires_at <= now)
        guarding_run(node);
    if (node->rpdo_count)
        rpdo_run(node);
    if (node->emcy.held_count)
        emcy_run(node);
    if (node->emcy.repeat_at <= now)
        emcy_repeat(node);
    if (node->send_queue.count)
        send_queue_run(node);
    if (node->srdo_count)
        srdo_run(node);
    tpdo_run(node);
    if (node->sdo.timeout_at <= now)
        sdo_run(node);
    if (earlier(node->heartbeat.at, node->heartbeat.first_overdue_at) <= now)
        heartbeat_run(node);
}

void node_prefetch(const struct node *node)
{
    prefetch(node, offsetof(struct node, dictionary));
}

void node_prefetch_tpdos(const struct node *node)
{
    prefetch(node->tpdos, min_size(node->tpdo_count, 2) * sizeof *node->tpdos);
}

void node_prefetch_mapping(const struct node *node)
{
    if (node->tpdo_count)
        prefetch(node->tpdos->pdo.mapping.fields, PREFETCH_LINE_BYTES + 1);
}

nanos node_deadline(const struct node *node)
{
    nanos next = earlier(earlier(node->boot_at, node->sync.at), node->guarding.expires_at);
    next = earlier(earlier(next, node->sdo.timeout_at), node->heartbeat.at);
    next = earlier(earlier(next, node->heartbeat.first_overdue_at), node->emcy.repeat_at);
    if (node->send_queue.count)
        next = earlier(next, node->send_queue.frames[0].time);
    if (node->emcy.held_count)
        next = earlier(next, node->emcy.inhibited_until);
    if (node->state != NMT_OPERATIONAL)
        return next;
    for (size_t i = 0; i < node->tpdo_count; i++)
        next = earlier(next, tpdo_deadline(&node->tpdos[i]));
    for (size_t i = 0; i < node->rpdo_count; i++)
        next = earlier(next, node->rpdos[i].overdue_at);
    for (size_t i = 0; i < node->srdo_count; i++)
        next = earlier(next, node->srdos[i].at);
    return next;
}

uint64_t node_skip_periods(nanos *at, nanos period, nanos now)
{
    if (*at >= now || period <= 0)
        return 0;
    nanos periods = (now - *at + period - 1) / period;
    *at += periods * period;
    return (uint64_t)periods;
}

uint64_t node_skip_cycles(struct node *node, nanos now)
{
    return emcy_skip(node, now) + heartbeat_skip(node, now) + sync_skip(node, now) + tpdo_skip(node, now) +
           srdo_skip(node, now);
}

void node_values_changed(struct node *node, nanos now)
{
    node->now = now;
    tpdo_notice_change(node);
}
