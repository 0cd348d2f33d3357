/* Carries out the commands that change the rig at once. */
#include "rig/bus.h"
#include "rig/sends.h"
#include "script/command.h"

bool command_refused(const struct device *device, abort_code code, struct problem *problem)
{
    return problem_set(problem, "node %s: %s (abort %08Xh)", device_name(device), problem->text, code);
}

static bool write_object(const struct command *command, struct device *device, nanos now,
                         struct problem *problem)
{
    struct object_address address = command->node.address;
    struct value value;
    struct strbuf storage = {0};
    bool good =
        parser_value(parser_entry(device, address)->type, command->node.argument, &value, &storage, problem);
    abort_code code = ABORT_NONE;
    if (good)
        code = (command->verb == VERB_SET ? device_write : device_force)(device, now, address.index,
                                                                         address.sub, &value, problem);
    strbuf_free(&storage);
    return code ? command_refused(device, code, problem) : good;
}

static bool act_on_node(const struct command *command, struct device *device, nanos now,
                        struct problem *problem)
{
    const struct node_words *node = &command->node;
    switch (command->verb) {
    case VERB_POWER:
        if (node->power != POWER_ON)
            device_power(device, now, false);
        if (node->power != POWER_OFF)
            device_power(device, now, true);
        return true;
    case VERB_FAULT:
    case VERB_CLEAR:
        command_act_on_node_fault(command, device, now);
        return true;
    case VERB_REPLACE:
        device_replace(device, now, &node->spare);
        return true;
    default:
        return write_object(command, device, now, problem);
    }
}

bool command_act(const struct command *command, nanos now, struct problem *problem)
{
    struct rig *rig = command->parser.rig;
    const struct shaft_words *shaft = &command->shaft;
    const struct bus_words *bus = &command->bus;
    switch (command->verb) {
    case VERB_MOVE:
        if (!plant_check_free(command, problem))
            return false;
        rig_shaft_start(shaft->target, now, &shaft->motion);
        return true;
    case VERB_FOLLOW:
        return plant_check_free(command, problem) && command_start_follower(command, now, problem);
    case VERB_LIMITS:
        return rig_shaft_set_end_stops(shaft->target, now, shaft->has_end_stops ? &shaft->end_stops : NULL) ||
               problem_set(problem,
                           "these limits and those of a coupled shaft leave no room; uncouple it first");
    case VERB_WIRE:
        return wiring_act(command, now, problem);
    case VERB_PLANT:
        return plant_act(command, now, problem);
    case VERB_SEND:
        if (command->time != NEVER)
            return sends_repeat(rig, bus->bus, now, &bus->frame, command->time, problem);
        sends_once(rig, bus->bus, now, &bus->frame);
        return true;
    case VERB_SEND_STOP:
        sends_stop(rig, bus->bus, bus->frame.id);
        return true;
    case VERB_LOAD:
        bus_set_load(bus->bus, now, bus->permille, bus->frame.id);
        return true;
    case VERB_PROGRAM:
        command_act_on_program(command, now);
        return true;
    case VERB_ALWAYS:
    case VERB_WHEN:
        return command_start_rule(command, now, problem);
    case VERB_BUS_FAULT:
    case VERB_BUS_CLEAR:
        return command_act_on_frames(command, now, problem);
    case VERB_RESET:
        return rig_reset(rig, now, problem);
    case VERB_SIGNAL:
    case VERB_CONDITION:
        command_define(command, rig_signals(rig));
        return true;
    case VERB_LIMIT:
    case VERB_ALLOW:
        return true;
    default:
        for (size_t i = 0; i < command->node.nodes.count; i++)
            if (!act_on_node(command, command->node.nodes.items[i], now, problem))
                return false;
        return true;
    }
}
