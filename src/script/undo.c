#include "script/undo.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/sends.h"

struct undo_item {
    enum verb verb;
    char *name;        /* of a node or a bus */
    uint32_t frame_id; /* of a `send` */
    struct fault_key *faults;
    size_t fault_count;
    struct frame_fault frame_fault;
    /* What the test has replaced. A `rig reset` ends that too, and so zeroes these. */
    struct saved_send send;
    uint32_t load_permille;
    uint32_t load_id;
};

static struct undo_item *item_for(struct undo_list *list, enum verb verb, const char *name, uint32_t frame_id)
{
    for (size_t i = 0; i < list->count; i++) {
        struct undo_item *item = &list->items[i];
        if (item->verb == verb && item->frame_id == frame_id && strcmp(item->name, name) == 0)
            return item;
    }
    struct undo_item *item = ARRAY_APPEND(list->items, list->count);
    *item = (struct undo_item){.verb = verb, .name = xstrdup(name), .frame_id = frame_id};
    return item;
}

static void note_node_fault(struct undo_item *item, struct fault_key key)
{
    for (size_t i = 0; i < item->fault_count; i++)
        if (item->faults[i].number == key.number && item->faults[i].part == key.part)
            return;
    *ARRAY_APPEND(item->faults, item->fault_count) = key;
}

static void note_frame_fault(struct undo_list *list, const struct bus_words *bus)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct undo_item *item = &list->items[i];
        if (item->verb == VERB_BUS_FAULT && strcmp(item->name, bus_name(bus->bus)) == 0 &&
            frame_faults_are_alike(&item->frame_fault, &bus->fault))
            return;
    }
    *ARRAY_APPEND(list->items, list->count) = (struct undo_item){
        .verb = VERB_BUS_FAULT, .name = xstrdup(bus_name(bus->bus)), .frame_fault = bus->fault};
}

static void note_program(struct undo_list *list, const struct command *command)
{
    if (command->verb == VERB_PROGRAM && command->program.action == PROGRAM_ACTION_FAULT)
        list->program_faults |= 1U << command->program.fault;
    if (!list->has_uptime)
        list->uptime = program_next_uptime(command->parser.rig);
    list->has_uptime = true;
}

static void note_send(struct undo_list *list, const struct command *command)
{
    const struct bus_words *bus = &command->bus;
    size_t known = list->count;
    struct undo_item *item = item_for(list, VERB_SEND, bus_name(bus->bus), bus->frame.id & ~FRAME_REMOTE);
    if (list->count > known)
        item->send = sends_save(command->parser.rig, bus->bus, bus->frame.id);
}

static void note_load(struct undo_list *list, const struct bus *bus)
{
    size_t known = list->count;
    struct undo_item *item = item_for(list, VERB_LOAD, bus_name(bus), 0);
    if (list->count > known)
        item->load_permille = bus_added_load(bus, &item->load_id);
}

void undo_note(struct undo_list *list, const struct command *command)
{
    if (command->verb == VERB_PROGRAM || command->verb == VERB_RESET)
        note_program(list, command);
    const struct node_words *node = &command->node;
    for (size_t i = 0; command->verb == VERB_RESET && i < list->count; i++)
        list->items[i].send.period = list->items[i].load_permille = 0;
    if ((command->verb == VERB_SEND && command->time != NEVER) || command->verb == VERB_SEND_STOP)
        note_send(list, command);
    if (command->verb == VERB_BUS_FAULT)
        note_frame_fault(list, &command->bus);
    if (command->verb == VERB_LOAD)
        note_load(list, command->bus.bus);
    for (size_t i = 0; i < node->nodes.count; i++) {
        const struct device *device = node->nodes.items[i];
        if (command->verb == VERB_FAULT)
            note_node_fault(item_for(list, VERB_FAULT, device_name(device), 0),
                            command_fault_key(command, device));
        if (command->verb == VERB_POWER && node->power == POWER_OFF &&
            node_state(device_node(device)) != NMT_OFF)
            item_for(list, VERB_POWER, device_name(device), 0);
    }
}

static void undo(const struct undo_item *item, struct rig *rig, nanos now)
{
    struct problem gone;
    bool is_of_bus = item->verb == VERB_SEND || item->verb == VERB_LOAD;
    struct bus *bus = is_of_bus ? rig_find_bus(rig, item->name, &gone) : NULL;
    struct device *device = is_of_bus ? NULL : rig_find_device(rig, item->name, &gone);
    if (bus && item->verb == VERB_SEND)
        sends_restore(rig, bus, now, &item->send);
    else if (bus)
        bus_set_load(bus, now, bus_check_load(bus, &gone) ? item->load_permille : 0, item->load_id);
    else if (device && item->verb == VERB_FAULT)
        device_clear_faults(device, now, item->faults, item->fault_count);
    else if (device)
        device_power(device, now, true);
}

/* Frame faults end first, so that the master receives the frames that the other faults send as they end. */
static void undo_frame_faults(const struct undo_list *list, struct rig *rig, nanos now)
{
    struct problem gone;
    for (size_t i = list->count; i--;) {
        const struct undo_item *item = &list->items[i];
        struct bus *bus = item->verb == VERB_BUS_FAULT ? rig_find_bus(rig, item->name, &gone) : NULL;
        if (bus)
            frame_faults_undo(bus, now, &item->frame_fault);
    }
}

void undo_all(struct undo_list *list, struct rig *rig, nanos now)
{
    undo_frame_faults(list, rig, now);
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].verb != VERB_BUS_FAULT)
            undo(&list->items[i], rig, now);
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        if (list->program_faults >> fault & 1)
            program_end_fault(rig, now, fault);
    if (list->has_uptime)
        program_set_next_uptime(rig, list->uptime);
    undo_clear(list);
}

void undo_clear(struct undo_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i].name);
        free(list->items[i].faults);
    }
    free(list->items);
    *list = (struct undo_list){0};
}
