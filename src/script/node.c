/* The words after `node`. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "script/command.h"

static bool add_device(struct rig *rig, struct command *command, const char *name)
{
    struct device *device = rig_find_device(rig, name, command->words.problem);
    for (size_t i = 0; device && i < command->device_count; i++)
        if (command->devices[i] == device)
            return true;
    if (device)
        *ARRAY_APPEND(command->devices, command->device_count) = device;
    return device != NULL;
}

/* A name, or [BUS/]ID[-ID]. */
static bool add_devices(struct rig *rig, struct command *command, char *item)
{
    char *ids = strrchr(item, '/') ? strrchr(item, '/') + 1 : item;
    char *dash = ids + strspn(ids, "0123456789");
    if (dash == ids || *dash != '-')
        return add_device(rig, command, item);
    uint64_t first;
    uint64_t last;
    *dash = '\0';
    if (!number_parse_unsigned(ids, 1, NODE_ID_MAX, &first, command->words.problem) ||
        !number_parse_unsigned(dash + 1, first, NODE_ID_MAX, &last, command->words.problem))
        return false;
    bool good = true;
    for (uint64_t id = first; good && id <= last; id++) {
        char *name = xasprintf("%.*s%u", (int)(ids - item), item, (unsigned)id);
        good = add_device(rig, command, name);
        free(name);
    }
    return good;
}

bool parse_devices(struct rig *rig, struct command *command)
{
    if (words_accept(&command->words, "all")) {
        for (size_t i = 0; i < rig_device_count(rig); i++)
            *ARRAY_APPEND(command->devices, command->device_count) = rig_device(rig, i);
        return command->device_count || problem_set(command->words.problem, "the rig has no node");
    }
    char *list = xstrdup(words_take(&command->words, "a node's id or name"));
    bool good = list != NULL;
    for (char *rest = list; good && rest;)
        good = add_devices(rig, command, strsep(&rest, ","));
    free(list);
    return good;
}

const struct entry *command_entry(const struct command *command, const struct device *device)
{
    return dictionary_find(device_profile(device)->dictionary, command->index, command->sub);
}

bool parse_object(struct command *command, bool for_writing)
{
    struct problem *problem = command->words.problem;
    const char *address = words_take(&command->words, "an object, such as 6004:0");
    if (!address || !number_parse_address(address, &command->index, &command->sub, problem))
        return false;
    for (size_t i = 0; i < command->device_count; i++) {
        const struct device *device = command->devices[i];
        const struct entry *entry = command_entry(command, device);
        if (entry && (for_writing ? entry_writable(entry) : entry->access != ACCESS_WO))
            continue;
        return problem_set(problem, "node %s (%s): %04Xh:%X %s", device_name(device),
                           device_profile(device)->name, command->index, command->sub,
                           !entry        ? "does not exist (abort 06020000h or 06090011h)"
                           : for_writing ? "is read-only (abort 06010002h)"
                                         : "is write-only (abort 06010001h)");
    }
    return true;
}

static bool parse_set(struct command *command)
{
    struct words *words = &command->words;
    bool good = parse_object(command, true) && (command->argument = words_take(words, "a value"));
    for (size_t i = 0; good && i < command->device_count; i++) {
        struct value value;
        struct strbuf storage = {0};
        good = value_parse(command_entry(command, command->devices[i])->type, command->argument, &value,
                           &storage, words->problem);
        strbuf_free(&storage);
    }
    return good && words_end(words, NULL);
}

static bool check_fault(const struct command *command)
{
    for (size_t i = 0, number; i < command->device_count; i++) {
        const struct device *device = command->devices[i];
        if (!device_find_fault(device, command->fault, &number, command->words.problem) ||
            (command->verb == VERB_FAULT &&
             !device_check_fault(device, number, command->argument, command->words.problem)))
            return false;
    }
    return true;
}

static bool parse_fault(struct command *command)
{
    static const char *const options[] = {"for", NULL};
    struct words *words = &command->words;
    if (!(command->fault = words_take(words, "a fault's name, such as mute")))
        return false;
    if (words_peek(words) && strcasecmp(words_peek(words), "for") != 0)
        command->argument = words_take_quantity(words, "");
    return check_fault(command) && (!words_accept(words, "for") || words_take_time(words, &command->time)) &&
           words_end(words, options);
}

bool parse_node_command(struct rig *rig, struct command *command)
{
    static const char *const actions[] = {"power", "fault", "clear", "get", "set", NULL};
    static const char *const switches[] = {
        [POWER_OFF] = "off", [POWER_ON] = "on", [POWER_CYCLE] = "cycle", NULL};
    struct words *words = &command->words;
    int choice = parse_devices(rig, command) ? words_choose(words, "action", actions) : -1;
    if (choice < 0)
        return false;
    command->verb = (enum verb)(VERB_POWER + choice);
    command->fault = command->argument = NULL;
    switch (command->verb) {
    case VERB_POWER:
        choice = words_choose(words, "word", switches);
        command->power = (enum power)choice;
        return choice >= 0 && words_end(words, NULL);
    case VERB_FAULT:
        return parse_fault(command);
    case VERB_CLEAR:
        command->fault = words_peek(words) ? words_take(words, "") : NULL;
        return (!command->fault || check_fault(command)) && words_end(words, NULL);
    case VERB_GET:
        return parse_object(command, false) && words_end(words, NULL);
    default:
        return parse_set(command);
    }
}
