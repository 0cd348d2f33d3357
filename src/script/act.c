/* Carries out the commands that act on shafts and nodes. */
#include "rig/fault.h"
#include "script/command.h"

static bool refused(const struct device *device, abort_code code, struct problem *problem)
{
    return problem_set(problem, "node %s: %s (abort %08Xh)", device_name(device), problem->text, code);
}

static void print_json(const struct command *command, const struct device *device, const char *text,
                       struct strbuf *out)
{
    enum data_type type = command_entry(command, device)->type;
    strbuf_add(out, "{\"node\":");
    strbuf_add_json(out, device_name(device));
    strbuf_addf(out, ",\"object\":\"%04X:%X\",\"value\":", command->index, command->sub);
    /* JSON has no word for a real that is no number. */
    const char *digit = text + (*text == '-');
    if (type_info(type)->kind != KIND_BYTES && *digit >= '0' && *digit <= '9')
        strbuf_add(out, text);
    else
        strbuf_add_json(out, text);
    strbuf_add(out, "}\n");
}

static bool get(const struct command *command, struct device *device, nanos now, bool json,
                struct strbuf *out, struct problem *problem)
{
    struct value value;
    abort_code code = device_read(device, now, command->index, command->sub, &value, problem);
    if (code)
        return refused(device, code, problem);
    struct strbuf text = {0};
    value_format(command_entry(command, device)->type, &value, &text);
    if (json)
        print_json(command, device, strbuf_text(&text), out);
    else if (command->device_count > 1)
        strbuf_addf(out, "%s %s\n", device_name(device), strbuf_text(&text));
    else
        strbuf_addf(out, "%s\n", strbuf_text(&text));
    strbuf_free(&text);
    return true;
}

static bool set(const struct command *command, struct device *device, nanos now, struct problem *problem)
{
    struct value value;
    struct strbuf storage = {0};
    bool good =
        value_parse(command_entry(command, device)->type, command->argument, &value, &storage, problem);
    abort_code code =
        good ? device_write(device, now, command->index, command->sub, &value, problem) : ABORT_NONE;
    strbuf_free(&storage);
    return code ? refused(device, code, problem) : good;
}

static bool act_on(const struct command *command, struct device *device, nanos now, struct problem *problem)
{
    size_t fault = 0;
    if (command->verb == VERB_SET)
        return set(command, device, now, problem);
    if (command->fault && !device_find_fault(device, command->fault, &fault, problem))
        return false;
    if (command->verb == VERB_POWER && command->power != POWER_ON)
        device_power(device, now, false);
    if (command->verb == VERB_POWER && command->power != POWER_OFF)
        device_power(device, now, true);
    if (command->verb == VERB_FAULT)
        device_set_fault(device, now, fault, command->argument, command->time);
    if (command->verb == VERB_CLEAR && command->fault)
        device_clear_fault(device, now, fault);
    else if (command->verb == VERB_CLEAR)
        device_clear_faults(device, now);
    return true;
}

bool command_act(const struct command *command, nanos now, bool json, struct strbuf *out,
                 struct problem *problem)
{
    if (command->verb == VERB_MOVE)
        axis_start(command->axis, now, &command->motion);
    if (command->verb == VERB_FOLLOW)
        axis_follow(command->axis, now, &command->follow);
    for (size_t i = 0; i < command->device_count; i++) {
        struct device *device = command->devices[i];
        if (command->verb == VERB_GET ? !get(command, device, now, json, out, problem)
                                      : !act_on(command, device, now, problem))
            return false;
    }
    return true;
}
