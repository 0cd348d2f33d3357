/* What `expect` and `wait until` ask: a node's state, an object's value, or a shaft at rest. */
#include <string.h>

#include "base/number.h"
#include "script/command.h"

static bool parse_state(struct command *command)
{
    static const char *const names[] = {"operational", "pre-operational", "stopped", "initialising", "off",
                                        NULL};
    static const enum nmt_state states[] = {NMT_OPERATIONAL, NMT_PREOPERATIONAL, NMT_STOPPED,
                                            NMT_INITIALISING, NMT_OFF};
    struct words *words = &command->words;
    int choice = words_accept(words, "preoperational") || words_accept(words, "preop") ? 1
                 : words_accept(words, "initializing")                                 ? 3
                                                       : words_choose(words, "state", names);
    command->condition = CONDITION_STATE;
    command->state = states[choice < 0 ? 0 : choice];
    return choice >= 0;
}

/* How `value` lies to the typed one. A whole number that the type cannot hold still has an order. */
static bool compare(enum data_type type, const struct value *value, const char *typed, unsigned *outcome,
                    struct problem *problem)
{
    struct value other;
    struct strbuf storage = {0};
    struct integer integer;
    struct problem ignored;
    bool good = value_parse(type, typed, &other, &storage, problem);
    if (good && type_info(type)->kind == KIND_BYTES) {
        *outcome = value_equal(type, value, &other) ? IS_EQUAL : IS_LESS;
    } else if (good) {
        int order = type_compare(type, value->bits, other.bits);
        *outcome = order < 0 ? IS_LESS : order ? IS_GREATER : IS_EQUAL;
    } else if (type_is_integer(type) && number_parse_integer(typed, &integer, &ignored)) {
        *outcome = integer.negative ? IS_GREATER : IS_LESS;
        good = true;
    }
    strbuf_free(&storage);
    return good;
}

static bool parse_comparison(struct command *command)
{
    static const char *const relations[] = {"<",  "==", "<=", ">",
                                            "!=", ">=", NULL}; /* in the order of their sets */
    struct words *words = &command->words;
    int choice = parse_object(command, false) ? words_choose(words, "comparison", relations) : -1;
    if (choice < 0 || !(command->argument = words_take(words, "a value")))
        return false;
    command->condition = CONDITION_VALUE;
    command->relation = relations[choice];
    command->outcomes = (unsigned)choice + 1;
    for (size_t i = 0; i < command->device_count; i++) {
        enum data_type type = command_entry(command, command->devices[i])->type;
        unsigned outcome;
        if (type_info(type)->kind == KIND_BYTES && strpbrk(command->relation, "<>"))
            return problem_set(words->problem,
                               "%04Xh:%X is no number; compare it with == or !=", command->index,
                               command->sub);
        if (!compare(type, &(struct value){0}, command->argument, &outcome, words->problem))
            return false;
    }
    return true;
}

bool parse_condition(struct rig *rig, struct command *command)
{
    static const char *const subjects[] = {"node", "shaft", NULL};
    static const char *const stopped[] = {"stopped", NULL};
    struct words *words = &command->words;
    int subject = words_choose(words, "word", subjects);
    if (subject == 1) {
        command->condition = CONDITION_STOPPED;
        return parse_axis(rig, command) && words_choose(words, "word", stopped) == 0;
    }
    return subject == 0 && parse_devices(rig, command) &&
           (words_accept(words, "state") ? parse_state(command) : parse_comparison(command));
}

static bool value_holds(const struct command *command, struct device *device, nanos now, struct problem *seen)
{
    enum data_type type = command_entry(command, device)->type;
    struct value value;
    struct problem why;
    unsigned outcome = 0;
    if (device_read(device, now, command->index, command->sub, &value, &why))
        return seen && problem_set(seen, "node %s %04X:%X cannot be read: %s", device_name(device),
                                   command->index, command->sub, why.text);
    compare(type, &value, command->argument, &outcome, &why);
    if (outcome & command->outcomes || !seen)
        return outcome & command->outcomes;
    struct strbuf text = {0};
    value_format(type, &value, &text);
    problem_set(seen, "node %s %04X:%X is %.200s, not %s %.200s", device_name(device), command->index,
                command->sub, strbuf_text(&text), command->relation, command->argument);
    strbuf_free(&text);
    return false;
}

bool condition_holds(const struct command *command, nanos now, struct problem *seen)
{
    if (command->condition == CONDITION_STOPPED) {
        struct shaft *shaft = axis_shaft(command->axis);
        return shaft_rests_at(shaft) <= now ||
               (seen && problem_set(seen, "shaft %s has not stopped; it is at %.4f rev, with %.1f rpm",
                                    axis_name(command->axis), real_to_double(shaft_position(shaft, now)),
                                    real_to_double(shaft_speed(shaft, now)) * 60));
    }
    for (size_t i = 0; i < command->device_count; i++) {
        struct device *device = command->devices[i];
        enum nmt_state state = node_state(device_node(device));
        if (command->condition == CONDITION_VALUE && !value_holds(command, device, now, seen))
            return false;
        if (command->condition == CONDITION_STATE && state != command->state)
            return seen && problem_set(seen, "node %s is %s, not %s", device_name(device),
                                       nmt_state_name(state), nmt_state_name(command->state));
    }
    return true;
}
