/* Fills the model from the reference run. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/sdo_frame.h"
#include "rig/bus.h"
#include "rig/rig_shaft.h"
#include "search/audit/model.h"

enum {
    INDEX_FIRST_OF_PROFILE = 0x6000,
    INDEX_FIRST_DIAGNOSTIC = 0x6500,
    INDEX_PRESET = 0x6003,
    INDEX_POSITION = 0x6004,
    INDEX_PRESETS = 0x6010,
    INDEX_CONTROLWORD = 0x6040,
    INDEX_CYCLE_TIME = 0x6200,
    REPEATS_OF_DATA = 5, /* an object that is read or written this often holds data, and is no setting */
};

#define LONGEST_CYCLE_MAX (2 * SECOND)

/* Commands and set-points change as the master works. */
static bool is_setting(const struct model_node *node, const struct entry *entry, uint16_t index)
{
    if (!entry || entry->access != ACCESS_RW || !type_is_integer(entry->type))
        return false;
    if (index == INDEX_STORE || index == INDEX_RESTORE || index == INDEX_ERROR_HISTORY)
        return false;
    static const uint16_t set_points[] = {0x6040, 0x6042, 0x6060, 0x6071, 0x607A, 0x60B0, 0x60B1, 0x60C1,
                                          0x60FE, 0x60FF, 0x6200, 0x6220, 0x6300, 0x6320, 0x6411};
    for (size_t i = 0; node->has_outputs && i < COUNT_OF(set_points); i++)
        if (index == set_points[i])
            return false;
    return true;
}

static size_t count_alike(const struct transfer *transfers, size_t count, const struct transfer *like)
{
    size_t found = 0;
    for (size_t i = 0; i < count && found < REPEATS_OF_DATA; i++)
        found += transfers[i].node == like->node && transfers[i].index == like->index &&
                 transfers[i].sub == like->sub && transfers[i].is_write == like->is_write;
    return found;
}

/* The scratch device gets the write too, so that it has the node's PDOs and its scaling. */
static void learn_write(struct model_node *node, const struct transfer *transfer)
{
    struct problem ignored;
    const struct entry *entry =
        dictionary_find(node_dictionary(device_node(node->device)), transfer->index, transfer->sub);
    if (!(transfer->request->frame.data[0] & SDO_EXPEDITED) || !is_setting(node, entry, transfer->index))
        return;
    struct value value = {.bits = le_get(&transfer->request->frame.data[4], 4) & type_mask(entry->type)};
    device_write(node->device, 0, transfer->index, transfer->sub, &value, &ignored);
    node->has_own_pdos |= (transfer->index >= INDEX_TPDO && transfer->index < INDEX_PDO_END) ||
                          (node->is_encoder && transfer->index == INDEX_CYCLE_TIME);
    node->wrap.is_preset |= transfer->index == INDEX_PRESET || transfer->index == INDEX_PRESETS;
    size_t place = 0;
    while (place < node->write_count &&
           (node->writes[place].index != transfer->index || node->writes[place].sub != transfer->sub))
        place++;
    if (place == MODEL_WRITES_MAX)
        return;
    node->writes[place] =
        (struct model_write){transfer->index, transfer->sub, type_integer(entry->type, value.bits)};
    node->write_count += place == node->write_count;
}

static void learn_poll(struct model_node *node, const struct transfer *transfer)
{
    if (node->poll_count == MODEL_POLLS_MAX || model_is_polled(node, transfer->index, transfer->sub))
        return;
    uint32_t address = node->polls[node->poll_count++] = ADDRESS(transfer->index, transfer->sub);
    bool is_data = transfer->index >= INDEX_FIRST_OF_PROFILE && transfer->index < INDEX_FIRST_DIAGNOSTIC;
    if (is_data && (!node->polled_data || (node->is_encoder && transfer->index == INDEX_POSITION)))
        node->polled_data = address;
}

static void learn_spare_ids(struct model *model, const struct record *record)
{
    bool is_used[BUS_NODES_MAX + 1] = {true};
    for (size_t i = 0; i < record->frame_count; i++) {
        const struct frame *frame = &record->frames[i].frame;
        is_used[(frame->id == COB_NMT ? frame->data[1] : frame->id) & BUS_NODES_MAX] = true;
    }
    for (size_t i = 0; i < model->node_count; i++)
        is_used[model->nodes[i].id & BUS_NODES_MAX] = true;
    static const unsigned distances[COUNT_OF(model->spare_ids)] = {64, 16, 1};
    for (size_t i = 0; i < COUNT_OF(distances); i++)
        for (unsigned step = 0; step <= BUS_NODES_MAX && !model->spare_ids[i]; step++) {
            unsigned id = (model->nodes[0].id + distances[i] + step) & BUS_NODES_MAX;
            model->spare_ids[i] = is_used[id] ? 0 : (uint8_t)id;
            is_used[id] = true;
        }
}

void model_learn_writes(struct model *model, const struct record *record)
{
    for (size_t i = 0; i < record->frame_count; i++)
        if (record_is_boot_up(&record->frames[i]))
            model->nodes[record->frames[i].node].id = (uint8_t)(record->frames[i].frame.id - COB_HEARTBEAT);
    for (size_t i = 0; i < record->timeline->entry_count; i++) {
        const struct timeline_entry *entry = &record->timeline->entries[i];
        if (entry->kind == TIMELINE_STATE && entry->device < model->node_count)
            model->nodes[entry->device].is_started =
                strcmp(entry->text, nmt_state_name(NMT_OPERATIONAL)) == 0;
    }
    size_t count;
    struct transfer *transfers = model_list_transfers(model, record, &count);
    for (size_t i = 0; i < count; i++) {
        const struct transfer *transfer = &transfers[i];
        bool is_data = count_alike(transfers, count, transfer) == REPEATS_OF_DATA;
        if (model_transfer_is_done(transfer) && transfer->is_write && !is_data)
            learn_write(&model->nodes[transfer->node], transfer);
        else if (model_transfer_is_done(transfer) && !transfer->is_write && is_data)
            learn_poll(&model->nodes[transfer->node], transfer);
    }
    free(transfers);
    learn_spare_ids(model, record);
    for (size_t i = 0; i < model->scenario->setup_count; i++) {
        const struct timeline_entry *mark = record_find_mark(record, "@setup %zu", i);
        model->setup_ends[i] = mark ? mark->time : model->setup_ends[i - (i > 0)];
    }
    model->setup_ends[model->scenario->setup_count] =
        model->setup_ends[model->scenario->setup_count - (model->scenario->setup_count > 0)];
}

static nanos period_of(const struct model *model, const struct record *record, const struct model_node *node,
                       uint32_t id)
{
    struct record_frame like = {.frame.id = id, .sender = TIMELINE_FROM_NODE, .bus = (uint16_t)node->bus};
    return record_period(record, &like, model->start);
}

/* A master cannot require a PDO that comes only on a change. */
static bool is_periodic(const struct model_node *node, const struct channel *channel)
{
    struct problem ignored;
    struct value type = {.bits = TRANSMIT_PROFILE_EVENT};
    device_read(node->device, 0, (uint16_t)(INDEX_TPDO + channel->number - 1), PDO_TYPE, &type, &ignored);
    return channel->period || (type.bits != TRANSMIT_ACYCLIC && type.bits < TRANSMIT_MANUFACTURER_EVENT);
}

static void learn_pdos(const struct model *model, const struct record *record, struct model_node *node,
                       bool of_events)
{
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device_node(node->device), &cursor, &channel);) {
        bool is_wanted =
            channel.kind == CHANNEL_TPDO && channel.field_count && is_periodic(node, &channel) != of_events;
        nanos period = is_wanted ? period_of(model, record, node, channel.frame_id) : 0;
        if (!period || node->pdo_count == MODEL_PDOS_MAX)
            continue;
        node->pdos[node->pdo_count++] =
            (struct model_pdo){channel.frame_id, (uint8_t)((channel.fields[0].bits + 7) / 8)};
        node->periods[DATA_PDO] = later(node->periods[DATA_PDO], period);
        node->has_event_pdos = of_events;
    }
}

static bool has_frame(const struct record *record, const struct model_node *node, uint32_t id)
{
    for (size_t i = 0; i < record->frame_count; i++)
        if (record->frames[i].frame.id == id && record->frames[i].bus == node->bus)
            return true;
    return false;
}

static void learn_drive_pdo(struct model_node *node, const struct channel *channel)
{
    static const uint16_t motions[] = {0x6044, 0x6063, 0x6064, 0x606C};
    unsigned bits = 0;
    for (size_t i = 0; i < channel->field_count; bits += channel->fields[i++].bits) {
        uint16_t index = channel->fields[i].entry ? channel->fields[i].entry->index : 0;
        if (channel->kind == CHANNEL_RPDO && index == INDEX_CONTROLWORD) {
            node->control_id = channel->frame_id;
            node->control_byte = bits / 8;
        }
        for (size_t j = 0; j < COUNT_OF(motions); j++)
            node->reports_motion |= channel->kind == CHANNEL_TPDO && index == motions[j];
    }
}

static void learn_channels(const struct model *model, const struct record *record, struct model_node *node)
{
    struct channel channel;
    node->emcy_id = COB_EMCY + node->id;
    for (size_t cursor = 0; node_next_channel(device_node(node->device), &cursor, &channel);) {
        if (channel.kind == CHANNEL_EMCY && node->id == device_start_id(node->device))
            node->emcy_id = channel.frame_id;
        if (node->is_drive && has_frame(record, node, channel.frame_id))
            learn_drive_pdo(node, &channel);
    }
    learn_pdos(model, record, node, false);
    if (!node->pdo_count)
        learn_pdos(model, record, node, true);
    size_t number = (size_t)(node - model->nodes);
    for (size_t i = 0; i < record->frame_count && !node->srdo_id; i++)
        if (record_is_from_node(&record->frames[i], number) &&
            record->frames[i].traffic == TRAFFIC_PAIR_FIRST)
            node->srdo_id = record->frames[i].frame.id;
    node->periods[DATA_SRDO] = node->srdo_id ? period_of(model, record, node, node->srdo_id) : 0;
    node->periods[DATA_POLL] =
        node->polled_data ? period_of(model, record, node, COB_SDO_REPLY + node->id) : 0;
    struct record_frame guard = {.frame.id = (COB_HEARTBEAT + node->id) | FRAME_REMOTE,
                                 .bus = (uint16_t)node->bus};
    node->is_guarded = record_period(record, &guard, model->start);
    node->periods[DATA_HEARTBEAT] =
        node->is_started ? period_of(model, record, node, COB_HEARTBEAT + node->id) : 0;
}

/* Which data the master uses is certain only if the node sends one kind. Else probe_nodes() finds it out. */
static void learn_use(struct model_node *node)
{
    size_t kinds = 0;
    for (enum data_kind kind = 0; kind < DATA_HEARTBEAT; kind++)
        kinds += node->periods[kind] > 0;
    for (enum data_kind kind = 0; kind < DATA_HEARTBEAT; kind++)
        node->is_used[kind] = kinds == 1 && node->periods[kind] && node->is_encoder;
    node->is_used[DATA_PDO] |= node->has_own_pdos && node->periods[DATA_PDO];
    for (size_t i = 0; i < node->write_count; i++)
        node->is_used[DATA_SRDO] |= node->writes[i].index == INDEX_SRDO_VALID && node->periods[DATA_SRDO];
    node->is_used[DATA_HEARTBEAT] = kinds == node->has_event_pdos && node->periods[DATA_HEARTBEAT];
}

static void learn_wrap(const struct record *record, struct model_node *node, size_t number)
{
    struct class_measure reading;
    const struct timeline_entry *speed = record_find_mark(record, "@speed %zu", number);
    node->shaft_speed = speed ? strtod(strchr(speed->text + strlen("@speed "), ' '), NULL) / 60 : 0;
    if (!node->is_encoder || !device_measure(node->device, 0, &reading) || reading.linear ||
        !dictionary_find(node_dictionary(device_node(node->device)), INDEX_POSITION, 0))
        return;
    struct model_wrap *wrap = &node->wrap;
    double range = (double)reading.highest - (double)reading.lowest + 1;
    wrap->lowest = reading.lowest;
    wrap->highest = reading.highest;
    wrap->turns_per_count = reading.step / 360 / real_to_double(device_gear(node->device));
    wrap->zero = real_to_double(shaft_position(rig_shaft_kinematics(device_shaft(node->device)), 0)) -
                 remainder((double)reading.position - (double)reading.lowest, range) * wrap->turns_per_count;
}

static void learn_cycles(struct model *model, const struct record *record)
{
    size_t count;
    const struct record_frame **ids = record_list_ids(record, model->start, &count);
    for (size_t i = 0; i < count; i++) {
        nanos period = record_period(record, ids[i], model->start);
        model->longest_cycle = later(model->longest_cycle, earlier(period, LONGEST_CYCLE_MAX));
        if (period && record_is_from_master(ids[i]) && record_id_is_for_data(ids[i]->frame.id) &&
            (!model->cycle || period < model->cycle)) {
            model->cyclic = *ids[i];
            model->cycle = period;
        }
    }
    free(ids);
    double bits = 0;
    for (size_t i = 0; i < record->frame_count; i++)
        bits += record->frames[i].time >= model->start ? frame_bits(&record->frames[i].frame) : 0;
    model->load = bits * SECOND / (double)(record->end - model->start + 1) /
                  bus_load(rig_bus(model->rig, 0), 0).bitrate;
}

static void learn_configuration_ends(struct model *model, const struct record *record)
{
    size_t count;
    struct transfer *transfers = model_list_transfers(model, record, &count);
    for (size_t i = 0; i < count; i++)
        if (transfers[i].reply && transfers[i].is_write && transfers[i].reply->time <= model->start)
            model->nodes[transfers[i].node].configured = transfers[i].request->time;
    free(transfers);
}

static void note_missing(void *context, const struct missing_value *missing)
{
    bool(*is_missing)[MODEL_WRITES_MAX] = context;
    is_missing[missing->node][missing->write] = true;
}

/* A value that a node lacks even without a fault is written late, or does not read back. */
static void keep_lasting_writes(struct model *model, const struct record *record)
{
    bool(*is_missing)[MODEL_WRITES_MAX] = xcalloc(model->node_count + 1, sizeof *is_missing);
    model_find_missing_values(model, record, note_missing, is_missing);
    for (size_t i = 0; i < model->node_count; i++) {
        struct model_node *node = &model->nodes[i];
        size_t kept = 0;
        for (size_t write = 0; write < node->write_count; write++)
            if (!is_missing[i][write])
                node->writes[kept++] = node->writes[write];
        node->write_count = kept;
    }
    free(is_missing);
}

void model_learn_cycle(struct model *model, const struct record *record)
{
    const struct time_span *running = &record->running[0];
    model->start = running->from;
    model->run_time = running->to == record->end ? NEVER : running->to - running->from;
    learn_cycles(model, record);
    nanos ready = later(model->start, model->setup_ends[model->scenario->setup_count]);
    nanos settle = earlier(later(2 * model->longest_cycle, 100 * MILLISECOND), SECOND);
    model->settle = earlier(settle, later(running->to - ready, 0) / 4) / MILLISECOND * MILLISECOND;
    model->steady = ready + model->settle;
    for (size_t i = 0; i < model->node_count; i++) {
        learn_channels(model, record, &model->nodes[i]);
        learn_use(&model->nodes[i]);
        learn_wrap(record, &model->nodes[i], i);
    }
    learn_configuration_ends(model, record);
    keep_lasting_writes(model, record);
}
