/* The words after `anytime`, and after `wait until just`. */
#include "rig/bus.h"
#include "script/command.h"
#include "script/instant.h"

static bool take_step(struct command *command, bool has_condition)
{
    struct words *words = &command->parser.words;
    command->instant.step = NEVER;
    if (!words_accept(words, "step"))
        return words_end(words, (const char *const[]){"step", NULL});
    if (!words_take_time(words, &command->instant.step))
        return false;
    if (!command->instant.step)
        return problem_set(words->problem, "the step must be longer than 0");
    if (!has_condition && command->time / command->instant.step >= INSTANTS_MAX)
        return problem_set(words->problem,
                           "this makes too many instants: the limit is %d; take a longer step", INSTANTS_MAX);
    return words_end(words, NULL);
}

bool command_parse_anytime(struct command *command)
{
    struct words *words = &command->parser.words;
    bool has_condition = words_accept(words, "until");
    if (has_condition && !condition_parse(&command->parser, &command->condition))
        return false;
    if (!words_accept(words, "within"))
        return problem_set(words->problem, "\"within\" is missing; write \"anytime within 100ms\" or "
                                           "\"anytime until CONDITION within 5s\"");
    return words_take_time(words, &command->time) && take_step(command, has_condition);
}

static bool has_wire(const struct rig *rig, const struct bus *named)
{
    struct wire_statistics unused;
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        if ((!named || named == rig_bus(rig, i)) && bus_wire_statistics(rig_bus(rig, i), &unused))
            return true;
    return false;
}

bool command_parse_wait_for_instant(struct command *command)
{
    static const char *const sides[] = {[FRAME_JUST_BEFORE] = "before", [FRAME_JUST_AFTER] = "after", NULL};
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    struct instant_words *instant = &command->instant;
    command->verb = VERB_WAIT_INSTANT;
    command->count = 1;
    int side = words_require(words, "just") ? words_choose(words, "word", sides) : -1;
    const char *pattern = side >= 0 && words_require(words, "frame")
                              ? words_take(words, "a pattern, such as 601#2B0062*")
                              : NULL;
    if (!pattern || !pattern_parse(parser, pattern, &instant->pattern))
        return false;
    instant->side = (enum frame_side)side;
    if (instant->side == FRAME_JUST_BEFORE && !has_wire(parser->rig, instant->pattern.bus))
        return problem_set(words->problem,
                           "\"just before\" needs frames that take time, so that encsimd sees them "
                           "coming; give --wire or --virtual-time, or write \"just after\"");
    return (!words_accept(words, "number") ||
            words_take_unsigned(words, "the frame's number, from 1", 1, UINT32_MAX, &command->count)) &&
           (!words_accept(words, "within") || words_take_time(words, &command->time)) &&
           words_end(words, (const char *const[]){"number", "within", NULL});
}
