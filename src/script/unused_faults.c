#include "script/unused_faults.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/fault_event.h"

enum {
    ASKED_FAULTS_MAX = 64,
};

static void on_fault(void *context, nanos time, const struct fault_event *event)
{
    (void)time;
    const struct unused_faults *faults = context;
    for (size_t i = 0; event->phase == FAULT_ACTS && i < faults->count; i++) {
        struct asked_fault *fault = &faults->items[i];
        fault->has_acted |= fault->verb == VERB_BUS_FAULT &&
                            strcmp(frame_fault_names[fault->frame_fault.kind], event->name) == 0 &&
                            strcmp(fault->frame_fault.argument, event->argument) == 0 &&
                            strcmp(fault->owner, bus_name(event->bus)) == 0;
    }
}

static struct asked_fault *find(const struct unused_faults *faults, const struct command_origin *origin)
{
    for (size_t i = 0; i < faults->count; i++) {
        const struct command_origin *known = &faults->items[i].origin;
        if (known->line == origin->line &&
            (!known->file || !origin->file || strcmp(known->file, origin->file) == 0))
            return &faults->items[i];
    }
    return NULL;
}

static struct asked_fault *add(struct unused_faults *faults, const struct command *command, const char *owner)
{
    struct asked_fault *fault = ARRAY_APPEND(faults->items, faults->count);
    *fault = (struct asked_fault){.verb = command->verb, .origin = command->origin, .owner = xstrdup(owner)};
    return fault;
}

static void add_frame_fault(struct unused_faults *faults, const struct command *command)
{
    add(faults, command, bus_name(command->bus.bus))->frame_fault = command->bus.fault;
    if (faults->rig)
        return;
    faults->rig = command->parser.rig;
    faults->tap = (struct tap){.fault = on_fault, .context = faults};
    rig_add_tap(faults->rig, &faults->tap);
}

void unused_faults_note_command(struct unused_faults *faults, const struct command *command, bool is_in_setup)
{
    enum verb verb = command->verb;
    for (size_t i = 0; verb == VERB_RESET && i < faults->count; i++)
        faults->items[i].has_acted |= faults->items[i].verb == VERB_PROGRAM;
    if (faults->count == ASKED_FAULTS_MAX || find(faults, &command->origin))
        return;
    if (verb == VERB_PROGRAM && command->program.action == PROGRAM_ACTION_UPTIME)
        add(faults, command, NULL);
    if (is_in_setup)
        return;
    if (verb == VERB_WHEN && (command_disturbs(command->action) || command->action->verb == VERB_EXPECT))
        add(faults, command, NULL)->is_check = command->action->verb == VERB_EXPECT;
    if (verb == VERB_BUS_FAULT)
        add_frame_fault(faults, command);
    if (verb == VERB_FAULT && command->node.nodes.count == 1) {
        const struct device *device = command->node.nodes.items[0];
        add(faults, command, device_name(device))->key = command_fault_key(command, device);
    }
}

const struct asked_fault *unused_faults_note_action(struct unused_faults *faults,
                                                    const struct command *action)
{
    if (action->verb == VERB_RESET)
        unused_faults_note_command(faults, action, true);
    struct asked_fault *fault = find(faults, &action->origin);
    if (fault)
        fault->has_acted = true;
    return fault;
}

void unused_faults_excuse_checks(struct unused_faults *faults)
{
    for (size_t i = 0; i < faults->count; i++)
        faults->items[i].has_acted |= faults->items[i].is_check;
}

const char *unused_faults_explain(const struct asked_fault *fault, struct rig *rig)
{
    if (fault->has_acted)
        return NULL;
    if (fault->verb == VERB_PROGRAM)
        return "this uptime was never used; write \"rig reset\" after it";
    if (fault->is_check)
        return "this condition never became true, so its \"expect\" never ran; if it must stay false, use "
               "\"always\"";
    if (fault->verb == VERB_WHEN)
        return "this condition never became true, so its fault was never set";
    if (fault->verb == VERB_BUS_FAULT)
        return "no frame has matched this fault; check its pattern, and end the pattern with * for any "
               "length";
    struct problem gone;
    const struct device *device = rig_find_device(rig, fault->owner, &gone);
    return device && device_fault_is_unused(device, fault->key)
               ? "this fault has never acted; set it before the request or the frame that it is meant for"
               : NULL;
}

void unused_faults_clear(struct unused_faults *faults)
{
    if (faults->rig)
        rig_remove_tap(faults->rig, &faults->tap);
    while (faults->count)
        free(faults->items[--faults->count].owner);
    free(faults->items);
    *faults = (struct unused_faults){0};
}
