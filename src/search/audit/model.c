#include "search/audit/model.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/predefined.h"
#include "canopen/sdo_frame.h"
#include "rig/bus.h"
#include "rig/frame_field.h"
#include "rig/rig_shaft.h"

enum {
    TRANSFERS_SEARCHED = 64, /* for the request that a reply belongs to */
};

bool model_accepts(const struct model *model, const char *lines)
{
    struct problem ignored;
    char *text = xasprintf("test \"a\"\n%s\nend\n", lines);
    struct command_list *list = command_list_parse(
        model->rig,
        &(struct command_source){.text = text, .first_line = 1, .warnings = &(struct reporter){0}}, &ignored);
    bool is_accepted = list;
    command_list_free(list);
    free(text);
    return is_accepted;
}

static void init_node(const struct model *model, struct model_node *node, struct device *device)
{
    const char *class_name = device_profile(device)->device_class->name;
    *node = (struct model_node){
        .device = device, .name = device_name(device), .id = device_start_id(device), .is_needed = true};
    while (rig_bus(model->rig, node->bus) != device_bus(device))
        node->bus++;
    node->is_encoder = strcmp(class_name, "encoder") == 0;
    node->is_drive = strcmp(class_name, "drive") == 0;
    node->has_outputs = !node->is_encoder;
}

static bool is_first_on_limited_shaft(const struct model *model, size_t number)
{
    const struct rig_shaft *shaft = device_shaft(model->nodes[number].device);
    for (size_t i = 0; i < model->node_count; i++)
        if (device_shaft(model->nodes[i].device) == shaft && (i < number || model->nodes[i].is_drive))
            return false;
    return audit_scenario_has_shaft_line(model->scenario, rig_shaft_name(shaft), "limits");
}

void model_init(struct model *model, const struct audit_scenario *scenario, struct rig *rig, bool has_program)
{
    *model = (struct model){.scenario = scenario,
                            .rig = rig,
                            .has_program = has_program,
                            .node_count = rig_device_count(rig),
                            .limit = scenario->limit ? scenario->limit : AUDIT_DEFAULT_LIMIT};
    model->nodes = xcalloc(model->node_count + 1, sizeof *model->nodes);
    model->setup_ends = xcalloc(scenario->setup_count + 1, sizeof *model->setup_ends);
    for (size_t i = 0; i < model->node_count; i++)
        init_node(model, &model->nodes[i], rig_device(rig, i));
    for (size_t i = 0; i < model->node_count; i++)
        model->nodes[i].watches_shaft = model->nodes[i].is_drive || is_first_on_limited_shaft(model, i);
}

void model_clear(struct model *model)
{
    free(model->nodes);
    free(model->setup_ends);
    free(model->running);
    free(model->running_lines);
    *model = (struct model){0};
}

static size_t find_server(const struct model *model, const struct record_frame *request)
{
    size_t node = 0;
    while (node < model->node_count &&
           (model->nodes[node].bus != request->bus ||
            request->frame.id != COB_SDO_REQUEST + (uint32_t)model->nodes[node].id))
        node++;
    return node;
}

static void take_reply(struct transfer *transfers, size_t count, const struct record_frame *reply)
{
    for (size_t i = count; i-- && count - i < TRANSFERS_SEARCHED;) {
        struct transfer *transfer = &transfers[i];
        if (transfer->node == reply->node && !transfer->reply &&
            memcmp(&transfer->request->frame.data[1], &reply->frame.data[1], 3) == 0) {
            transfer->reply = reply;
            return;
        }
    }
}

struct transfer *model_list_transfers(const struct model *model, const struct record *record, size_t *count)
{
    struct transfer *transfers = NULL;
    *count = 0;
    for (size_t i = 0; i < record->frame_count; i++) {
        const struct record_frame *heard = &record->frames[i];
        const uint8_t *data = heard->frame.data;
        if (!cob_is_sdo(heard->frame.id) || heard->frame.length < 4)
            continue;
        unsigned command = data[0] & SDO_SPECIFIER;
        size_t node = record_is_from_master(heard) ? find_server(model, heard) : model->node_count;
        if (node < model->node_count && (command == SDO_REQUEST_DOWNLOAD || command == SDO_EITHER_UPLOAD))
            *ARRAY_APPEND(transfers, *count) =
                (struct transfer){node, (uint16_t)le_get(&data[1], 2), data[3],
                                  command == SDO_REQUEST_DOWNLOAD, .request = heard};
        else if (heard->sender == TIMELINE_FROM_NODE && heard->frame.id < COB_SDO_REQUEST)
            take_reply(transfers, *count, heard);
    }
    return transfers;
}

bool model_transfer_is_done(const struct transfer *transfer)
{
    const struct frame *reply = transfer->reply ? &transfer->reply->frame : NULL;
    return reply && reply->data[0] != SDO_ABORT_BYTE &&
           (!transfer->is_write || reply->data[0] == SDO_REPLY_DOWNLOAD);
}

bool model_is_polled(const struct model_node *node, uint16_t index, uint8_t sub)
{
    for (size_t i = 0; i < node->poll_count; i++)
        if (node->polls[i] == ADDRESS(index, sub))
            return true;
    return false;
}

const char *model_working_state(const struct model *model, const struct model_node *node)
{
    return !node->is_started && node->polled_data && model_can_stop(model) ? "pre-operational"
                                                                           : "operational";
}

bool model_uses_data(const struct model_node *node)
{
    return (node->is_used[DATA_PDO] && !node->has_event_pdos) || node->is_used[DATA_SRDO] ||
           node->is_used[DATA_POLL] || node->is_used[DATA_HEARTBEAT];
}

/* No master can tell that data has ended before a few of its periods have passed. */
nanos model_data_limit(const struct model *model, const struct model_node *node, enum data_kind kind)
{
    return later(model->limit, (model->scenario->limit ? 2 : 4) * node->periods[kind]);
}

nanos model_node_limit(const struct model *model, const struct model_node *node)
{
    nanos limit = model->limit;
    for (enum data_kind kind = 0; kind < DATA_KINDS; kind++)
        if (node->is_used[kind] || !model_uses_data(node))
            limit = later(limit, model_data_limit(model, node, kind));
    return limit;
}

const struct model_node *model_second_sensor(const struct model *model, const struct model_node *node)
{
    for (size_t i = 0; i < model->node_count; i++) {
        const struct model_node *other = &model->nodes[i];
        if (other != node && other->is_needed && (other->is_encoder || other->is_drive) &&
            device_shaft(other->device) == device_shaft(node->device))
            return other;
    }
    return NULL;
}

void model_add_id(const struct model *model, size_t bus, uint32_t id, struct strbuf *out)
{
    if (rig_bus_count(model->rig) > 1)
        strbuf_addf(out, "%s/", bus_name(rig_bus(model->rig, bus)));
    frame_field_format_id(id, out);
}

/* A value is missing until the master stops, the node changes its state, or the master writes the value. */
static nanos missing_until(const struct model *model, const struct record *record,
                           const struct missing_value *missing)
{
    const struct model_write *write = &model->nodes[missing->node].writes[missing->write];
    nanos from = missing->span.from;
    const struct time_span *running = model_can_stop(model) ? record_running_at(record, from) : NULL;
    nanos until = earlier(running ? running->to : record->end,
                          record_state_until(record, missing->node,
                                             model_working_state(model, &model->nodes[missing->node]), from));
    for (size_t i = 0; i < record->frame_count; i++) {
        const struct record_frame *heard = &record->frames[i];
        if (heard->time >= from && record_is_from_node(heard, missing->node) &&
            heard->frame.id == COB_SDO_REPLY + (uint32_t)model->nodes[missing->node].id &&
            le_get(heard->frame.data, 4) ==
                (SDO_REPLY_DOWNLOAD | (uint32_t)write->index << 8 | (uint32_t)write->sub << 24))
            return earlier(until, heard->time);
    }
    return until;
}

void model_find_missing_values(const struct model *model, const struct record *record,
                               void (*found)(void *context, const struct missing_value *missing),
                               void *context)
{
    for (size_t i = 0; i < record->mark_count; i++) {
        const char *rest = record_mark_rest(record->marks[i], "@values");
        char *end;
        if (!rest)
            continue;
        struct missing_value missing = {.node = strtoul(rest, &end, 10), .span.from = record->marks[i]->time};
        const struct model_node *node = &model->nodes[missing.node < model->node_count ? missing.node : 0];
        for (missing.write = strtoul(end, &end, 10); missing.write < node->write_count; missing.write++) {
            rest = end;
            missing.value = strtoll(rest, &end, 10);
            if (end == rest)
                break;
            if (missing.value == node->writes[missing.write].value)
                continue;
            missing.span.to = missing_until(model, record, &missing);
            found(context, &missing);
        }
    }
}
