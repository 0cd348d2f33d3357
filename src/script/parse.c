/* The first word of a command, and the commands that concern no single shaft, node or bus. */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "script/command.h"

enum {
    EXIT_STATUS_MAX = 125, /* a shell uses those above */
};

struct command *command_new(struct rig *rig)
{
    struct command *command = xreallocarray(NULL, 1, sizeof *command);
    memset(command, 0, offsetof(struct command, parser));
    command->parser.rig = rig;
    command->parser.new_signals = NULL;
    command->parser.is_action = false;
    command->origin = (struct command_origin){0};
    return command;
}

static void clear(struct command *command)
{
    free(command->node.nodes.items);
    test_loops_free(command->test.loops, command->test.loop_count);
    for (size_t i = 0; i < command->item_count; i++)
        operand_clear(&command->items[i].value);
    free(command->items);
    condition_clear(&command->condition);
    operand_clear(&command->value);
    command_free(command->action);
    strbuf_free(&command->definition);
    memset(command, 0, offsetof(struct command, parser));
}

void command_free(struct command *command)
{
    if (command)
        clear(command);
    free(command);
}

bool command_acts_at_once(const struct command *command)
{
    return command->verb != VERB_NONE && command->verb <= VERB_RESET && !command_prints(command);
}

bool command_prints(const struct command *command)
{
    enum verb verb = command->verb;
    return verb == VERB_GET || verb == VERB_PRINT || verb == VERB_STATUS || verb == VERB_HELP;
}

bool command_disturbs(const struct command *command)
{
    enum verb verb = command->verb;
    return verb == VERB_FAULT || verb == VERB_BUS_FAULT || verb == VERB_REPLACE ||
           (verb == VERB_POWER && command->node.power != POWER_ON) ||
           (verb == VERB_PROGRAM && command->program.action == PROGRAM_ACTION_FAULT);
}

/* Takes `as "NAME"`, if that comes next. */
static bool take_time_name(struct command *command)
{
    struct words *words = &command->parser.words;
    if (command->verb != VERB_WAIT_UNTIL || command->name || !words_accept(words, "as"))
        return true;
    if (!(command->name = words_take(words, "a name for the time, such as \"stop time\"")))
        return false;
    if (words_peek(words) && !words_next_is(words, "within") && !words_next_is(words, "at"))
        return problem_set(words->problem, "unexpected \"%.80s\"; put the name after \"as\" in quotes",
                           words_peek(words));
    return *command->name ||
           problem_set(words->problem, "the name after \"as\" is empty; say what the time is");
}

static bool take_time_limit(struct command *command, const char *keyword)
{
    struct words *words = &command->parser.words;
    command->is_optional = command->verb == VERB_WAIT_UNTIL && words_accept(words, "at");
    if (command->is_optional)
        return words_require(words, "most") && words_take_time(words, &command->time);
    return !words_accept(words, keyword) || words_take_time(words, &command->time);
}

/* `keyword` is what may bring a time after the condition. */
static bool parse_check(struct command *command, const char *keyword)
{
    struct words *words = &command->parser.words;
    if (!condition_parse(&command->parser, &command->condition) || !take_time_name(command) ||
        !take_time_limit(command, keyword) || !take_time_name(command))
        return false;
    if (words_next_is(words, command->verb == VERB_EXPECT ? "within" : "for"))
        return problem_set(
            words->problem,
            "unexpected \"%s\"; only %s, and or or can follow here. Write \"wait until ... within "
            "TIME\" for what must happen, and \"expect ... for TIME\" for what must last",
            words_peek(words), keyword);
    if (command->verb == VERB_EXPECT && command->time && command->time != NEVER &&
        command->condition.count == 1 && command->condition.has_patterns)
        problem_set(&command->parser.warning,
                    "a pattern holds only at the instant of its frame, so it cannot "
                    "last; write \"wait until frame ... within TIME\"");
    return words_end(words, (const char *const[]){keyword, "and", "or", NULL});
}

static bool parse_wait(struct command *command)
{
    struct words *words = &command->parser.words;
    if (words_next_is(words, "for") ||
        (operand_comes_next(&command->parser) && !words_next_is(words, "until")))
        return problem_set(words->problem,
                           "unexpected \"%.80s\"; write \"wait TIME\" or \"wait until CONDITION\"",
                           words_peek(words));
    if (!words_accept(words, "until"))
        return words_take_time(words, &command->time) && words_end(words, NULL);
    if (words_next_is(words, "just") && !parser_find_signal(&command->parser, "just"))
        return command_parse_wait_for_instant(command);
    command->verb = VERB_WAIT_UNTIL;
    return parse_check(command, "within");
}

static bool parse_expect(struct command *command)
{
    return parse_check(command, "for");
}

static bool parse_count(struct command *command, uint64_t absent, uint64_t highest)
{
    struct words *words = &command->parser.words;
    command->count = absent;
    return !words_peek(words) ||
           (words_take_unsigned(words, "", 0, highest, &command->count) && words_end(words, NULL));
}

static bool parse_repeat(struct command *command)
{
    return parse_count(command, REPEAT_FOR_EVER, INT64_MAX);
}

static bool parse_quit(struct command *command)
{
    return parse_count(command, 0, EXIT_STATUS_MAX);
}

static bool parse_nothing(struct command *command)
{
    return words_end(&command->parser.words, NULL);
}

static bool parse_rig(struct command *command)
{
    static const char *const actions[] = {"reset", "reload", NULL};
    int choice = words_choose(&command->parser.words, "action", actions);
    command->verb = choice ? VERB_RELOAD : VERB_RESET;
    return choice >= 0 && parse_nothing(command);
}

static bool parse_print(struct command *command)
{
    struct parser *parser = &command->parser;
    while (words_peek(&parser->words)) {
        struct print_item *item = ARRAY_APPEND(command->items, command->item_count);
        if (!operand_comes_next(parser))
            item->text = words_take(&parser->words, "");
        else if (!operand_parse(parser, &item->value))
            return false;
    }
    return true;
}

bool command_parse(struct command *command, const char *text, struct problem *problem)
{
    /* A parser may choose another verb. */
    static const struct {
        const char *word;
        enum verb verb;
        bool (*parse)(struct command *command);
    } commands[] = {
        {"shaft", VERB_MOVE, command_parse_shaft},
        {"node", VERB_POWER, command_parse_node},
        {"wait", VERB_WAIT, parse_wait},
        {"expect", VERB_EXPECT, parse_expect},
        {"anytime", VERB_ANYTIME, command_parse_anytime},
        {"always", VERB_ALWAYS, command_parse_always},
        {"when", VERB_WHEN, command_parse_when},
        {"send", VERB_SEND, command_parse_send},
        {"print", VERB_PRINT, parse_print},
        {"signal", VERB_SIGNAL, command_parse_signal},
        {"condition", VERB_CONDITION, command_parse_condition},
        {"bus", VERB_LOAD, command_parse_bus},
        {"program", VERB_PROGRAM, command_parse_program},
        {"rig", VERB_RESET, parse_rig},
        {"repeat", VERB_REPEAT, parse_repeat},
        {"setup", VERB_SETUP, parse_nothing},
        {"test", VERB_TEST, command_parse_test},
        {"end", VERB_END, parse_nothing},
        {"include", VERB_NONE, command_parse_include},
        {"limit", VERB_LIMIT, command_parse_limit},
        {"allow", VERB_ALLOW, command_parse_allow},
        {"status", VERB_STATUS, parse_nothing},
        {"help", VERB_HELP, parse_nothing},
        {"quit", VERB_QUIT, parse_quit},
    };
    struct parser *parser = &command->parser;
    clear(command);
    command->line = text;
    command->time = NEVER;
    *parser->warning.text = '\0';
    if (!words_split_command(&parser->words, text, problem))
        return false;
    if (parser->words.has_suspect_comment)
        problem_set(&parser->warning,
                    "what follows the # is not a number in that base, so it is a comment; put a "
                    "blank before a comment");
    if (!parser->words.count)
        return true;
    const char *first_words[COUNT_OF(commands) + 1] = {NULL};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        first_words[i] = commands[i].word;
    int choice = words_choose(&parser->words, "command", first_words);
    if (choice < 0)
        return false;
    command->verb = commands[choice].verb;
    return commands[choice].parse(command);
}
