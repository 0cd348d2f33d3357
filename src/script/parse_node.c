/* The words after `node`. */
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
    if (!parser_take_nodes(parser, &node->nodes))
        return false;
    if (terminal_is_word(words_peek(&parser->words)))
        return wiring_parse(command);
    int choice = words_choose(&parser->words, "action", actions);
    if (choice < 0)
        return false;
    command->verb = (enum verb)(VERB_POWER + choice);
    switch (command->verb) {
    case VERB_POWER:
        choice = words_choose(&parser->words, "word", switches);
        node->power = (enum power)choice;
        return choice >= 0 && words_end(&parser->words, NULL);
    case VERB_FAULT:
    case VERB_CLEAR:
        return command_parse_node_fault(command);
    case VERB_GET:
        return parser_take_object(parser, &node->nodes, USE_READ, &node->address) &&
               words_end(&parser->words, NULL);
    case VERB_REPLACE:
        return parse_replace(command);
    default:
        return parse_write(command, command->verb == VERB_SET ? USE_WRITE : USE_FORCE);
    }
}
