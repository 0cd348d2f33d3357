/* The first word of a command, and the commands that steer a script. */
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "script/command.h"

void command_clear(struct command *command)
{
    free(command->devices);
    command->devices = NULL;
    command->device_count = 0;
}

static bool parse_wait(struct rig *rig, struct command *command)
{
    static const char *const options[] = {"within", NULL};
    struct words *words = &command->words;
    if (!words_accept(words, "until")) {
        command->verb = VERB_WAIT;
        return words_take_time(words, &command->time) && words_end(words, NULL);
    }
    command->verb = VERB_WAIT_UNTIL;
    return parse_condition(rig, command) &&
           (!words_accept(words, "within") || words_take_time(words, &command->time)) &&
           words_end(words, options);
}

static bool parse_count(struct command *command, uint64_t absent, uint64_t highest)
{
    struct words *words = &command->words;
    command->count = absent;
    return !words_peek(words) ||
           (number_parse_unsigned(words_take(words, ""), 0, highest, &command->count, words->problem) &&
            words_end(words, NULL));
}

bool command_parse(struct rig *rig, const char *text, struct command *command, struct problem *problem)
{
    enum {
        SHAFT,
        NODE,
        WAIT,
        EXPECT,
        REPEAT,
        END,
        STATUS,
        HELP,
        QUIT
    };
    static const char *const verbs[] = {"shaft", "node",   "wait", "expect", "repeat",
                                        "end",   "status", "help", "quit",   NULL};
    struct words *words = &command->words;
    command_clear(command);
    command->verb = VERB_NONE;
    command->time = NEVER;
    if (!words_split(words, text, problem))
        return false;
    /* A spreadsheet quotes a cell that holds a whole command. */
    if (words->count == 1 && strchr(words->items[0], ' ')) {
        char inner[sizeof words->storage];
        memcpy(inner, words->items[0], strlen(words->items[0]) + 1);
        if (!words_split(words, inner, problem))
            return false;
    }
    if (!words->count)
        return true;
    int verb = words_choose(words, "command", verbs);
    switch (verb) {
    case SHAFT:
        return parse_shaft_command(rig, command);
    case NODE:
        return parse_node_command(rig, command);
    case WAIT:
        return parse_wait(rig, command);
    case EXPECT:
        command->verb = VERB_EXPECT;
        return parse_condition(rig, command) && words_end(words, NULL);
    case REPEAT:
        command->verb = VERB_REPEAT;
        return parse_count(command, UINT64_MAX, INT64_MAX);
    case QUIT:
        command->verb = VERB_QUIT;
        return parse_count(command, 0, 125);
    case END:
    case STATUS:
    case HELP:
        command->verb = verb == END ? VERB_END : verb == STATUS ? VERB_STATUS : VERB_HELP;
        return words_end(words, NULL);
    default:
        return false;
    }
}
