/* The words after `node`. */
#include <stdlib.h>

#include "rig/fault.h"
#include "script/command.h"

static bool parse_write(struct command *command, enum object_use use)
{
    struct node_words *node = &command->node;
    struct words *words = &command->parser.words;
    if (!parser_take_object(&command->parser, &node->nodes, use, &node->address))
        return false;
    if (words->next + 1 < words->count)
        words_accept(words, "=");
    bool good = (node->argument = words_take(words, "a value"));
    for (size_t i = 0; good && i < node->nodes.count; i++) {
        struct value value;
        struct strbuf storage = {0};
        good = parser_value(parser_entry(node->nodes.items[i], node->address)->type, node->argument, &value,
                            &storage, words->problem);
        strbuf_free(&storage);
    }
    return good && words_end(words, NULL);
}

static bool check_fault(struct command *command)
{
    const struct node_words *node = &command->node;
    struct problem *problem = command->parser.words.problem;
    for (size_t i = 0, number; i < node->nodes.count; i++) {
        const struct device *device = node->nodes.items[i];
        if (!device_find_fault(device, node->fault, &number, problem) ||
            (command->verb == VERB_FAULT && !device_check_fault(device, number, node->argument, problem)))
            return false;
        if (device_fault_code_needs_warning(device, number, node->argument))
            problem_set(&command->parser.warning,
                        "%s is decimal here, so the code is %04lXh; for the code %sh, write 0x%s",
                        node->argument, strtoul(node->argument, NULL, 10), node->argument, node->argument);
    }
    return true;
}

static bool parse_fault(struct command *command)
{
    static const char *const options[] = {"for", NULL};
    struct words *words = &command->parser.words;
    if (!(command->node.fault = words_take(words, "a fault's name, such as mute")))
        return false;
    if (words_peek(words) && !words_next_is(words, "for"))
        command->node.argument = words_take_quantity(words, "");
    return check_fault(command) && (!words_accept(words, "for") || words_take_time(words, &command->time)) &&
           words_end(words, options);
}

/* The fault may keep its argument, so that `clear $f` undoes `fault $f`. */
static bool parse_clear(struct command *command)
{
    struct node_words *node = &command->node;
    struct words *words = &command->parser.words;
    if (!words_peek(words))
        return true;
    size_t number;
    node->fault = words_take(words, "");
    if (!check_fault(command) ||
        !device_find_fault(node->nodes.items[0], node->fault, &number, words->problem))
        return false;
    if (words_peek(words) && device_fault_info(node->nodes.items[0], number).example &&
        !device_check_fault(node->nodes.items[0], number, words_take_quantity(words, ""), words->problem))
        return false;
    return words_end(words, NULL);
}

static bool parse_replace(struct command *command)
{
    static const char *const options[] = {"serial", "id", NULL};
    struct node_words *node = &command->node;
    struct words *words = &command->parser.words;
    while (words_peek(words)) {
        uint64_t number;
        int option = words_choose(words, "word", options);
        if (option < 0 || (option ? !words_take_unsigned(words, "a node id", 1, UINT8_MAX, &number)
                                  : !words_take_unsigned(words, "a serial number", 0, UINT32_MAX, &number)))
            return false;
        if (option) {
            node->spare.id = (uint8_t)number;
        } else {
            node->spare.serial = (uint32_t)number;
            node->spare.has_serial = true;
        }
    }
    for (size_t i = 0; i < node->nodes.count; i++)
        if (!device_check_spare(node->nodes.items[i], &node->spare, words->problem))
            return false;
    return true;
}

bool command_parse_node(struct command *command)
{
    /* In the order of their verbs. */
    static const char *const actions[] = {"power", "fault", "clear", "get", "set", "force", "replace", NULL};
    static const char *const switches[] = {
        [POWER_OFF] = "off", [POWER_ON] = "on", [POWER_CYCLE] = "cycle", NULL};
    struct parser *parser = &command->parser;
    struct node_words *node = &command->node;
    int choice =
        parser_take_nodes(parser, &node->nodes) ? words_choose(&parser->words, "action", actions) : -1;
    if (choice < 0)
        return false;
    command->verb = (enum verb)(VERB_POWER + choice);
    switch (command->verb) {
    case VERB_POWER:
        choice = words_choose(&parser->words, "word", switches);
        node->power = (enum power)choice;
        return choice >= 0 && words_end(&parser->words, NULL);
    case VERB_FAULT:
        return parse_fault(command);
    case VERB_CLEAR:
        return parse_clear(command);
    case VERB_GET:
        return parser_take_object(parser, &node->nodes, USE_READ, &node->address) &&
               words_end(&parser->words, NULL);
    case VERB_REPLACE:
        return parse_replace(command);
    default:
        return parse_write(command, command->verb == VERB_SET ? USE_WRITE : USE_FORCE);
    }
}
