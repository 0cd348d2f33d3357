/* The words after `bus NAME fault` and `bus NAME clear`. */
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "rig/bus.h"
#include "script/command.h"
#include "script/fault_extent.h"

static bool take_pattern(struct command *command)
{
    struct parser *parser = &command->parser;
    struct frame_fault *fault = &command->bus.fault;
    const char *word = words_take(&parser->words, "a pattern, such as 181#*");
    if (!word || !pattern_parse(parser, word, &fault->pattern))
        return false;
    if (fault->pattern.bus && fault->pattern.bus != command->bus.bus)
        return problem_set(parser->words.problem, "\"%.80s\" names another bus than %s; leave the name out",
                           word, bus_name(command->bus.bus));
    snprintf(fault->argument, sizeof fault->argument, "%s",
             fault->pattern.bus ? strchr(word, '/') + 1 : word);
    fault->pattern.text = NULL;
    fault->pattern.bus = NULL;
    return true;
}

static bool parse_mask(const char *word, uint8_t mask[FRAME_BYTES], struct problem *problem)
{
    size_t digits = 0;
    for (; digits / 2 < FRAME_BYTES && hex_digit(word[digits]) >= 0; digits++)
        mask[digits / 2] = (uint8_t)(mask[digits / 2] << 4 | hex_digit(word[digits]));
    if (word[digits] || digits % 2)
        return problem_set(
            problem,
            "\"%.80s\" is not a mask; write two hexadecimal digits for each of up to %d bytes, in the "
            "frame's order, as in 00FF",
            word, FRAME_BYTES);
    return le_get(mask, FRAME_BYTES) ||
           problem_set(problem, "the mask \"%s\" changes no bit; set one, as in 0001", word);
}

static bool parse_argument(const char *word, struct frame_fault *fault, struct problem *problem)
{
    if (fault->kind == FRAME_FAULT_CORRUPT)
        return parse_mask(word, fault->mask, problem);
    if (fault->kind == FRAME_FAULT_DELAY)
        return number_parse_duration(word, &fault->delay, problem) &&
               (fault->delay ||
                problem_set(problem, "a delay of %.80s changes nothing; write one such as 30ms", word));
    uint64_t length = 0;
    bool good = number_parse_unsigned(word, 0, FRAME_BYTES, &length, problem);
    fault->length = (uint8_t)length;
    return good;
}

static bool take_argument(struct words *words, struct frame_fault *fault)
{
    static const char *const examples[FRAME_FAULT_KINDS] = {
        [FRAME_FAULT_DELAY] = "30ms", [FRAME_FAULT_CORRUPT] = "00FF", [FRAME_FAULT_LENGTH] = "5"};
    const char *name = frame_fault_names[fault->kind];
    if (!examples[fault->kind])
        return true;
    if (!words_peek(words) || fault_extent_comes_next(words))
        return problem_set(words->problem, "the fault %s needs an argument, as in \"fault %s %s %s\"", name,
                           name, fault->argument, examples[fault->kind]);
    const char *word =
        fault->kind == FRAME_FAULT_DELAY ? words_take_quantity(words, "") : words_take(words, "");
    size_t used = strlen(fault->argument);
    snprintf(fault->argument + used, sizeof fault->argument - used, " %s", word);
    return parse_argument(word, fault, words->problem);
}

static bool take_kind(struct words *words, struct frame_fault *fault)
{
    int kind = words_choose(words, "frame fault", frame_fault_names);
    fault->kind = kind < 0 ? FRAME_FAULT_KINDS : (enum frame_fault_kind)kind;
    return kind >= 0;
}

static bool take_fault(struct command *command)
{
    static const char *const options[] = {"once", "N times", "for", NULL};
    struct words *words = &command->parser.words;
    struct frame_fault *fault = &command->bus.fault;
    if (!take_pattern(command))
        return false;
    if (command->verb == VERB_BUS_CLEAR && !words_peek(words))
        return true;
    return take_argument(words, fault) && fault_extent_parse(words, &fault->times, &command->time) &&
           words_end(words, options);
}

bool command_parse_frame_fault(struct command *command)
{
    struct words *words = &command->parser.words;
    struct frame_fault *fault = &command->bus.fault;
    /* `clear` may stop after any word, or repeat them all, so that `clear $f` undoes `fault $f`. */
    bool clears = command->verb == VERB_BUS_CLEAR;
    fault->kind = FRAME_FAULT_KINDS;
    if (clears && !words_peek(words))
        return true;
    return take_kind(words, fault) && ((clears && !words_peek(words)) || take_fault(command));
}

bool command_act_on_frames(const struct command *command, nanos now, struct problem *problem)
{
    const struct bus_words *bus = &command->bus;
    if (command->verb == VERB_BUS_FAULT)
        return frame_faults_set(bus->bus, now, &bus->fault, command->time, problem);
    if (*bus->fault.argument)
        frame_faults_clear(bus->bus, now, &bus->fault);
    else
        frame_faults_clear_kind(bus->bus, now, bus->fault.kind);
    return true;
}
