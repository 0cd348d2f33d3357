/* The words after `send` and `bus`. */
#include <string.h>

#include "base/number.h"
#include "rig/bus.h"
#include "rig/sends.h"
#include "script/command.h"

/* Only a rig with one bus can leave it unnamed. */
static bool choose_bus(struct command *command, const char *word)
{
    const struct rig *rig = command->parser.rig;
    if (command->bus.bus)
        return true;
    if (rig_bus_count(rig) != 1)
        return problem_set(command->parser.words.problem, "the rig has %zu buses; name one, as in %s/%.80s",
                           rig_bus_count(rig), rig_bus_count(rig) ? bus_name(rig_bus(rig, 0)) : "can0", word);
    command->bus.bus = rig_bus(rig, 0);
    return true;
}

bool command_parse_send(struct command *command)
{
    static const char *const options[] = {"every", NULL};
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    const char *word = words_take(words, "a frame, such as 305#0100");
    if (word && words_accept(words, "stop")) {
        command->verb = VERB_SEND_STOP;
        const char *id = parser_strip_bus(parser, word, &command->bus.bus);
        return id && parser_frame_id(parser, id, &command->bus.frame.id) && choose_bus(command, word) &&
               words_end(words, NULL);
    }
    if (!word || !pattern_parse_frame(parser, word, &command->bus.bus, &command->bus.frame) ||
        !choose_bus(command, word) ||
        (words_accept(words, "every") && !words_take_time(words, &command->time)))
        return false;
    if (command->time < SEND_PERIOD_MIN)
        return problem_set(words->problem, "the period is too short: the limit is %d us",
                           (int)(SEND_PERIOD_MIN / MICROSECOND));
    return words_end(words, options);
}

static bool take_load(struct words *words, uint32_t *permille)
{
    const char *word = words_take_quantity(words, "a percentage, such as 70%");
    struct real percent;
    const char *unit = word ? number_scan_decimal(word, &percent) : NULL;
    if (unit && strcmp(unit, "%") == 0 && real_sign(percent) >= 0 && !real_less(real_of(100), percent)) {
        *permille = (uint32_t)real_round(real_scale(percent, 10));
        return true;
    }
    return word &&
           problem_set(words->problem, "\"%.80s\" is not a percentage; write one from 0%% to 100%%", word);
}

static bool parse_load(struct command *command)
{
    static const char *const options[] = {"id", NULL};
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    struct bus_words *bus = &command->bus;
    bus->frame.id = BUS_LOAD_DEFAULT_ID;
    if (!take_load(words, &bus->permille))
        return false;
    if (words_accept(words, "id")) {
        const char *id = words_take(words, "a frame id in hexadecimal, such as 100");
        if (!id || !parser_frame_id(parser, id, &bus->frame.id))
            return false;
    }
    return words_end(words, options) && (!bus->permille || bus_check_load(bus->bus, words->problem));
}

bool command_parse_bus(struct command *command)
{
    /* In the order of their verbs. */
    static const char *const actions[] = {"load", "fault", "clear", NULL};
    command->bus.bus = parser_take_bus(&command->parser);
    int action = command->bus.bus ? words_choose(&command->parser.words, "action", actions) : -1;
    if (action < 0)
        return false;
    command->verb = (enum verb)(VERB_LOAD + action);
    return command->verb == VERB_LOAD ? parse_load(command) : command_parse_frame_fault(command);
}
